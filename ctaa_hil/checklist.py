"""One line of a go/no-go list."""

from enum import StrEnum
from typing import NamedTuple


class Level(StrEnum):
    GO = "GO"
    WARN = "WARN"
    NO_GO = "NO-GO"


class Check(NamedTuple):
    level: Level
    item: str
    finding: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.item}: {self.finding}" + (f". {self.remedy}." if self.remedy else "")


def require(item: str, ok: object, finding: str, remedy: str, level: Level = Level.NO_GO) -> Check:
    return Check(Level.GO, item, finding, "") if ok else Check(level, item, finding, remedy)
