"""Loiter points and the fallback point.

A loiter point has room for the autopilot's hold. The fallback point is the place that a plane flies
to and circles if our setpoints stop.
"""

import math
from typing import NamedTuple

from autopilot_bridge.commands import Command
from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position, Target
from ctaa_hil.airframes.own_paths import OwnPaths
from ctaa_hil.flight.watching.surroundings import Surroundings, movement_of
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.mission.bounds import length_m

# Room beyond what the hold needs, in seconds of flight, since the aircraft is moving as it arrives.
_SLACKS_S = (2.5, 1.5, 0.75)
_REVIEW_PERIOD_S = 1.0
_LEAST_MOVE_PERIOD_S = 4.0
_TARGET_WAIT_S, _MOVE_STALE_S = 0.1, 0.5


def loiter_room_m(paths: OwnPaths, bounds: Bounds) -> float:
    """The least room that a loiter point needs on every side."""
    return paths.hold_reach_m + _SLACKS_S[-1] * bounds.fastest_mps


def loiter_points_m(paths: OwnPaths, bounds: Bounds, near_m: complex) -> list[complex]:
    """Loiter points near a place, the roomiest first."""
    rooms_m = (paths.hold_reach_m + slack_s * bounds.fastest_mps for slack_s in _SLACKS_S)
    return [each for room_m in rooms_m for each in bounds.airspace.places_with_room(room_m, near_m)]


def way_to_loiter_m(paths: OwnPaths, bounds: Bounds, from_m: complex) -> list[complex] | None:
    ways_m = (bounds.detours.way_m(from_m, each) for each in loiter_points_m(paths, bounds, from_m))
    # A roomier loiter point is worth flying half a circle farther for.
    lengths = [
        (length_m(way_m) + n * math.pi * bounds.widest_turn_m, n, way_m)
        for n, way_m in enumerate(filter(None, ways_m))
    ]
    return min(lengths)[2] if lengths else None


class _Move(NamedTuple):
    """A move of the fallback point that waits for a look at the autopilot's target."""

    place_m: complex
    asked_at_s: float
    last_target: Target | None


class FallbackKeeper:
    """Moves the fallback point whenever its circle, or the way there, would leave the airspace.

    A move overwrites a ground station's "fly to here". So the autopilot is first asked for its
    target. On a slow link the answer comes too late to stop the move, but still shows the order.
    """

    def __init__(self, driver: Driver, surroundings: Surroundings) -> None:
        self._driver, self._surroundings, self._vehicle = driver, surroundings, driver.vehicle
        self._review_at_s = -math.inf
        self._move: _Move | None = None

    def move_if_due(self) -> bool:
        """Call it at each pass in which we may steer. Returns whether the point was moved."""
        vehicle, move = self._vehicle, self._move
        if move is None:
            return False
        waited_s = vehicle.now_s - move.asked_at_s
        has_answered = vehicle.state.target is not move.last_target and waited_s >= vehicle.delay_s
        if not has_answered and waited_s < _TARGET_WAIT_S:
            return False
        self._move = None
        if waited_s > _MOVE_STALE_S:
            self._review_at_s = -math.inf
            return False
        self._driver.move_fallback(move.place_m.real, move.place_m.imag)
        return True

    def update(self, position: Position) -> None:
        paths, bounds = self._surroundings.paths, self._surroundings.bounds
        point_m = self._driver.fallback_m
        if point_m is None or position.boot_s < self._review_at_s:
            return
        self._review_at_s = position.boot_s + _REVIEW_PERIOD_S
        airspace, moving = bounds.airspace, movement_of(position)
        if paths.fallback_spare_m(airspace, moving, complex(*point_m)) >= 0:
            return
        self._review_at_s = position.boot_s + _LEAST_MOVE_PERIOD_S
        places_m = [
            complex(*point_m),
            airspace.deepest_m,
            *loiter_points_m(paths, bounds, moving.place_m),
        ]
        roomy_m = [each for each in places_m[:4] if airspace.room_m(each) >= paths.hold_reach_m]
        spares_m = {each: paths.fallback_spare_m(airspace, moving, each) for each in roomy_m}
        best_m = max(spares_m, key=spares_m.__getitem__, default=places_m[0])
        if spares_m.get(best_m, -math.inf) > spares_m.get(places_m[0], -math.inf) + 1:
            vehicle, target_id = self._vehicle, mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT
            vehicle.send_to_autopilot(
                *Command(mavlink.MAV_CMD_REQUEST_MESSAGE, (target_id,)).message()
            )
            self._move = _Move(best_m, vehicle.now_s, vehicle.state.target)
