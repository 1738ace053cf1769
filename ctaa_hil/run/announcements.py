"""The status texts that a flight sends to ground stations, with their one encoder and one parser.

Other processes and replays act on these texts. MAVLink cuts each one off at 50 bytes.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

from autopilot_bridge.messages import mavlink
from ctaa_hil.run.events import Event, State, event_described

_PREFIX = "CTAA "
_MAX_BYTES = 50
_DAY_S = 86_400
_CHANGED, _NOT_VALID, _WARNING, _TAKE_OVER = ", changed", "not valid", "warning: ", "TAKE OVER: "
_NO_GO = "no-go: "
_ROUTINE = (Event.GUIDED_SELECTED, Event.FINISHED, Event.FINISHED_HOMEWARD, Event.HANDED_BACK)


class Announcement(ABC):
    @property
    @abstractmethod
    def words(self) -> str:
        """The text without its prefix, as a run's record and the screen show it."""

    @property
    def text(self) -> str:
        return _PREFIX + self.words

    @property
    def is_warning(self) -> bool:
        return False

    @property
    def needs_action(self) -> bool:
        return self.is_warning

    @property
    def severity(self) -> int:
        """Mission Planner neither shows nor speaks a mere notice."""
        return int(
            mavlink.MAV_SEVERITY_WARNING if self.needs_action else mavlink.MAV_SEVERITY_NOTICE
        )


@dataclass(frozen=True)
class AnnouncedRun(Announcement):
    """Names the run that is about to be flown."""

    number: int
    total: int
    law: str
    is_changed: bool = False  # its card gives it mission values of its own

    @property
    def words(self) -> str:
        start, end = f"run {self.number} of {self.total}: ", _CHANGED if self.is_changed else ""
        return start + self.law[: _MAX_BYTES - len(_PREFIX + start + end)] + end


@dataclass(frozen=True)
class RunName(Announcement):
    """The name that its card gives a run."""

    number: int
    name: str

    @property
    def words(self) -> str:
        return f"run {self.number} is named {self.name}"


@dataclass(frozen=True)
class Countdown(Announcement):
    in_s: int | None  # release 0.1 did not say
    time_of_day_s: float  # of the start, in UTC

    @classmethod
    def to(cls, start_unix_s: float, in_s: float) -> "Countdown":
        return cls(round(in_s), round(start_unix_s * 1000) % (_DAY_S * 1000) / 1000)

    @property
    def words(self) -> str:
        minutes, seconds = divmod(self.time_of_day_s, 60)
        hours, minutes = divmod(minutes, 60)
        return f"start in {self.in_s} s, at {hours:02.0f}:{minutes:02.0f}:{seconds:06.3f} UTC"

    def start_unix_s(self, near_unix_s: float) -> float:
        """The text has no date, so the day that is nearest to `near_unix_s` is taken."""
        return self.time_of_day_s + _DAY_S * round((near_unix_s - self.time_of_day_s) / _DAY_S)


@dataclass(frozen=True)
class Postponed(Announcement):
    """The last countdown is called off."""

    words = "going round again"


@dataclass(frozen=True)
class Started(Announcement):
    words = "mission started"


@dataclass(frozen=True)
class Shadowing(Announcement):
    words = "shadowing, commands nothing"


@dataclass(frozen=True)
class AnnouncedOutcome(Announcement):
    """How one aircraft's run ended."""

    number: int
    outcome: str  # one of OUTCOMES
    captor: str | None = None

    @property
    def outcome_text(self) -> str:
        return f"captured by {self.captor}" if self.captor else self.outcome

    @property
    def words(self) -> str:
        return f"run {self.number}: {self.outcome_text}"


@dataclass(frozen=True)
class NotValid(Announcement):
    number: int

    @property
    def words(self) -> str:
        return f"run {self.number}: {_NOT_VALID}"


@dataclass(frozen=True)
class StateChange(Announcement):
    """The supervisor's new state, and the event that caused it, as `Event.described` words it."""

    state: State
    cause: str

    @property
    def words(self) -> str:
        return f"{self.state.value}: {self.cause}"

    @property
    def is_warning(self) -> bool:
        return event_described(self.cause)[0] not in _ROUTINE

    @property
    def severity(self) -> int:
        """The pilot must hear who has the aircraft, even if nothing is wrong."""
        if event_described(self.cause)[0] is Event.HAND_BACK_FAILED:
            return int(mavlink.MAV_SEVERITY_CRITICAL)
        return int(mavlink.MAV_SEVERITY_WARNING)


@dataclass(frozen=True)
class TakeOver(Announcement):
    """Calls the pilot, at a severity that ground stations speak aloud."""

    because: str

    @property
    def words(self) -> str:
        return _TAKE_OVER + self.because

    @property
    def is_warning(self) -> bool:
        return True

    @property
    def severity(self) -> int:
        return int(mavlink.MAV_SEVERITY_CRITICAL)


@dataclass(frozen=True)
class Alert(Announcement):
    """A warning that leaves the supervisor's state as it is."""

    about: str

    @property
    def words(self) -> str:
        return _WARNING + self.about

    @property
    def is_warning(self) -> bool:
        return True


@dataclass(frozen=True)
class NoGo(Announcement):
    """A pre-flight check has failed, and the flight ends."""

    item: str
    needs_action = True

    @property
    def words(self) -> str:
        return _NO_GO + self.item


@dataclass(frozen=True)
class Remark(Announcement):
    """Any other text. It is for people, and no program acts on its wording."""

    said: str
    is_urgent: bool = False

    @property
    def words(self) -> str:
        return self.said

    @property
    def is_warning(self) -> bool:
        return self.is_urgent


class Instruction(Remark):
    """A remark that the pilot must act on, though nothing is wrong."""

    needs_action = True


FALLBACK_MOVED = Instruction("fallback moved, repeat any fly-to-here")


def parse_text(text: str) -> Announcement | None:
    """None if the status text is not one of ours."""
    return parse_words(text.removeprefix(_PREFIX)) if text.startswith(_PREFIX) else None


def parse_words(words: str) -> Announcement:
    for fixed in (Postponed(), Started(), Shadowing()):
        if words == fixed.words:
            return fixed
    if found := re.fullmatch(rf"run (\d+) of (\d+): (.+?)({_CHANGED})?", words):
        return AnnouncedRun(int(found[1]), int(found[2]), found[3], bool(found[4]))
    if found := re.fullmatch(r"run (\d+) is named (.+)", words):
        return RunName(int(found[1]), found[2])
    if found := re.fullmatch(rf"run (\d+): {_NOT_VALID}", words):
        return NotValid(int(found[1]))
    if found := re.fullmatch(r"run (\d+): (\w+)(?: by (.+))?", words):
        return AnnouncedOutcome(int(found[1]), found[2], found[3])
    if found := re.fullmatch(r"start in (\d+) s, at (\d\d):(\d\d):(\d\d\.\d+) UTC", words):
        time_of_day_s = 3600 * int(found[2]) + 60 * int(found[3]) + float(found[4])
        return Countdown(int(found[1]), round(time_of_day_s, 3))
    if found := re.fullmatch(r"start at unix (\d+\.\d+)", words):  # as release 0.1 worded it
        return Countdown(None, round(float(found[1]) % _DAY_S, 3))
    if words.startswith(_WARNING):
        return Alert(words.removeprefix(_WARNING))
    if words.startswith(_NO_GO):
        return NoGo(words.removeprefix(_NO_GO))
    if words.startswith(_TAKE_OVER):
        return TakeOver(words.removeprefix(_TAKE_OVER))
    first, _, rest = words.partition(": ")
    if first in (state.value for state in State):
        return StateChange(State(first), rest)
    return Remark(words)
