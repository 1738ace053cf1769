"""What a flight says of itself in each of its heartbeats, packed into `custom_mode`.

A status text is said once and may be lost. This is repeated every second, for the live map.
"""

from typing import NamedTuple

from ctaa_hil.run.events import State

_STATES = (State.STANDBY, State.ENGAGED, State.HOLDING, State.RETURNING, State.RELEASED)
# From the lowest bit up: the state (3 bits), shadow (1), the run (10), and its seconds (18).
_SHADOW_BIT, _RUN_BIT, _SECONDS_BIT = 3, 4, 14


class Pulse(NamedTuple):
    state: State
    is_shadow: bool
    run: int  # its number in the sortie
    run_s: int | None  # None unless this aircraft's run is under way

    @property
    def packed(self) -> int:
        seconds = 0 if self.run_s is None else self.run_s + 1
        first = _STATES.index(self.state) + 1 | self.is_shadow << _SHADOW_BIT
        return first | self.run << _RUN_BIT | seconds << _SECONDS_BIT


def unpacked_pulse(packed: int) -> Pulse | None:
    """None for the 0 that is sent before the pre-flight checks end."""
    if not 0 < (code := packed % (1 << _SHADOW_BIT)) <= len(_STATES):
        return None
    seconds, run = packed >> _SECONDS_BIT, packed % (1 << _SECONDS_BIT) >> _RUN_BIT
    is_shadow = bool(packed >> _SHADOW_BIT & 1)
    return Pulse(_STATES[code - 1], is_shadow, run, seconds - 1 if seconds else None)
