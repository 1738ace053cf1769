"""Finds the runs in a log from the status texts that the companion computer sent."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from autopilot_bridge.logs.model import Track
from ctaa_hil.run.announcements import (
    Alert,
    AnnouncedOutcome,
    AnnouncedRun,
    Announcement,
    Countdown,
    NotValid,
    Postponed,
    Started,
    event_in,
    parse_text,
)
from ctaa_hil.run.events import Effect, Faults
from ctaa_hil.run.migration import current_status_text

_SAME_START_S = 5.0  # two logs of one flight may both hold the text
_LEAST_LEAD_S = 30.0
_OUTCOME_SLACK_S = 2.0  # another log's positions may reach the outcome a moment later


@dataclass
class LoggedStart:
    """Where one aircraft's run begins in a log, and what was announced about that run."""

    track: Track
    boot_s: float
    how: str  # how the start was found, in words
    unix_s: float | None = None  # as it was announced, which is the same for the whole team
    run: AnnouncedRun | None = None
    is_announced: bool = False
    end_boot_s: float = math.inf
    share_of_log_s: tuple[float, float] = (-math.inf, math.inf)  # this run's part of the log
    outcome: AnnouncedOutcome | None = None
    is_called_not_valid: bool = False
    marks: Faults = field(default_factory=Faults)

    @property
    def number(self) -> int | None:
        named_by = self.run or self.outcome
        return named_by.number if named_by else None

    @property
    def was_aborted(self) -> bool:
        return self.outcome is not None and self.outcome.outcome == "aborted"


def announced_starts(track: Track) -> list[LoggedStart]:
    reader = _StartReader(track)
    for event in track.events:
        if said := parse_text(current_status_text(event.text)):
            reader.hear(event.boot_s, said)
    for before, after in pairwise(reader.starts):
        before.end_boot_s = min(before.end_boot_s, after.boot_s)
        before.share_of_log_s = (before.share_of_log_s[0], (before.end_boot_s + after.boot_s) / 2)
        after.share_of_log_s = (min(before.end_boot_s, after.boot_s - _LEAST_LEAD_S), math.inf)
    return reader.starts


class _StartReader:
    """Collects the starts of runs from one track's announcements, heard in order.

    A radio loses texts, so either the start's text or the outcome's is enough to find a run.
    """

    def __init__(self, track: Track) -> None:
        self.starts: list[LoggedStart] = []
        self._track = track
        self._current: LoggedStart | None = None
        self._next_run: AnnouncedRun | None = None
        self._next_unix_s: float | None = None

    def hear(self, boot_s: float, said: Announcement) -> None:
        match said:
            case Countdown():
                self._next_unix_s = said.start_unix_s((self._track.boot_unix_s or 0.0) + boot_s)
            case Started():
                self._begin(boot_s)
            case AnnouncedOutcome():
                self._hear_outcome(boot_s, said)
            case AnnouncedRun():
                self._hear_name(boot_s, said)
            case NotValid() if self._current:
                self._current.is_called_not_valid = True
            case Alert() if self._current and not self._current.outcome:
                if (named := event_in(said.subject)) and named[0].effect is Effect.MARK:
                    self._current.marks.setdefault(*named)
        if isinstance(said, Started | AnnouncedOutcome | NotValid | Postponed):
            self._next_unix_s = None

    def _counted_down_to_s(self) -> float:
        """The boot time that the last countdown gave for the start, or infinity if unknown."""
        unix_s, boot_unix_s = self._next_unix_s, self._track.boot_unix_s
        return round(unix_s - boot_unix_s, 3) if unix_s and boot_unix_s else math.inf

    def _begin(self, boot_s: float) -> None:
        if self.starts and boot_s < self.starts[-1].boot_s + _SAME_START_S:
            return
        timed_s = self._counted_down_to_s()
        self._current = LoggedStart(
            self._track,
            timed_s if self._track.covers(timed_s) else boot_s,
            "as the companion computer announced",
            self._next_unix_s,
            self._next_run,
            is_announced=True,
        )
        self.starts.append(self._current)
        self._next_run = None  # or the next start would take this name, if its own were lost

    def _hear_outcome(self, boot_s: float, said: AnnouncedOutcome) -> None:
        was_flown = said.outcome != "aborted"
        if was_flown and self._counted_down_to_s() < boot_s:  # the start's own text was lost
            self._begin(boot_s)
        if self._current and not self._current.outcome:
            self._current.outcome = said
            self._current.end_boot_s = boot_s + _OUTCOME_SLACK_S if was_flown else boot_s

    def _hear_name(self, boot_s: float, said: AnnouncedRun) -> None:
        current = self._current
        if current and not current.outcome and boot_s < current.boot_s + _SAME_START_S:
            current.run = current.run or said  # the name is said again at the start
        else:
            self._next_run, self._current = said, None
