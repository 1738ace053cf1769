"""The waypoint grid that the team shares, and the routes through it that an airframe can fly."""

from functools import cache
from itertools import pairwise, product, starmap

import numpy as np

from ctaa_hil.guidance.fence import GUARD_REACH_RADII
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.records import Array

COLUMNS, ROWS = 3, 13
_MAX_TURN_RAD = np.radians(100)


def waypoint_grid(mission: Mission, vehicle: VehicleSpec) -> list[list[complex]]:
    """The columns of candidate waypoints that lie across this vehicle's course.

    Vehicles that go roughly the same way share one grid, which is laid across their mean course.
    """
    ways_m = {each: complex(*each.goal) - complex(*each.start) for each in mission.vehicles}
    alike = [
        each
        for each, way_m in ways_m.items()
        if abs(way_m - ways_m[vehicle]) <= abs(ways_m[vehicle]) / 2
    ]
    start_m = np.mean([complex(*each.start) for each in alike])
    way_m = np.mean([ways_m[each] for each in alike])
    airspace, margin_m = mission.airspace, GUARD_REACH_RADII * mission.airframe.turn_radius_m
    columns = []
    for along in np.linspace(0, 1, COLUMNS + 2)[1:-1]:
        places_m = start_m + way_m * (along + 1j * np.linspace(-0.65, 0.65, ROWS))
        columns.append([at for at in places_m.tolist() if airspace.room_m(at) > margin_m])
    return [column for column in columns if column]


def flyable_routes(mission: Mission, vehicle: VehicleSpec) -> Array:
    """The routes through the grid that the vehicle can fly, as rows of complex waypoints.

    Each row ends with the goal. The first row is always the straight route, flyable or not.
    """
    start_m, goal_m = complex(*vehicle.start), complex(*vehicle.goal)
    grid = waypoint_grid(mission, vehicle)
    corners_m = np.array([(start_m, *route, goal_m) for route in product(*grid)])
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
    crosses = cache(lambda *leg_m: mission.airspace.room_m(*leg_m) < 0)
    fits[fits] = [not any(starmap(crosses, pairwise(row))) for row in corners_m[fits].tolist()]
    return np.vstack([np.full(len(grid) + 1, goal_m), corners_m[fits, 1:]])
