"""Reads a text file however it was saved. A guess that may be wrong gives a UnicodeWarning."""

import codecs
import re
import warnings
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission import code_pages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of a space or a minus sign.
_LOOKALIKES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None}
)
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z\x80-\u07ff])[\x80-\u07ff]+(?![A-Za-z\x80-\u07ff])")
_STRAY = re.compile(r"[\udc80-\udcff]")  # how Python keeps a byte that is not UTF-8
_ALPHABETS = [f"cp{number}" for number in range(1250, 1258)]


def read_text(path: Path, max_bytes: int) -> str:
    return decoded_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > max_bytes:
        raise BadInput(
            f"{path}: larger than the limit of {max_bytes >> 20} MB. Is it the right file?"
        )
    return data


def decoded_text(data: bytes, path: Path) -> str:
    text = _decode(data, path)
    if text is None or "\0" in text:
        raise BadInput(f"{path}: this is not a text file. Save it as plain text, in UTF-8.")
    return text.translate(_LOOKALIKES).replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    try:
        text = data.decode(encodings[0] if encodings else "utf-8")
    except UnicodeDecodeError:
        return None if encodings or b"\0" in data else _guessed(data, path)
    if not encodings and (odd := _utf8_by_chance(text)):
        _warn(path, text, odd.start(), "read as UTF-8, but it may be GBK or cp949")
    return text


def _guessed(data: bytes, path: Path) -> str:
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    sound = len(_FOREIGN.findall(text)) - strays
    is_utf8 = sound > strays or sound == strays == 1 or data.startswith(codecs.BOM_UTF8)
    if is_utf8 and (first := _STRAY.search(text)):
        text = _STRAY.sub(_as_western, text)
        _warn(path, text, first.start(), "read as UTF-8, and its stray bytes as Windows-1252")
        return text
    code_page = code_pages.likeliest(data)
    text = data.decode(code_page, "replace")
    is_sure = code_page == "cp1252" and code_pages.is_surely_western(text)
    if not is_sure and (first := _FOREIGN.search(text)):
        _warn(path, text, first.start(), f"not UTF-8, so read as {code_pages.NAMES[code_page]}")
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _utf8_by_chance(text: str) -> re.Match[str] | None:
    """Finds a word which suggests that the text decoded as UTF-8 only by chance.

    A short Chinese or Korean name in its own code page can be valid UTF-8 too, but it then spells
    no word in any alphabet.
    """
    letters = (char.encode() for char in set(text) if not char.isascii())
    if text.isascii() or any(len(each) != 2 or each[1] <= 0xA0 for each in letters):
        return None  # not the pairs of bytes that those scripts are saved as
    for word in _FOREIGN_WORD.finditer(text):
        fits = [each for each in _ALPHABETS if len(word[0].encode(each, "ignore")) == len(word[0])]
        is_all_accents = len(word[0]) > 1 and word[0].isalpha() and max(word[0]) < "\u0250"
        if not fits or is_all_accents:
            return word
    return None


def _warn(path: Path, text: str, at: int, assumed: str) -> None:
    line = len(re.findall(r"\r\n?|\n", text[:at])) + 1
    words = text[at : at + 30].splitlines()[0].strip()
    warnings.warn(
        f"{path}: {assumed}: line {line} has {words!r}. If names look wrong, save it as UTF-8.",
        UnicodeWarning,
        stacklevel=2,
    )
