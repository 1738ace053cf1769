"""How long a sortie's runs are expected to take, and the flying between them."""

import math

from ctaa_hil.guidance.stepped_turns import SHARES, STEP_S
from ctaa_hil.mission.bounds import length_m
from ctaa_hil.mission.formats.card import PlannedRun
from ctaa_hil.mission.model import Mission

_DETOUR_SHARE = 1.3  # of the route, for a law that avoids threats
_FINAL_S = 6.0  # flown away from the start, and then toward it
_TEAM_LAPS = 1.5  # that planes add on average, to cross their starts together


def run_s(run: PlannedRun) -> float:
    """From its start until the last aircraft reaches its goal."""
    mission = run.mission
    if run.calibrates:
        return len(SHARES) * STEP_S
    route_m = max(length_m(each.waypoints_m) for each in mission.vehicles)
    share = _DETOUR_SHARE if mission.threats and run.law.name != "direct" else 1.0
    return min(share * route_m / mission.airframe.speed_mps, mission.time_limit_s)


def between_runs_s(mission: Mission) -> float:
    """From the goal, back to the start and through the line-up, in still air."""
    frame = mission.airframe
    back_m = max(abs(each.waypoints_m[-1] - each.waypoints_m[0]) for each in mission.vehicles)
    laps = 0.0 if frame.traits.hovers else 1 + _TEAM_LAPS * (len(mission.vehicles) > 1)
    return back_m / frame.speed_mps + 2 * _FINAL_S + laps * math.tau / frame.max_turn_rate_rps
