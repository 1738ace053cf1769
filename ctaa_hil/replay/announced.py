"""The runs in a log, as the companion computer announced them."""

import math
from dataclasses import dataclass
from itertools import pairwise

from autopilot_bridge.logs.model import Track
from ctaa_hil import announcements
from ctaa_hil.announcements import AnnouncedRun

_SAME_START_S = 5.0  # two logs of one flight may both hold the text
_LEAST_LEAD_S = 30.0
_OUTCOME_SLACK_S = 2.0  # another log's positions may reach the outcome a moment later


@dataclass
class LoggedStart:
    track: Track
    boot_s: float
    how: str
    unix_s: float | None = None  # as it was announced, which is the same for the whole team
    run: AnnouncedRun | None = None
    is_announced: bool = False
    end_boot_s: float = math.inf
    share_of_log_s: tuple[float, float] = (-math.inf, math.inf)  # between the other runs
    outcome: str = ""
    is_called_not_valid: bool = False
    outcome_number: int | None = None  # of the run that the outcome was for

    @property
    def number(self) -> int | None:
        return self.run.number if self.run else self.outcome_number


def announced_starts(track: Track) -> list[LoggedStart]:
    """A radio loses texts, so either the start's or the outcome's is enough."""
    starts: list[LoggedStart] = []
    run, unix_s, boot_unix_s = None, None, track.boot_unix_s or 0.0
    current = None
    for boot_s, _, text in track.events:
        unix_s = announcements.announced_start_unix_s(text, boot_unix_s + boot_s) or unix_s
        outcome = announcements.announced_outcome(text)
        timed_s = round(unix_s - boot_unix_s, 3) if unix_s and boot_unix_s else math.inf
        was_flown = outcome not in (None, "aborted") and timed_s < boot_s
        is_start = text == announcements.STARTED_TEXT or was_flown
        if is_start and not (starts and boot_s < starts[-1].boot_s + _SAME_START_S):
            start_s = timed_s if track.covers(timed_s) else boot_s
            how = "as the companion computer announced"
            current = LoggedStart(track, start_s, how, unix_s, run, is_announced=True)
            starts.append(current)
            run = None  # or the next start would take this name, if its own were lost
        if is_start or outcome or text == announcements.POSTPONED_TEXT:
            unix_s = None
        if named := announcements.announced_run(text):
            if current and not current.outcome and boot_s < current.boot_s + _SAME_START_S:
                current.run = current.run or named  # it is said again at the start
            else:
                run, current = named, None
        elif current and outcome == announcements.NOT_VALID:
            current.is_called_not_valid = True
        elif current and outcome and not current.outcome:
            current.outcome, current.outcome_number = (
                outcome,
                announcements.outcome_run_number(text),
            )
            current.end_boot_s = boot_s + _OUTCOME_SLACK_S * (outcome != "aborted")
    for before, after in pairwise(starts):
        before.end_boot_s = min(before.end_boot_s, after.boot_s)
        before.share_of_log_s = (before.share_of_log_s[0], (before.end_boot_s + after.boot_s) / 2)
        after.share_of_log_s = (min(before.end_boot_s, after.boot_s - _LEAST_LEAD_S), math.inf)
    return starts
