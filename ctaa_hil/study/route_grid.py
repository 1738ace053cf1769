"""The waypoint grid that the team shares, and the routes through it that an airframe can fly."""

import itertools

import numpy as np

from ctaa_hil.guidance.fence import GUARD_REACH_RADII, room_m
from ctaa_hil.mission.model import Mission, Vehicle
from ctaa_hil.records import Array

COLUMNS, ROWS = 3, 13
_MAX_TURN_RAD = np.radians(100)


def waypoint_grid(mission: Mission) -> list[list[complex]]:
    """Columns across the team's mean course, each as wide as the fence and the distance allow."""
    start_m = np.mean([complex(*each.start) for each in mission.vehicles])
    way_m = np.mean([complex(*each.goal) for each in mission.vehicles]) - start_m
    fence_m, margin_m = np.array(mission.fence), GUARD_REACH_RADII * mission.airframe.turn_radius_m
    columns = []
    for along in np.linspace(0, 1, COLUMNS + 2)[1:-1]:
        places_m = start_m + way_m * (along + 1j * np.linspace(-0.65, 0.65, ROWS))
        columns.append(
            [at for at in places_m.tolist() if room_m(at.real, at.imag, fence_m) > margin_m]
        )
    return [column for column in columns if column]


def flyable_routes(mission: Mission, vehicle: Vehicle) -> Array:
    """Rows of complex waypoints that end with the goal. The first is the straight route."""
    start_m, goal_m = complex(*vehicle.start), complex(*vehicle.goal)
    grid = waypoint_grid(mission)
    corners_m = np.array([(start_m, *route, goal_m) for route in itertools.product(*grid)])
    legs_m = np.diff(corners_m)
    # The aircraft crosses its start on its start course, so the first leg begins with a turn too.
    before = np.column_stack(
        [np.full(len(legs_m), np.exp(1j * vehicle.start_course_rad)), legs_m[:, :-1]]
    )
    turns_rad = np.abs(np.angle(legs_m * before.conj()))
    cuts_m = mission.airframe.turn_radius_m * np.tan(np.minimum(turns_rad, _MAX_TURN_RAD) / 2)
    needed_m = cuts_m + np.pad(cuts_m[:, 1:], ((0, 0), (0, 1)))
    needed_m[:, 0] += cuts_m[:, 0]  # that turn cannot begin before the start
    fits = ((turns_rad <= _MAX_TURN_RAD) & (np.abs(legs_m) > needed_m)).all(axis=1)
    return np.vstack([np.full(len(grid) + 1, goal_m), corners_m[fits, 1:]])
