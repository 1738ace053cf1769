"""Adds an aircraft's sensor readings to its track, leaving out impossible values."""

import math

import numpy as np

from autopilot_bridge.logs.model import Array, Series, Track

# Outside these a value is damaged, or is the firmware's way to say "unknown".
_RANGES = {
    "own_bank_rad": (-math.radians(85), math.radians(85)),
    "roll_rad": (-3.15, 3.15),
    "airspeed_mps": (0.0, 300.0),
    "wind_mps": (0.0, 100.0),
    "wind_from_deg": (0.0, 360.0),
    "battery_percent": (0.0, 100.0),
    "battery_volts": (0.1, 200.0),
}


def add_reading(track: Track, name: str, boot_s: Array, values: Array) -> None:
    """Stores the values that are in range as a series. If none is, no series is added."""
    least, most = _RANGES[name]
    values = values.astype(float)
    sound = np.flatnonzero((least <= values) & (values <= most))
    if (boot_s[1:] < boot_s[:-1]).any():
        sound = sound[np.argsort(boot_s[sound], kind="stable")]
    if len(sound):
        track.series[name] = Series(boot_s[sound], values[sound])
