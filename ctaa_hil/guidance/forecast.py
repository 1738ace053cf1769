"""Where a threat is expected to be, from what is seen of it now and any route that is known."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array, ThreatRecord

_OFF_ROUTE_RANGES = 0.25
_CHASING_SHARE = 0.75  # a threat at this share of its zone's speed is taken to be chasing
# A threat with no known route is expected to go on about this far, since a patrol turns back.
_PATROL_CARRY_RANGES, _CHASE_CARRY_RANGES = 0.5, 1.0


def laps_m(routes_m: Sequence[Array | None]) -> Array:
    """Each known route, out and back, as a row of complex corners that is padded with NaN."""
    longest = max((len(route_m) for route_m in routes_m if route_m is not None), default=1)
    laps = np.full((len(routes_m), 2 * longest - 1), np.nan, complex)
    for lap, route_m in zip(laps, routes_m, strict=True):
        if route_m is not None:
            corners = route_m @ (1, 1j)
            lap[: 2 * len(corners) - 1] = np.concatenate([corners, corners[-2::-1]])
    return laps


@kernel
def _locate(threat: ThreatRecord, lap_m: Array) -> tuple[int, float, int]:
    """Returns the threat's leg of its lap (-1 if off it), the distance along, and the leg count."""
    place_m = complex(threat.east_m - threat.shift_east_m, threat.north_m - threat.shift_north_m)
    facing = cmath.rect(1.0, threat.heading_rad)
    best, best_along_m, least_m, legs = -1, 0.0, _OFF_ROUTE_RANGES * threat.range_m, 0
    while legs + 1 < len(lap_m) and not math.isnan(lap_m[legs + 1].real):
        leg_m = lap_m[legs + 1] - lap_m[legs]
        unit = leg_m / abs(leg_m)
        along_m = min(max(((place_m - lap_m[legs]) / unit).real, 0.0), abs(leg_m))
        miss_m = abs(lap_m[legs] + unit * along_m - place_m)
        if miss_m < least_m and (facing / unit).real > 0.5:
            best, best_along_m, least_m = legs, along_m, miss_m
        legs += 1
    return best, best_along_m, legs


@kernel
def forecast(
    threat: ThreatRecord, lap_m: Array, step_s: float, moved_m: Array, facings: Array
) -> bool:
    """Fills `moved_m` and `facings` with the threat's displacement and facing after each step.

    Returns whether the threat is following its known route.
    """
    facing = cmath.rect(1.0, threat.heading_rad)
    is_chasing = threat.speed_mps >= _CHASING_SHARE * threat.zone_speed_mps
    leg, along_m, legs = _locate(threat, lap_m)
    if leg < 0:
        carry_m = threat.range_m * (_CHASE_CARRY_RANGES if is_chasing else _PATROL_CARRY_RANGES)
        for k in range(len(moved_m)):
            moved_m[k] = facing * carry_m * math.tanh(threat.speed_mps * step_s * (k + 1) / carry_m)
            facings[k] = facing
        return False
    lap_length_m = np.abs(np.diff(lap_m[: legs + 1])).sum()
    leg_m = lap_m[leg + 1] - lap_m[leg]
    start_m = lap_m[leg] + leg_m / abs(leg_m) * along_m
    for k in range(len(moved_m)):
        along_m += threat.speed_mps * step_s % lap_length_m
        while along_m >= abs(leg_m):
            along_m, leg = along_m - abs(leg_m), (leg + 1) % legs
            leg_m = lap_m[leg + 1] - lap_m[leg]
        facings[k] = leg_m / abs(leg_m)
        moved_m[k] = lap_m[leg] + facings[k] * along_m - start_m
    return True
