"""The air that simulated aircraft fly in."""

import cmath
import math
import random
from collections.abc import Mapping
from typing import NamedTuple

from autopilot_bridge.geodesy import compass_deg, from_compass_rad

TRUE_PITOT_RATIO = 1.99  # a value of SIM_ARSPD_RATIO
PITOT_NOISE = 0.015  # of the speed
STATIC_PORT_PRESSURE = -0.1  # of the dynamic pressure, as inside a fuselage
_FULL_WIND_M, _GUST_STEP_S = 60.0, 0.5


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


class Gusts:
    """Dryden turbulence in the level plane, as changes to a simulator's wind parameters.

    SITL's own turbulence is too quick to move an aircraft, and is only added to it.
    """

    def __init__(self, chance: random.Random) -> None:
        self._chance, self._gust = chance, 0j  # which has an RMS of 1 in each direction
        self._due_at_s, self._rms_mps = 0.0, 0.0

    def draw_settings(
        self, now_s: float, mean_mps: complex, rms_mps: float, lasts_s: float
    ) -> dict[str, float]:
        """Returns the wind parameters for a new gust if one is due, or else an empty dict."""
        settings = {}
        if rms_mps != self._rms_mps:
            self._rms_mps = rms_mps
            settings = {"SIM_WIND_TURB": rms_mps / 2, "SIM_WIND_TC": _GUST_STEP_S}
        if not rms_mps or now_s < self._due_at_s:
            return settings
        self._due_at_s, kept = now_s + _GUST_STEP_S - 0.01, math.exp(-_GUST_STEP_S / lasts_s)
        fresh = complex(self._chance.gauss(), self._chance.gauss())
        self._gust = kept * self._gust + math.sqrt(1 - kept**2) * fresh
        speed_mps, from_rad = cmath.polar(-mean_mps - rms_mps * self._gust)
        return settings | {"SIM_WIND_SPD": speed_mps, "SIM_WIND_DIR": compass_deg(from_rad)}
