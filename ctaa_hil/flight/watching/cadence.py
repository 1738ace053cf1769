"""How regularly our setpoints really go out, whether the link or this computer holds them up."""

from collections import deque

from autopilot_bridge.streams import POSITION_RATE_HZ
from ctaa_hil.run.conditions import LEAST_RATE_HZ

_WINDOW_S = 20.0
_USUAL_GAP_S = 2.5 / POSITION_RATE_HZ  # the guard's margin covers one lost position


class Cadence:
    """Looks at the last 20 s of setpoints."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None  # None until we have steered for that long
        self.extra_wait_s = 0.0  # by how much the longest gap exceeded the usual one
        self._times_s: deque[float] = deque()
        self._long_gaps_s: deque[tuple[float, float]] = deque()  # when each ended, and its length

    @property
    def is_starved(self) -> bool:
        return self.rate_hz is not None and self.rate_hz < LEAST_RATE_HZ

    def note_setpoint(self, boot_s: float) -> None:
        times_s, gaps_s = self._times_s, self._long_gaps_s
        if times_s and boot_s - times_s[-1] > _USUAL_GAP_S:
            gaps_s.append((boot_s, boot_s - times_s[-1]))
        times_s.append(boot_s)
        while times_s[0] < boot_s - _WINDOW_S:
            times_s.popleft()
            self.rate_hz = len(times_s) / _WINDOW_S
        while gaps_s and gaps_s[0][0] < boot_s - _WINDOW_S:
            gaps_s.popleft()
        self.extra_wait_s = max(gap_s for _, gap_s in gaps_s) - _USUAL_GAP_S if gaps_s else 0.0
