"""Keeps a turn-limited aircraft inside its airspace."""

import math

import numpy as np

from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array, Records

GUARD_MARGIN_RADII = 0.5  # for gusts, and for a slow autopilot
_PROBE_RAD = 0.25  # how much of the law's turn is tried out
GUARD_REACH_RADII = 2 + GUARD_MARGIN_RADII + _PROBE_RAD
Pose = tuple[float, float, float]  # east, north and course
GuardLimits = tuple[float, float, float, float, float, float]


@kernel
def _flown_on(pose: Pose, length_m: float, turn_rad: float) -> Pose:
    east_m, north_m, course_rad = pose
    return (
        east_m + length_m * math.cos(course_rad + turn_rad / 2),
        north_m + length_m * math.sin(course_rad + turn_rad / 2),
        course_rad + turn_rad,
    )


@kernel
def _circle_room_m(
    pose: Pose, share: float, side: float, radius_m: float, roll_rad: float, fence_m: Array
) -> float:
    """The room around the turning circle on one side, once it has rolled into that turn.

    `share` is its present turn, from -1 to 1. A steady roll amounts to a sudden one half-way.
    """
    late_rad = roll_rad * abs(side - share) / 2
    east_m, north_m, course_rad = _flown_on(pose, late_rad * radius_m, late_rad * share)
    x, y = -radius_m * math.sin(course_rad), radius_m * math.cos(course_rad)
    return room_m(east_m + side * x, north_m + side * y, fence_m) - radius_m


@kernel
def keep_inside(aircraft: Records, fence_m: Array, limits: GuardLimits, steering: Records) -> None:
    """Overrides a law just before it would leave the aircraft no whole turn inside the fence."""
    cruise_mps, max_turn_rate_rps, lag_s, roll_time_s, widest_turn_m, max_turn_mps2 = limits
    roll_rad = roll_time_s * max_turn_rate_rps  # what a full turn covers in the time of a roll
    for index in np.ndindex(aircraft.shape):
        own, out = aircraft[index], steering[index]
        if not own.in_play:
            continue
        radius_m = max(own.speed_mps, cruise_mps) / max_turn_rate_rps
        radius_m = max(radius_m, widest_turn_m, own.speed_mps**2 / max_turn_mps2)
        reach_m = (GUARD_REACH_RADII + roll_rad) * radius_m + own.speed_mps * lag_s
        if room_m(own.east_m, own.north_m, fence_m) > reach_m:
            continue
        share = min(max(own.turn_rate_rps / max_turn_rate_rps, -1.0), 1.0) if roll_rad else 0.0
        pose = (own.east_m, own.north_m, own.course_rad)
        pose = _flown_on(pose, own.speed_mps * lag_s, share * max_turn_rate_rps * lag_s)
        left_m = _circle_room_m(pose, share, 1.0, radius_m, roll_rad, fence_m)
        right_m = _circle_room_m(pose, share, -1.0, radius_m, roll_rad, fence_m)
        turn_rad = _PROBE_RAD * out.turn_rate_rps / max_turn_rate_rps
        if roll_rad:
            most = _PROBE_RAD / roll_rad
            change = min(max(out.turn_rate_rps / max_turn_rate_rps - share, -most), most)
            turn_rad, share = _PROBE_RAD * (share + change / 2), share + change
        pose = _flown_on(pose, _PROBE_RAD * radius_m, turn_rad)
        then_m = max(
            _circle_room_m(pose, share, 1.0, radius_m, roll_rad, fence_m),
            _circle_room_m(pose, share, -1.0, radius_m, roll_rad, fence_m),
        )
        if then_m < GUARD_MARGIN_RADII * radius_m and then_m < max(left_m, right_m):
            side = 1.0 if left_m >= right_m else -1.0
            out.course_rad = own.course_rad + side * math.pi / 2
            out.turn_rate_rps = side * max_turn_rate_rps


@kernel
def must_cross(aircraft: Records, fence_m: Array, max_turn_rate_rps: float, lag_s: float) -> bool:
    """True when even the tightest half turn, either way, would touch the fence."""
    own = aircraft[0, 0]
    radius_m = own.speed_mps / max_turn_rate_rps
    pose = (own.east_m, own.north_m, own.course_rad)
    east_m, north_m, _ = _flown_on(pose, own.speed_mps * lag_s, 0.0)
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
