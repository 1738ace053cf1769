"""The lines of a go/no-go list."""

from enum import StrEnum
from typing import NamedTuple

NOT_KNOWN = "not known"  # how a line begins that a parameter file cannot answer


class Level(StrEnum):
    GO = "GO"
    WARN = "WARN"
    NO_GO = "NO-GO"


class Item(StrEnum):
    """The lines that other code picks out. Any other line's item is plain text."""

    GPS = "GPS"
    HAND_BACK = "hand-back"
    WAY_HOME = "way home"
    CLIMB_OUT = "climb-out"


class Finding(NamedTuple):
    level: Level
    text: str
    remedy: str = ""


class Check(NamedTuple):
    item: str
    level: Level
    finding: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.item}: {self.finding}" + (f". {self.remedy}." if self.remedy else "")


def go(text: str) -> Finding:
    return Finding(Level.GO, text)


def warn(text: str, remedy: str) -> Finding:
    return Finding(Level.WARN, text, remedy)


def no_go(text: str, remedy: str) -> Finding:
    return Finding(Level.NO_GO, text, remedy)


def require(is_met: object, text: str, remedy: str, level: Level = Level.NO_GO) -> Finding:
    return go(text) if is_met else Finding(level, text, remedy)
