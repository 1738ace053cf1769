"""The status texts of a flight that other processes, and replays, act on. Each fits 50 bytes."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

POSTPONED_TEXT = "CTAA going round again"
STARTED_TEXT = "CTAA mission started"
NOT_VALID = "not valid"
_CHANGED = ", changed"
_DAY_S = 86_400
_OUTCOME = re.compile(r"CTAA run (\d+): (.+)")


class AnnouncedRun(NamedTuple):
    number: int
    total: int
    law: str
    is_changed: bool = False  # its card gives it mission values of its own

    @property
    def text(self) -> str:
        start, end = f"CTAA run {self.number} of {self.total}: ", _CHANGED * self.is_changed
        return start + self.law[: 50 - len(start + end)] + end


def announced_run(text: str) -> AnnouncedRun | None:
    found = re.fullmatch(rf"CTAA run (\d+) of (\d+): (.+?)({_CHANGED})?", text)
    return AnnouncedRun(int(found[1]), int(found[2]), found[3], bool(found[4])) if found else None


def outcome_text(number: int, outcome: str) -> str:
    return f"CTAA run {number}: {outcome}"


def announced_outcome(text: str) -> str | None:
    """An aircraft's outcome, or NOT_VALID for the whole run."""
    return found[2] if (found := _OUTCOME.fullmatch(text)) else None


def outcome_run_number(text: str) -> int | None:
    return int(found[1]) if (found := _OUTCOME.fullmatch(text)) else None


def countdown_text(in_s: float, start_unix_s: float) -> str:
    moment = datetime.fromtimestamp(round(start_unix_s, 3), UTC).time()
    return f"CTAA start in {in_s:.0f} s, at {moment.isoformat('milliseconds')} UTC"


def announced_start_unix_s(text: str, near_unix_s: float) -> float | None:
    """`near_unix_s` gives the day."""
    if found := re.fullmatch(r"CTAA start at unix (\d+\.\d+)", text):  # as release 0.1 said it
        return float(found[1])
    if found := re.fullmatch(r"CTAA start in \d+ s, at (\d\d):(\d\d):(\d\d\.\d+) UTC", text):
        of_day_s = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
        return of_day_s + _DAY_S * round((near_unix_s - of_day_s) / _DAY_S)
    return None
