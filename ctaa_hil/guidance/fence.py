"""Keeps a turn-limited aircraft inside a polygon."""

import math

import numpy as np

from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array, Record, Records

_MARGIN_RADII = 0.5  # for wind, which widens a turn, and for a slow autopilot
_PROBE_RAD = 0.25  # how much of the law's turn is tried out
GUARD_REACH_RADII = 2 + _MARGIN_RADII + _PROBE_RAD


@kernel
def _circle_rooms_m(
    east_m: float, north_m: float, course_rad: float, radius_m: float, fence_m: Array
) -> tuple[float, float]:
    """The room around the left and the right turning circle."""
    x, y = -radius_m * math.sin(course_rad), radius_m * math.cos(course_rad)
    left_m = room_m(east_m + x, north_m + y, fence_m)
    right_m = room_m(east_m - x, north_m - y, fence_m)
    return left_m - radius_m, right_m - radius_m


@kernel
def _after_lag_m(own: Record, lag_s: float) -> tuple[float, float]:
    lead_m = own.speed_mps * lag_s
    return (
        own.east_m + lead_m * math.cos(own.course_rad),
        own.north_m + lead_m * math.sin(own.course_rad),
    )


@kernel
def keep_inside(
    aircraft: Records,
    fence_m: Array,
    cruise_mps: float,
    max_turn_rate_rps: float,
    lag_s: float,
    steering: Records,
) -> None:
    """Overrides a law just before it would leave the aircraft no whole turn inside the fence."""
    for index in np.ndindex(aircraft.shape):
        own, out = aircraft[index], steering[index]
        if not own.in_play:
            continue
        radius_m = max(own.speed_mps, cruise_mps) / max_turn_rate_rps
        reach_m = GUARD_REACH_RADII * radius_m + own.speed_mps * lag_s
        if room_m(own.east_m, own.north_m, fence_m) > reach_m:
            continue
        east_m, north_m = _after_lag_m(own, lag_s)
        left_m, right_m = _circle_rooms_m(east_m, north_m, own.course_rad, radius_m, fence_m)
        turn_rad = _PROBE_RAD * out.turn_rate_rps / max_turn_rate_rps
        east_m += _PROBE_RAD * radius_m * math.cos(own.course_rad + turn_rad / 2)
        north_m += _PROBE_RAD * radius_m * math.sin(own.course_rad + turn_rad / 2)
        then_m = max(_circle_rooms_m(east_m, north_m, own.course_rad + turn_rad, radius_m, fence_m))
        if then_m < _MARGIN_RADII * radius_m and then_m < max(left_m, right_m):
            side = 1.0 if left_m >= right_m else -1.0
            out.course_rad = own.course_rad + side * math.pi / 2
            out.turn_rate_rps = side * max_turn_rate_rps


@kernel
def must_cross(aircraft: Records, fence_m: Array, max_turn_rate_rps: float, lag_s: float) -> bool:
    """True when even the tightest half turn, either way, would touch the fence."""
    own = aircraft[0, 0]
    radius_m = own.speed_mps / max_turn_rate_rps
    east_m, north_m = _after_lag_m(own, lag_s)
    if room_m(east_m, north_m, fence_m) > 2 * radius_m:
        return False
    for side_m in (radius_m, -radius_m):
        least_m = math.inf
        for turn_rad in np.linspace(0, math.copysign(math.pi, side_m), 13):
            x = side_m * (math.sin(own.course_rad + turn_rad) - math.sin(own.course_rad))
            y = side_m * (math.cos(own.course_rad) - math.cos(own.course_rad + turn_rad))
            least_m = min(least_m, room_m(east_m + x, north_m + y, fence_m))
        if least_m > 0:
            return False
    return True
