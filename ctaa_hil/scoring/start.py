"""How well an aircraft must cross its start for the run to count."""

from collections.abc import Iterator
from typing import Any

from ctaa_hil.mission.model import Mission

MAX_START_ERROR_DEG = 15.0
_ERROR_S, _LEAST_ERROR_M, _MOST_ERROR_M = 1.25, 3.0, 30.0


def max_start_error_m(mission: Mission) -> float:
    return min(max(_ERROR_S * mission.airframe.speed_mps, _LEAST_ERROR_M), _MOST_ERROR_M)


def bad_starts(mission: Mission, verdict: dict[str, Any]) -> Iterator[str]:
    for each in verdict["vehicles"]:
        off_m, off_deg = each["start_error_m"] or 0.0, each["start_error_deg"] or 0.0
        if off_m > max_start_error_m(mission) or off_deg > MAX_START_ERROR_DEG:
            yield f"{each['name']}: bad start, {off_m:.0f} m and {off_deg:.0f} degrees off"
