"""The teammates that other processes flew, as the run's own log heard them."""

import math
from collections import deque
from collections.abc import Sequence

from autopilot_bridge.logs.model import Track
from ctaa_hil.guidance.navigator import Navigator
from ctaa_hil.replay.local_track import LocalTrack
from ctaa_hil.run.announcements import AnnouncedOutcome, parse_text
from ctaa_hil.run.folder import RunFolder


class LoggedTeammate:
    """Tells a law of one teammate's reports in turn, as the flight did."""

    def __init__(self, n: int, flown: LocalTrack, until_s: float) -> None:
        self._n, self._reports = n, deque(flown.positions(-1.0, until_s))
        said = ((each.boot_s - flown.zero_boot_s, each.text) for each in flown.track.events)
        ends_s = (at_s for at_s, text in said if isinstance(parse_text(text), AnnouncedOutcome))
        self._end_s = next((each for each in ends_s if each >= 0), math.inf)

    def tell(self, navigator: Navigator, time_s: float) -> None:
        while self._reports and self._reports[0][0] <= time_s + 1e-6:
            navigator.hear_teammate(self._n, *self._reports.popleft())
        if time_s > self._end_s:
            navigator.lose_teammate(self._n)


def logged_teammates(run: RunFolder, tracks: Sequence[Track]) -> list[LoggedTeammate]:
    mission, start, found = run.mission, run.record.start, []
    for k, spec in enumerate(mission.flown_elsewhere or ()):
        for track in tracks:
            if start and track.sysid == spec.sysid and track.boot_unix_s:
                zero_s = start.start_unix_s - track.boot_unix_s
                if track.covers(zero_s, slack_s=mission.time_limit_s):
                    flown = LocalTrack(spec.name, track, mission.frame, zero_s)
                    found.append(
                        LoggedTeammate(len(mission.vehicles) + k, flown, mission.time_limit_s)
                    )
    return found
