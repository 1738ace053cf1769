"""Each measure of a run. One that is listed here is in every table, file and summary."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ctaa_hil.records import Array

# By name: each number of `VehicleScore` as [run, aircraft], and each of `TeamMetrics` as [run].
Scores = Mapping[str, Array]


class Measure(NamedTuple):
    key: str
    title: str
    is_teams: bool = False  # otherwise each aircraft has one, and a team's is their mean
    stops_at_capture: bool = False  # so that less is not always better
    work_out: Callable[[Scores], Array] | None = None  # unless it is the score of that name

    def values(self, scores: Scores) -> Array:
        return (self.work_out(scores) if self.work_out else scores[self.key]).round(4)


MEASURES = [
    Measure("time_s", "time s", stops_at_capture=True),
    Measure("path_m", "path m", stops_at_capture=True),
    Measure("closest_m", "closest m"),
    Measure("in_zone_s", "in zone s", stops_at_capture=True),
    Measure("peak_risk", "peak risk"),
    Measure("j_wez", "J_WEZ s", is_teams=True, stops_at_capture=True),
    Measure("v_wez", "V_WEZ s", is_teams=True, stops_at_capture=True),
    Measure("m_team", "m_team", is_teams=True),
]
TEAM_MEASURES = [each for each in MEASURES if each.is_teams]
VEHICLE_MEASURES = [each for each in MEASURES if not each.is_teams]
