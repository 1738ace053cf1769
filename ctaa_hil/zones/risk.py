"""The paper's risk model: a number from 0 to 1 for one aircraft and one threat."""

import math

from ctaa_hil.compiled import kernel
from ctaa_hil.records import AircraftRecord, ThreatRecord

_STEEPNESS_PER_RANGE = 7.5  # the paper's k = 2.5 at R = 3
_FRONTAL_GAIN = 0.35  # the paper's beta


@kernel
def logistic_risk(own: AircraftRecord, threat: ThreatRecord) -> float:
    east_m, north_m = own.east_m - threat.east_m, own.north_m - threat.north_m
    distance_m = math.sqrt(east_m * east_m + north_m * north_m)
    ahead_m = east_m * math.cos(threat.heading_rad) + north_m * math.sin(threat.heading_rad)
    cos_bearing = ahead_m / distance_m if distance_m > 0 else 1.0
    depth = 1 + _FRONTAL_GAIN * cos_bearing - distance_m / threat.range_m
    return 1 / (1 + math.exp(min(-_STEEPNESS_PER_RANGE * depth, 700.0)))
