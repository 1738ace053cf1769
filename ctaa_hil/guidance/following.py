"""How an airframe follows a command. `calibrate` fits this model, and the twin flies it."""

import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array


@kernel
def followed(value: float, wanted: float, lag_s: float, most_per_s: float, step_s: float) -> float:
    """The value one step later: it closes on `wanted` with a lag, and no faster than a limit."""
    change = (wanted - value) * step_s / (step_s + lag_s)
    return value + min(max(change, -most_per_s * step_s), most_per_s * step_s)


@kernel
def followed_series(wanted: Array, lag_s: float, most_per_s: float, step_s: float) -> Array:
    """Follows a command at each step. After a NaN, it begins again settled on the next command."""
    values, value = np.empty(len(wanted)), math.nan
    for n in range(len(wanted)):
        if math.isnan(value) or math.isnan(wanted[n]):
            value = wanted[n]
        else:
            value = followed(value, wanted[n], lag_s, most_per_s, step_s)
        values[n] = value
    return values
