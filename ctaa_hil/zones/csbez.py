"""The CSBEZ margin z: how much farther than its range a pursuer must fly to catch an aircraft."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ctaa_hil.compiled import kernel, kernel_for_simd
from ctaa_hil.records import AircraftRecord, Array, ThreatRecord

SWEEP_HEADINGS = 72
_TAN_EIGHTH_TURN = math.tan(math.pi / 8)
_SERIES = np.array([(-1) ** n / (2 * n + 1) for n in reversed(range(14))])
_DEAD_AHEAD_RAD = 1e-9  # rounding must not turn "straight on" into a whole circle


@kernel_for_simd
def _angle_rad(y: float, x: float) -> float:
    """atan2 to 1e-12 with no call and no branch, so that the compiler can do a sweep in SIMD."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    folded = small > _TAN_EIGHTH_TURN * large
    ratio = (small - large if folded else small) / max(small + large if folded else large, 1e-300)
    # Two interleaved halves of the series, so that the processor can work on both at once.
    squared, odd, even = ratio * ratio, 0.0, 0.0
    for n in range(0, len(_SERIES), 2):
        odd = odd * (squared * squared) + _SERIES[n]
        even = even * (squared * squared) + _SERIES[n + 1]
    angle = ratio * (odd * squared + even) + (math.pi / 4 if folded else 0.0)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@kernel_for_simd
def path_length_m(ahead_m: float, left_m: float, turn_radius_m: float) -> float:
    """The shortest turn-then-straight path to a point in the pursuer's own frame."""
    # Turning toward the point is the shorter way, unless it lies inside that turning circle.
    squared = ahead_m * ahead_m + left_m * left_m
    side_m = abs(left_m)
    side_m = -side_m if squared < 2 * turn_radius_m * side_m else side_m
    straight_m = math.sqrt(max(squared - 2 * turn_radius_m * side_m, 0.0))
    across_m = side_m - turn_radius_m
    turn_rad = _angle_rad(
        turn_radius_m * ahead_m + straight_m * across_m,
        straight_m * ahead_m - turn_radius_m * across_m,
    )
    turn_rad = turn_rad + math.tau if turn_rad < -_DEAD_AHEAD_RAD else turn_rad
    return turn_radius_m * turn_rad + straight_m


@kernel_for_simd
def relative_margin_m(
    east_m: float,
    north_m: float,
    east_ratio: float,
    north_ratio: float,
    cos_heading: float,
    sin_heading: float,
    turn_radius_m: float,
    range_m: float,
) -> float:
    """Returns the margin z from the aircraft's offset from the pursuer.

    `east_ratio` and `north_ratio` are the aircraft's velocity divided by the pursuer's speed.
    """
    east_m, north_m = east_m + east_ratio * range_m, north_m + north_ratio * range_m
    ahead_m = east_m * cos_heading + north_m * sin_heading
    left_m = north_m * cos_heading - east_m * sin_heading
    return path_length_m(ahead_m, left_m, turn_radius_m) - range_m


@kernel
def margin_m(own: AircraftRecord, threat: ThreatRecord) -> float:
    ratio = own.speed_mps / threat.zone_speed_mps
    return relative_margin_m(
        own.east_m - threat.east_m,
        own.north_m - threat.north_m,
        ratio * math.cos(own.course_rad),
        ratio * math.sin(own.course_rad),
        math.cos(threat.heading_rad),
        math.sin(threat.heading_rad),
        threat.turn_radius_m,
        threat.range_m,
    )


@lru_cache(16)
def sweep_directions(headings: int = SWEEP_HEADINGS) -> Array:
    """A row of cosines and a row of sines. `headings` must be a multiple of four."""
    headings_rad = np.arange(headings) * math.tau / headings
    return np.array([np.cos(headings_rad), np.sin(headings_rad)])


@kernel_for_simd
def worst_margin_m(
    east_m: float,
    north_m: float,
    speed_mps: float,
    threat: ThreatRecord,
    directions: Array,
    scratch_m: Array,
) -> float:
    """The paper's z_min: the least margin over all headings that an aircraft here could have.

    `scratch_m` must have room for one margin per heading. The margins are stored there because
    keeping a running minimum would prevent SIMD.
    """
    east_m, north_m = east_m - threat.east_m, north_m - threat.north_m
    cos_heading, sin_heading = math.cos(threat.heading_rad), math.sin(threat.heading_rad)
    ratio = speed_mps / threat.zone_speed_mps
    turn_radius_m, range_m = threat.turn_radius_m, threat.range_m
    for n in range(len(scratch_m)):
        scratch_m[n] = relative_margin_m(
            east_m,
            north_m,
            ratio * directions[0, n],
            ratio * directions[1, n],
            cos_heading,
            sin_heading,
            turn_radius_m,
            range_m,
        )
    least_m = scratch_m[0]
    for n in range(0, len(scratch_m), 4):  # in fours, so that comparisons can run in parallel
        least_m = min(
            least_m, min(scratch_m[n], scratch_m[n + 1], scratch_m[n + 2], scratch_m[n + 3])
        )
    return float(least_m)


@kernel
def _margins_m(columns: Array) -> Array:
    margins_m = np.empty(len(columns))
    for n, row in enumerate(columns):
        x, y, heading, speed, threat_x, threat_y, threat_heading, threat_speed, radius, reach = row
        ratio = speed / threat_speed
        margins_m[n] = relative_margin_m(
            x - threat_x,
            y - threat_y,
            ratio * math.cos(heading),
            ratio * math.sin(heading),
            math.cos(threat_heading),
            math.sin(threat_heading),
            radius,
            reach,
        )
    return margins_m


def csbez_margin(
    x: ArrayLike,
    y: ArrayLike,
    heading: ArrayLike,
    speed: ArrayLike,
    threat_x: ArrayLike,
    threat_y: ArrayLike,
    threat_heading: ArrayLike,
    threat_speed: ArrayLike,
    turn_radius: ArrayLike,
    threat_range: ArrayLike,
) -> Array:
    """The CSBEZ margin z. The pursuer can catch the aircraft where z <= 0.

    Angles are radians counter-clockwise from x, and lengths are in any one unit. The arguments
    broadcast, and z is NaN wherever one of them is not finite.
    """
    own = (x, y, heading, speed)
    threat = (threat_x, threat_y, threat_heading, threat_speed, turn_radius, threat_range)
    values = np.stack(np.broadcast_arrays(*own, *threat), axis=-1, dtype=float)
    if (values[..., 7] <= 0).any() or (values[..., 8:] < 0).any():
        raise ValueError("threat_speed must be above 0, and turn_radius and threat_range not below")
    finite = np.isfinite(values).all(axis=-1)
    margins = np.full(finite.shape, np.nan)
    margins[finite] = _margins_m(values[finite])
    return margins[()]
