"""The standard atmosphere, a day that is warmer or colder than it, and its turbulence."""

import math

HOT_DAY_K = 20.0  # above standard. Room is sized for this, unless the day's temperature is given
GUST_SIGMAS = 2.0  # a gust, as a mission states it, is this many times the turbulence's RMS
_SEA_LEVEL_K, _LAPSE_K_PER_M, _ZERO_C_K = 288.15, 0.0065, 273.15
_FOOT_M = 0.3048


def standard_temperature_c(altitude_msl_m: float) -> float:
    return _SEA_LEVEL_K - _ZERO_C_K - _LAPSE_K_PER_M * altitude_msl_m


def warmer_share(altitude_msl_m: float, warmer_k: float) -> float:
    """By what share the air has expanded. A barometer reads a height that much too small."""
    return warmer_k / (standard_temperature_c(altitude_msl_m) + _ZERO_C_K)


def true_per_indicated(altitude_msl_m: float, warmer_k: float = 0.0) -> float:
    """The ratio of true to indicated airspeed, with the standard pressure at sea level."""
    cooling = _LAPSE_K_PER_M * min(altitude_msl_m, 11_000) / (_SEA_LEVEL_K + warmer_k)
    return math.sqrt(1 + warmer_k / _SEA_LEVEL_K) * math.pow(1 - cooling, -2.128)


def gust_time_s(height_m: float, speed_mps: float) -> float:
    """How long a level gust lasts, by the Dryden model of MIL-F-8785C."""
    height_ft = min(max(height_m / _FOOT_M, 10.0), 1000.0)
    return _FOOT_M * height_ft / math.pow(0.177 + 0.000823 * height_ft, 1.2) / max(speed_mps, 1.0)
