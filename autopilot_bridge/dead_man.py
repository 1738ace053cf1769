"""Our end of the dead man's handle. dead_man.lua is the autopilot's end.

We signal by moving three auxiliary switches, and the script reports where it sees two of them.
Their numbers are those of a second gimbal's RC inputs. ArduPilot reads those inputs straight from
the receiver, so a command that names one moves nothing. The numbers meant for scripts would not do,
as another script may act on any of them.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from autopilot_bridge.commands import Command
from autopilot_bridge.messages import mavlink, text_of

HELLO, PULSE, ACTION = SWITCHES = (215, 216, 217)
_POSITIONS = 3
_REPORT, _HARMFUL_SCRIPTS_REPORT = "CTAA_HEARS", "CTAA_DEAD"
_SILENT_AFTER_S = 8.0  # it reports once a second
_HELLO_PERIOD_S, _RETRY_S = 1.0, 0.5
_PULSE_PERIOD_S = 0.15  # so, with every second setpoint


class OnSilence(IntEnum):
    """What the script is to do if our pulses stop."""

    NOTHING = 0
    HOLD = 1
    RETURN = 2


class DeadMansHandle:
    """Sends nothing to an aircraft on which the script has not reported."""

    def __init__(self, send: Callable[..., None], clock: Callable[[], float]) -> None:
        self.has_ever_run = False
        self.switch_is_in_use = False  # by an RC channel, so the script stays idle
        self.is_old_script_loaded = False  # release 0.3.0's, which can crash the autopilot
        self._send, self._clock = send, clock
        self._wanted: OnSilence | None = None  # None leaves it as an earlier process set it
        self._reported_action = self._pulse = 0
        self._hello: int | None = None  # the position that we wait to see reported
        self._reported_at_s = self._answered_at_s = -math.inf
        self._sent_at_s = dict.fromkeys(SWITCHES, -math.inf)

    @property
    def is_loaded(self) -> bool:
        return self._clock() < self._reported_at_s + _SILENT_AFTER_S

    @property
    def is_running(self) -> bool:
        """Whether the script has lately shown that it hears us."""
        return self._clock() < self._answered_at_s + _SILENT_AFTER_S

    def hear(self, named_value: Any) -> None:
        name, value = text_of(named_value.name), named_value.value
        self.is_old_script_loaded |= name == _HARMFUL_SCRIPTS_REPORT
        if name != _REPORT or not math.isfinite(value):
            return
        self._reported_at_s, self.switch_is_in_use = self._clock(), value < 0
        if self.switch_is_in_use:
            return
        self._reported_action, hello = divmod(round(value), 10)
        if hello == self._hello:
            self._answered_at_s, self.has_ever_run = self._clock(), True
        self._hello = (hello + 1) % _POSITIONS

    def feed(self, on_silence: OnSilence) -> None:
        """Call it after each setpoint."""
        self._wanted = on_silence
        if self._move(PULSE, self._pulse, _PULSE_PERIOD_S):
            self._pulse = (self._pulse + 1) % _POSITIONS

    def release(self) -> None:
        """Has the script leave the aircraft in GUIDED, as someone else now commands it there."""
        self._wanted = OnSilence.NOTHING

    def maintain(self) -> None:
        if self._wanted not in (None, self._reported_action):
            self._move(ACTION, self._wanted, _RETRY_S)
        if self._hello is not None:
            self._move(HELLO, self._hello, _HELLO_PERIOD_S)

    def _move(self, switch: int, position: int, period_s: float) -> bool:
        now_s = self._clock()
        is_due = now_s >= self._sent_at_s[switch] + period_s
        if not is_due or not self.is_loaded or self.switch_is_in_use:
            return False
        self._sent_at_s[switch] = now_s
        self._send(*Command(mavlink.MAV_CMD_DO_AUX_FUNCTION, (switch, position)).message())
        return True
