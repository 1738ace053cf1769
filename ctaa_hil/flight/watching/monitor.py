"""Reads the supervisor's events off a vehicle's state. The worst come first."""

import math
from collections.abc import Iterator, Sequence

from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.run.events import Event

STALE_AFTER_S = 1.0
LINK_LOST_AFTER_S = 3.0  # when ArduPilot itself drops our last setpoint
NO_POSITION_AFTER_S = 5.0
UNHEARD_AFTER_S = 5.0
LINK_GONE_AFTER_S = 20.0
MAX_ROUND_TRIP_S = 2.0
_HEIGHT_LOOK_AHEAD_S = 3.0
_SETTLING_S = 6.0
_MOVING_MPS = 0.5
_RC_FAILSAFE_S = 0.6
_SAG_M = 15.0
CLOSE_HEIGHT_GAP_M = 10.0
_MIN_MISS_M = 30.0
_MISS_LOOK_AHEAD_S = 4.0


def link_events(vehicle: Vehicle) -> list[Event]:
    found = []
    heartbeat_age_s, position_age_s = vehicle.heartbeat_age_s, vehicle.position_age_s
    if vehicle.clash:
        found.append(Event.SYSID_CLASH)
    if vehicle.pings.claim and vehicle.pings.has_rival:
        found.append(Event.SECOND_CONTROLLER)
    if vehicle.state.reboots:
        found.append(Event.REBOOTED)
    if heartbeat_age_s > LINK_GONE_AFTER_S:
        found.append(Event.LINK_GONE)
    if heartbeat_age_s > LINK_LOST_AFTER_S:
        found.append(Event.LINK_LOST)
    elif position_age_s > NO_POSITION_AFTER_S:
        found.append(Event.NO_POSITION)
    elif position_age_s > STALE_AFTER_S or heartbeat_age_s > 2 * STALE_AFTER_S:
        found.append(Event.STALE_TELEMETRY)
    elif vehicle.streams.is_short:
        found.append(Event.LOW_RATE)
    if vehicle.delay_s > MAX_ROUND_TRIP_S:
        found.append(Event.SLOW_LINK)
    elif vehicle.unheard_for_s > UNHEARD_AFTER_S + vehicle.delay_s:
        found.append(Event.UNHEARD)
    return found


def health_events(vehicle: Vehicle, min_battery_percent: float) -> list[Event]:
    found = []
    state = vehicle.state
    if state.fence_breached:
        found.append(Event.FENCE_BREACHED)
    if state.in_failsafe:
        found.append(Event.FAILSAFE)
    # Wait a moment, so that a failsafe of the autopilot's is reported as the cause instead.
    if vehicle.rc_lost_for_s > _RC_FAILSAFE_S:
        found.append(Event.RC_LOST)
    if not state.has_fix:
        found.append(Event.GPS_LOST)
    if not state.ekf_ok:
        found.append(Event.EKF_UNHEALTHY)
    if state.battery_percent is not None and state.battery_percent < min_battery_percent:
        found.append(Event.LOW_BATTERY)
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


def conflicts(positions: Sequence[Position]) -> Iterator[tuple[int, int]]:
    """The pairs of aircraft at nearly one height that are close, or soon will be."""
    order = sorted(range(len(positions)), key=lambda n: positions[n].altitude_msl_m)
    for rank, low in enumerate(order):
        for high in order[rank + 1 :]:
            first, second = positions[low], positions[high]
            if second.altitude_msl_m - first.altitude_msl_m >= CLOSE_HEIGHT_GAP_M:
                break
            if _miss_m(first, second) < _MIN_MISS_M:
                yield low, high


def _miss_m(first: Position, second: Position) -> float:
    offset_m = complex(second.east_m - first.east_m, second.north_m - first.north_m)
    drift_mps = complex(*second.velocity_mps) - complex(*first.velocity_mps)
    nearest_s = -(offset_m / drift_mps).real if drift_mps else math.inf
    return abs(offset_m + drift_mps * min(max(nearest_s, 0.0), _MISS_LOOK_AHEAD_S))
