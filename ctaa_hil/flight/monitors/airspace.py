"""Looks ahead to the airspace's sides, floor and ceiling, and to the ground."""

import math

from autopilot_bridge.state import Position
from ctaa_hil.flight.monitors.base import AfterSetpoint
from ctaa_hil.run.events import Event, Faults

_HEIGHT_LOOK_AHEAD_S = 3.0
_SETTLING_S = 6.0
_MOVING_MPS = 0.5
_SAG_M = 15.0


class AirspaceMonitor(AfterSetpoint):
    _highest_m = 0.0  # since we were given the aircraft

    def check(self, at: Position) -> Faults:
        flown, airspace, found = self.flown, self.surroundings.bounds.airspace, Faults()
        is_cornered = flown.setpoints.navigator.must_cross_fence(at)
        is_under_law = flown.is_on_its_run and not flown.in_transit
        if is_cornered and flown.is_steered and self.aircraft.airframe.hovers and not is_under_law:
            is_cornered = airspace.room_m(at.place_m) < 0  # since a copter can stop
        if self.surroundings.high_ground.is_a_danger(at, is_cornered):
            found[Event.GROUND_AHEAD] = {}
        elif is_cornered:
            found[Event.FENCE_AHEAD] = {}

        self._highest_m = max(self._highest_m if flown.is_steered else 0.0, at.height_m)
        floor_m = floor_while_climbing_m(airspace.floor_m, flown.spec.altitude_m, self._highest_m)
        engaged_for_s = self.vehicle.now_s - self.aircraft.engaged_at_s
        if leaves_height_limits(at, floor_m, airspace.ceiling_m, engaged_for_s):
            found[Event.HEIGHT_LIMIT] = {}
        return found


def leaves_height_limits(
    position: Position, floor_m: float, ceiling_m: float, engaged_for_s: float = math.inf
) -> bool:
    """Whether it will soon pass the ceiling or sink under the floor. It may climb from below."""
    # Out of a fast take-off a plane zooms and then dips, and neither lasts.
    ahead_s = _HEIGHT_LOOK_AHEAD_S / (2 if engaged_for_s < _SETTLING_S else 1)
    soon_m = position.height_m + position.climb_mps * ahead_s
    sinking = position.climb_mps < -_MOVING_MPS
    return max(soon_m, position.height_m) > ceiling_m or (soon_m < floor_m and sinking)


def floor_while_climbing_m(floor_m: float, height_m: float, highest_m: float) -> float:
    """The floor for an aircraft that has reached only `highest_m` on its way up to `height_m`.

    Just after a change of mode a plane sinks a little, which is no fault.
    """
    if highest_m >= min(floor_m + _SAG_M, height_m - _SAG_M / 3):
        return floor_m
    return min(floor_m, max(highest_m - _SAG_M, highest_m / 2))
