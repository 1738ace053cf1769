"""The air that simulated aircraft fly in."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from autopilot_bridge.geodesy import from_compass_rad

GUST_SIGMAS = 2.0  # a gust, as a mission states it, is this many times the turbulence's RMS
_FULL_WIND_M = 60.0


class Weather(NamedTuple):
    wind_mps: complex  # the mean, toward east + j north
    gust_rms_mps: float  # in each level direction
    warmer_k: float  # than the standard atmosphere


def wind_of(parameters: Mapping[str, float]) -> complex:
    from_rad = from_compass_rad(parameters.get("SIM_WIND_DIR", 0.0))
    return -cmath.rect(parameters.get("SIM_WIND_SPD", 0.0), from_rad)


def share_of_wind(height_m: float) -> float:
    """The ground slows the wind. This is the profile that ArduPilot SITL has by default."""
    return math.sqrt(min(max(height_m, 0.0) / _FULL_WIND_M, 1.0))
