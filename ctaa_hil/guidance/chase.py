"""Tells from its track that a threat has given chase, and how far it can still reach.

A zone is where a threat could reach with its whole range. One that has set off has less left at
every moment, so there may be a way out that its zone does not show, however it steers.
"""

import cmath
import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import AircraftRecord, Array, ThreatRecord, ThreatTable, each_index
from ctaa_hil.zones.csbez import path_length_m

_CHASING_SHARE = 0.5  # a threat at this share of its zone's speed may be chasing


class Chases:
    """Counts the distance that each threat has flown since it was last seen to be slow."""

    def __init__(self) -> None:
        self._chased_m, self._time_s = np.empty((0, 0)), 0.0

    def ranges_left_m(self, time_s: float, threats: ThreatTable) -> Array:
        """The most that each threat can have left of its range, or NaN if it is not chasing.

        It is negative for one that has outlasted its range. Ask once at each step, in order.
        """
        if self._chased_m.shape != threats.shape or time_s < self._time_s:
            self._chased_m = np.full(threats.shape, np.nan)
        _count(threats, time_s - self._time_s, self._chased_m)
        self._time_s = time_s
        return np.asarray(threats["range_m"] - self._chased_m)


@kernel
def _count(threats: ThreatTable, step_s: float, chased_m: Array) -> None:
    for index in each_index(threats.shape):
        threat = threats[index]
        if not threat.active:
            continue
        if threat.speed_mps < _CHASING_SHARE * threat.zone_speed_mps:
            chased_m[index] = math.nan
        elif math.isnan(chased_m[index]):  # it has been this fast at least since its report
            chased_m[index] = threat.speed_mps * threat.age_s
        else:
            chased_m[index] += threat.speed_mps * step_s


@kernel
def escape_margins_m(
    own: AircraftRecord,
    threat: ThreatRecord,
    left_m: float,
    places_m: Array,
    flown: Array,
    step_s: float,
) -> Array:
    """The least by which each manoeuvre stays beyond the threat's reach, until the chase must end.

    `places_m` and `flown` are as `roll_out` fills them.
    """
    lasts_s, facing = left_m / threat.speed_mps, cmath.rect(1.0, threat.heading_rad)
    threat_m = complex(threat.east_m, threat.north_m)
    fastest_mps = max(threat.speed_mps, threat.zone_speed_mps)
    margins_m = np.full(flown.shape[1], math.inf)
    for k in range(math.ceil(min(lasts_s / step_s, len(flown)))):
        for m in range(len(margins_m)):
            share = min(lasts_s / step_s - k, flown[k, m])  # of the step, that both are flying
            if share > 0:
                from_m = complex(own.east_m, own.north_m) if k == 0 else _at(places_m, k - 1, m)
                at_m = from_m + share * (_at(places_m, k, m) - from_m)
                way_m = _way_to_capture_m((at_m - threat_m) * facing.conjugate(), threat)
                reach_m = min(fastest_mps * step_s * (k + share), left_m)
                margins_m[m] = min(margins_m[m], way_m - reach_m)
    return margins_m


@kernel
def _way_to_capture_m(offset_m: complex, threat: ThreatRecord) -> float:
    """How far the threat must fly to capture an aircraft at this offset, in its own frame."""
    radius_m, capture_m = threat.turn_radius_m, threat.capture_radius_m
    way_m = path_length_m(offset_m.real, offset_m.imag, radius_m) - capture_m
    # It cannot turn onto a place inside its turning circle, but may pass near enough to one.
    centre_m = complex(0.0, math.copysign(radius_m, offset_m.imag))
    if 0 < abs(offset_m - centre_m) < radius_m:
        near_m = offset_m + capture_m * (offset_m - centre_m) / abs(offset_m - centre_m)
        way_m = min(way_m, path_length_m(near_m.real, near_m.imag, radius_m) - capture_m)
    return way_m


@kernel
def _at(places_m: Array, step: int, manoeuvre: int) -> complex:
    return complex(places_m[step, 0, manoeuvre], places_m[step, 1, manoeuvre])
