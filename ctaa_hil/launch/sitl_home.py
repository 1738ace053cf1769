"""Where a simulated aircraft stands, and which way it points."""

import cmath
import math
from typing import NamedTuple

from ctaa_hil.airframes.own_paths import OwnPaths
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.flight.assignment import Assignment

_PARKING_GAP_M = 8.0
_HEADINGS = 36
_RUNWAY_ROOM_M = 15.0
_IDEAL = (True, True, True, 1.0)
_RUN_ON_SHARE = 0.3  # of the climb-out's length: the aircraft is still fast as it begins to turn


class Stand(NamedTuple):
    """Where an aircraft stands before take-off, which becomes its home, and its heading."""

    home_m: complex
    heading_rad: float


def stand_for(assignment: Assignment, paths: OwnPaths) -> Stand:
    """Chooses a stand at the mission's home or, with no home, near the aircraft's line-up."""
    mission, airspace = assignment.mission, assignment.mission.airspace
    course_rad = assignment.spec.start_course_rad
    if mission.home is None:
        return best_stand(airspace, paths, assignment.lineup().waiting_place_m, course_rad)
    home_m = complex(*mission.home)
    home_m += cmath.rect(assignment.n * _PARKING_GAP_M, cmath.phase(airspace.deepest_m - home_m))
    return max(_stands(home_m, course_rad), key=lambda each: _merit(airspace, paths, each))


def best_stand(airspace: Airspace, paths: OwnPaths, near_m: complex, heading_rad: float) -> Stand:
    """Finds a stand from which take-off and RTL both fit the airspace, or most nearly do."""
    home_m = next(iter(airspace.places_with_room(1.05 * paths.return_reach_m, near_m)), near_m)
    if _merit(airspace, paths, Stand(home_m, heading_rad)) == _IDEAL:
        return Stand(home_m, heading_rad)
    stands = [*_stands(home_m, heading_rad), *_stands(airspace.deepest_m, heading_rad)]
    for deepest_m, each_rad in stands[_HEADINGS:]:  # and from behind the deepest place, toward it
        climb_m = paths.takeoff_path_m(0j, each_rad)[-1]
        stands += [Stand(deepest_m - share * climb_m, each_rad) for share in (0.3, 0.6, 1.0)]
    return max(stands, key=lambda each: _merit(airspace, paths, each))


def _stands(home_m: complex, heading_rad: float) -> list[Stand]:
    return [Stand(home_m, heading_rad + math.tau * n / _HEADINGS) for n in range(_HEADINGS)]


def _merit(airspace: Airspace, paths: OwnPaths, stand: Stand) -> tuple[bool, bool, bool, float]:
    path_m = paths.takeoff_path_m(*stand)
    beyond_m = path_m[-1] + _RUN_ON_SHARE * (path_m[-1] - stand.home_m)
    return (
        airspace.room_m(*path_m) > min(_RUNWAY_ROOM_M, paths.hold_reach_m),
        airspace.room_m(path_m[-1]) >= paths.hold_reach_m,
        airspace.room_m(stand.home_m) >= paths.return_reach_m,
        min(airspace.room_m(path_m[-1], beyond_m) / paths.hold_reach_m, 1.0),
    )
