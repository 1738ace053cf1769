"""How an airframe follows a command. `calibrate` fits this model, and the twin flies it."""

from ctaa_hil.compiled import kernel


@kernel
def followed(value: float, wanted: float, lag_s: float, most_per_s: float, step_s: float) -> float:
    """The value one step later: it closes on `wanted` with a lag, and no faster than a limit."""
    change = (wanted - value) * step_s / (step_s + lag_s)
    return value + min(max(change, -most_per_s * step_s), most_per_s * step_s)
