"""Tells from its track that a threat has given chase, and how far it can still reach.

A zone is where a threat could reach with its whole range. One that has set off has less left at
every moment, so its zone must not be carried along with it. Nothing is assumed of how it steers.
"""

import cmath
import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import AircraftRecord, Array, ThreatRecord, ThreatTable, each_index
from ctaa_hil.zones.csbez import path_length_m

CHASING_SHARE = 0.75  # a threat at this share of its zone's speed is taken to be chasing
_OVERRUN_SHARE = 1.1  # one that is seen to chase for this share of its range does not keep to it
# In place of the distance that a threat has chased.
_WAITING, _ALWAYS_FAST = -1.0, math.inf


class Chases:
    """Counts the distance that each threat has flown since it sped up."""

    def __init__(self) -> None:
        self._chased_m, self._time_s = np.empty((0, 0)), 0.0

    def ranges_left_m(self, time_s: float, threats: ThreatTable) -> Array:
        """Takes each step's tracks. A threat that is on no chase of known length has NaN."""
        if self._chased_m.shape != threats.shape or time_s < self._time_s:
            self._chased_m, self._left_m = np.full(threats.shape, _WAITING), np.empty(threats.shape)
        _count(threats, time_s, time_s - self._time_s, self._chased_m, self._left_m)
        self._time_s = time_s
        return self._left_m


@kernel
def _count(
    threats: ThreatTable, time_s: float, step_s: float, chased_m: Array, left_m: Array
) -> None:
    for index in each_index(threats.shape):
        threat, left_m[index] = threats[index], math.nan
        if not threat.active:
            continue
        if threat.speed_mps < CHASING_SHARE * threat.zone_speed_mps:
            chased_m[index] = _WAITING
            continue
        since_report_m = threat.speed_mps * threat.age_s
        if threat.age_s >= time_s:  # so it was this fast when the run began
            chased_m[index] = _ALWAYS_FAST
        elif chased_m[index] == _WAITING:  # it may have set off earlier, and then has less left
            chased_m[index] = since_report_m
        else:
            chased_m[index] += threat.speed_mps * step_s
        if chased_m[index] - since_report_m < _OVERRUN_SHARE * threat.range_m:
            left_m[index] = threat.range_m - chased_m[index]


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
    margins_m = np.full(flown.shape[1], math.inf)
    for k in range(math.ceil(min(lasts_s / step_s, len(flown)))):
        for m in range(len(margins_m)):
            share = min(lasts_s / step_s - k, flown[k, m])  # of the step, that both are flying
            if share > 0:
                from_m = complex(own.east_m, own.north_m) if k == 0 else _at(places_m, k - 1, m)
                at_m = from_m + share * (_at(places_m, k, m) - from_m)
                offset_m = (at_m - threat_m) * facing.conjugate()
                way_m = path_length_m(offset_m.real, offset_m.imag, threat.turn_radius_m)
                reach_m = min(threat.zone_speed_mps * step_s * (k + share), left_m)
                margins_m[m] = min(margins_m[m], way_m - reach_m - threat.capture_radius_m)
    return margins_m


@kernel
def _at(places_m: Array, step: int, manoeuvre: int) -> complex:
    return complex(places_m[step, 0, manoeuvre], places_m[step, 1, manoeuvre])
