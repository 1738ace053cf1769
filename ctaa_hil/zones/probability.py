"""The probability of being in a zone, when a threat's state is known only to within a spread.

The linearised and the unscented model both take the margin z to be normally distributed. They
differ in how they find its mean and standard deviation.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ctaa_hil.compiled import kernel, kernel_for_simd
from ctaa_hil.records import AircraftRecord, Array, ThreatRecord
from ctaa_hil.zones.csbez import relative_margin_m

LOGISTIC, LINEARISED, UNSCENTED = range(3)
RISK_MODELS = ("logistic", "linearised", "unscented")
_AXES = 6  # east, north, heading, speed, range and turn radius
_NUDGE_SIGMAS = 1e-4
_LEAST_SHARE = 0.05  # a sigma point's speed, range and turn radius stay positive


class ZoneShape(NamedTuple):
    speed_mps: float
    range_m: float
    turn_radius_m: float


@kernel_for_simd
def margins_along(
    places_m: Array,
    velocities_mps: Array,
    threat_m: complex,
    facing: complex,
    zone: ZoneShape,
    margins_m: Array,
) -> None:
    """Fills `margins_m` with the margin z of many aircraft states against one threat.

    `places_m` and `velocities_mps` each have a row for east and a row for north.
    """
    range_m, turn_radius_m, slowness = zone.range_m, zone.turn_radius_m, 1 / zone.speed_mps
    for n in range(len(margins_m)):
        margins_m[n] = relative_margin_m(
            places_m[0, n] - threat_m.real,
            places_m[1, n] - threat_m.imag,
            velocities_mps[0, n] * slowness,
            velocities_mps[1, n] * slowness,
            facing.real,
            facing.imag,
            turn_radius_m,
            range_m,
        )


@kernel
def _sigma_point(
    threat: ThreatRecord, moved_m: complex, facing: complex, axis: int, sigmas: float
) -> tuple[complex, complex, ZoneShape]:
    """Returns the threat's place, facing and zone, with one axis moved by `sigmas` deviations.

    An error in heading or speed shifts the place more, the farther the threat has moved.
    """
    shift_m = threat.sigma_position_m * sigmas * complex(1.0 * (axis == 0), 1.0 * (axis == 1))
    turn = cmath.rect(1.0, threat.sigma_heading_rad * sigmas * (axis == 2))
    faster = 1 + threat.sigma_speed_mps / threat.zone_speed_mps * sigmas * (axis == 3)
    farther = 1 + threat.sigma_range_m / threat.range_m * sigmas * (axis == 4)
    wider = 1 + threat.sigma_turn_radius_m / threat.turn_radius_m * sigmas * (axis == 5)
    zone = ZoneShape(
        threat.zone_speed_mps * max(faster, _LEAST_SHARE),
        threat.range_m * max(farther, _LEAST_SHARE),
        threat.turn_radius_m * max(wider, _LEAST_SHARE),
    )
    place_m = complex(threat.east_m, threat.north_m) + shift_m + moved_m * turn * faster
    return place_m, facing * turn, zone


@kernel
def margin_moments(
    places_m: Array,
    velocities_mps: Array,
    threat: ThreatRecord,
    moved_m: complex,
    facing: complex,
    model: int,
    out_m: Array,
) -> None:
    """Finds the mean and standard deviation of the margin z, for many aircraft states.

    The threat has moved by `moved_m` since it was seen, and now points along `facing`. `out_m` has
    four rows: the mean, the standard deviation, and two of scratch space. Any states beyond its
    columns are ignored.
    """
    mean_m, spread_m, above_m, below_m = out_m[0], out_m[1], out_m[2], out_m[3]
    place_m, _, zone = _sigma_point(threat, moved_m, facing, 0, 0.0)
    margins_along(places_m, velocities_mps, place_m, facing, zone, mean_m)
    spread_m[:] = 0.0
    if model == LOGISTIC:
        return
    sigmas = _NUDGE_SIGMAS if model == LINEARISED else math.sqrt(_AXES)
    bias_m = np.zeros(len(mean_m))
    for axis in range(_AXES):
        for side, margins_m in ((sigmas, above_m), (-sigmas, below_m)):
            place_m, turned, zone = _sigma_point(threat, moved_m, facing, axis, side)
            margins_along(places_m, velocities_mps, place_m, turned, zone, margins_m)
        for n in range(len(mean_m)):
            up_m, down_m = above_m[n] - mean_m[n], below_m[n] - mean_m[n]
            if model == LINEARISED:
                spread_m[n] += ((up_m - down_m) / (2 * sigmas)) ** 2
            else:  # twelve sigma points of equal weight, which is kappa = 0
                bias_m[n] += (up_m + down_m) / (2 * _AXES)
                spread_m[n] += (up_m**2 + down_m**2) / (2 * _AXES)
    for n in range(len(mean_m)):
        mean_m[n] += bias_m[n]
        spread_m[n] = math.sqrt(max(spread_m[n] - bias_m[n] ** 2, 0.0))


@kernel
def zone_probability(
    own: AircraftRecord, threat: ThreatRecord, model: int, ahead_s: float
) -> float:
    """Phi(-z / sigma_z), with the threat carried forward in a straight line for `ahead_s`."""
    work = np.empty((8, 1))
    work[0, 0], work[1, 0] = own.east_m, own.north_m
    work[2, 0] = own.speed_mps * math.cos(own.course_rad)
    work[3, 0] = own.speed_mps * math.sin(own.course_rad)
    facing = cmath.rect(1.0, threat.heading_rad)
    moved_m = facing * threat.speed_mps * ahead_s
    margin_moments(work[0:2], work[2:4], threat, moved_m, facing, model, work[4:])
    mean_m, spread_m = work[4, 0], work[5, 0]
    if spread_m <= 0:
        return 1.0 if mean_m <= 0 else 0.0
    return math.erfc(mean_m / spread_m / math.sqrt(2)) / 2
