"""Finds how some bytes were saved as text."""

from collections.abc import Sequence

from charset_normalizer import from_bytes

UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")


def encoding_of(data: bytes, choices: Sequence[str] = UNICODE) -> str | None:
    """The likeliest of the choices, or None if none fits. UTF-8 wins wherever it fits."""
    matches = from_bytes(
        data, cp_isolation=list(choices), threshold=1.0, preemptive_behaviour=False
    )
    if any("utf_8" in each.could_be_from_charset for each in matches):
        return "utf_8_sig"
    return next((each.encoding for each in matches), None)
