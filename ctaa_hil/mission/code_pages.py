"""Guesses the Windows code page of a text that is not UTF-8.

Our files are ASCII but for a few names, which is too little for letter statistics. So the bytes are
decoded with each code page, which scores by how much of the result looks like words in that code
page's script.
"""

import re
from collections.abc import Callable

NAMES = {
    "cp1252": "Windows-1252 (cp1252, Western European)",
    "cp1251": "Windows-1251 (cp1251, Cyrillic)",
    "cp932": "Shift JIS (cp932, Japanese)",
    "cp949": "Windows-949 (cp949, Korean)",
    "gbk": "GBK (cp936, Chinese)",
}
_SAMPLE_LINES, _SAMPLE_BYTES = 200, 1 << 16
_RARE = 0.3  # the score for a character that exists, but is seldom written
_COMMON_FINALS = (0, 1, 4, 8, 16, 17, 19, 21)  # of the 28 endings of a Hangul syllable
_FOREIGN = r"[^\x00-\x7f]"
_ACCENTED = "[À-ÖØ-öø-ÿŒœŠšŽž]"
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_ACCENTED}{{1,3}}(?!{_ACCENTED}|[\xa1-\xbf])"
    rf"|(?<!{_FOREIGN}){_ACCENTED}{{1,3}}(?=[A-Za-z])"
    rf"|(?<!{_FOREIGN})[\xa0-\xff](?!{_FOREIGN})"
    # Quotes and dashes. Before a letter, they may be the first half of a Japanese character.
    r"|[\u2013-\u2026€](?![@-~\x80-\uffff])|(?<=[A-Za-z])[\u2013\u2014\u2019](?=[A-Za-z])"
)
_CYRILLIC_WORD = re.compile(r"(?<![A-Za-z\x80-\uffff])[\u0400-\u045f]+(?![A-Za-z\x80-\uffff])")
_COMMON_CYRILLIC = re.compile(r"[\u0410-\u044f\u0401\u0451\u0404\u0454\u0406\u0456\u0407\u0457]")
_QUOTED = re.compile(rf"(?<!{_FOREIGN})[«“]([^«»“”\n]{{1,80}})[»”](?!{_FOREIGN})")
# These are the same bytes in the other Latin code pages, so no guess can misspell them.
_SHARED = "áâäçéëíîóôöúüß"
_SURELY_WESTERN = re.compile(
    rf"(?<=[A-Za-z]{{2}})[{_SHARED}]{{1,2}}(?!{_FOREIGN})"
    rf"|(?<!{_FOREIGN})(?:[{_SHARED}]{{1,2}}|[{_SHARED[:-1].upper()}])(?=[A-Za-z]{{2}})"
    rf"|(?<=[A-Za-z])[{_SHARED}]{{1,2}}(?=[A-Za-z])"
    rf"|(?<!{_FOREIGN})[\xa0°](?!{_FOREIGN})"
)


def likeliest(data: bytes) -> str:
    """The code page that most likely encoded `data`. A tie goes to the first in NAMES."""
    lines = [line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    sample, scores = b"\n".join(lines)[:_SAMPLE_BYTES], {}
    for code_page in NAMES:
        try:
            data.decode(code_page)
        except UnicodeDecodeError:
            continue
        text = sample.decode(code_page, "ignore")
        scores[code_page] = _WORTH[code_page](text) / max(_foreign_count(text), 1)
    return max(scores, key=scores.__getitem__, default="cp1252")


def is_surely_western(text: str) -> bool:
    return _SURELY_WESTERN.sub("", text).isascii()


def _foreign_count(text: str) -> int:
    return sum(not char.isascii() for char in text)


def _western(text: str) -> float:
    return _foreign_count(text) - _foreign_count(_WESTERN.sub("", _unquoted(text)))


def _cyrillic(text: str) -> float:
    words = _CYRILLIC_WORD.findall(_unquoted(text))
    cased = [word for word in words if word.islower() or word.istitle() or word.isupper()]
    signs = len(re.findall(r"№|(?<= )[\u2013\u2014](?= )", text))
    quotes = _foreign_count(text) - _foreign_count(_unquoted(text))
    letters = len(_COMMON_CYRILLIC.findall("".join(cased)))
    return letters + signs + quotes if cased else 0


def _unquoted(text: str) -> str:
    return _QUOTED.sub(r" \1 ", text)


def _japanese(text: str) -> float:
    pairs = _pairs(text, "cp932")
    return sum(1 if lead <= 0x83 or 0x88 <= lead <= 0x98 else _RARE for lead, _ in pairs)


def _korean(text: str) -> float:
    usual = sum(
        (ord(char) - ord("가")) % 28 in _COMMON_FINALS and min(char.encode("cp949")) > 0xA0
        for char in re.findall("[가-힣]", text)
    )
    return usual + _RARE * (len(_pairs(text, "cp949")) - usual)


def _chinese(text: str) -> float:
    return sum(
        1 if (0xB0 <= lead <= 0xD7 or lead in (0xA1, 0xA3)) and trail > 0xA0 else _RARE
        for lead, trail in _pairs(text, "gbk")
    )


def _pairs(text: str, code_page: str) -> list[tuple[int, int]]:
    encoded = (char.encode(code_page, "ignore") for char in text)
    return [(each[0], each[1]) for each in encoded if len(each) == 2]


# How many of a text's foreign characters are usual in each code page.
_WORTH: dict[str, Callable[[str], float]] = {
    "cp1252": _western,
    "cp1251": _cyrillic,
    "cp932": _japanese,
    "cp949": _korean,
    "gbk": _chinese,
}
