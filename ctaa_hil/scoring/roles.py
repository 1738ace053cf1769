"""Hands a primary's role, weight and goal to a teammate, if its flight ends short of the goal."""

import math

from ctaa_hil.compiled import kernel
from ctaa_hil.records import (
    FLYING,
    GOAL,
    NOBODY,
    AircraftRecord,
    AircraftTable,
    Array,
    ScoreTable,
    each_index,
)


@kernel
def _way_m(own: AircraftRecord, goal_m: Array, turn_radius_m: float) -> float:
    """The distance to the goal, plus the arc that the aircraft must fly to face it."""
    east_m, north_m = goal_m[0] - own.east_m, goal_m[1] - own.north_m
    turn_rad: float = (math.atan2(north_m, east_m) - own.course_rad + math.pi) % math.tau - math.pi
    return math.hypot(east_m, north_m) + turn_radius_m * abs(turn_rad)


@kernel
def pass_roles(
    aircraft: AircraftTable,
    scores: ScoreTable,
    routes_m: Array,
    is_primary: Array,
    turn_radius_m: float,
) -> None:
    for trial, n in each_index(aircraft.shape):
        lost = scores[trial, n]
        if lost.in_play or lost.outcome == GOAL or not is_primary[lost.role_of]:
            continue
        goal_m = routes_m[trial, lost.role_of, -1]
        best, least_m = NOBODY, math.inf
        for other, score in enumerate(scores[trial]):
            if score.in_play and score.outcome == FLYING and not is_primary[score.role_of]:
                way_m = _way_m(aircraft[trial, other], goal_m, turn_radius_m)
                if way_m < least_m:
                    best, least_m = other, way_m
        if best != NOBODY:
            heir, own = scores[trial, best], aircraft[trial, best]
            heir.role_of, lost.role_of = lost.role_of, heir.role_of
            own.role_of, aircraft[trial, n].role_of = heir.role_of, lost.role_of
            heir.weight, lost.weight = lost.weight, heir.weight
            heir.leg = lost.leg = routes_m.shape[2] - 1  # straight to the goal
            own.goal_east_m, own.goal_north_m = goal_m[0], goal_m[1]
