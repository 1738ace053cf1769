"""Reads a text file however it was saved."""

import codecs
from pathlib import Path

from autopilot_bridge.errors import BadInput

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
    text = _decode(data)
    if text is None or "\0" in text:
        raise BadInput(f"{path}: this is not a text file. Save it as plain text, in UTF-8.")
    return text.translate(_LOOKALIKES).replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Keys and numbers are ASCII, so a wrongly guessed code page can only misspell a name.
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None if encodings else data.decode("cp1252", "replace")
