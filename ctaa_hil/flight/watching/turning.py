"""Measures an aircraft's lag and gain while we steer it."""

import cmath
import math
from collections import deque

import numpy as np

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from ctaa_hil.estimation.turning import MOST_GAIN, TurnFit, fit_samples

_KEPT_SETPOINTS = 450  # 45 s of them
_FIT_PERIOD_S = 2.0
_LEAST_SPAN_S = 12.0  # in less, any slow swing of the course can pass for a long lag
_LEAST_ROLL, _ROLL_SETPOINTS = 0.75, 40  # a change of this share of a full turn, within 4 s
_ANSWER_SETPOINTS = 30  # a roll counts once the aircraft has had these 3 s to answer it
_LAG_DOUBT_S, _LAG_DOUBT_SHARE = 0.3, 0.25  # a fit that leaves more doubt than this is not used
_LEAST_FIT = 0.8


class TurningWatch:
    """Keeps `measured`: the longest lag that the aircraft has shown, and its latest gain.

    The longest lag counts, as an aircraft that is slow to roll lags most in its largest turns.
    """

    def __init__(self) -> None:
        self.measured: TurnFit | None = None
        self._samples: deque[tuple[float, float, float]] = deque(maxlen=_KEPT_SETPOINTS)
        self._fitted_at_s = -math.inf

    def note_setpoint(self, at: Position, driver: Driver, wind_mps: complex) -> None:
        # A plane that crabs into the wind turns its course with only a part of its lift.
        crab_rad = cmath.phase(complex(*at.velocity_mps) - wind_mps) - at.course_rad
        commanded = driver.commanded_rps * (math.cos(crab_rad) if wind_mps else 1.0)
        self._samples.append((at.boot_s, commanded, at.course_rad))
        is_short = at.boot_s < self._samples[0][0] + _LEAST_SPAN_S
        if is_short or at.boot_s < self._fitted_at_s + _FIT_PERIOD_S:
            return
        self._fitted_at_s = at.boot_s
        times_s, commanded_rps, course_rad = np.array(self._samples).T
        is_sliding_out = len(times_s) == _KEPT_SETPOINTS  # the oldest roll may be only half there
        answered_rps = commanded_rps[_ROLL_SETPOINTS if is_sliding_out else 0 : -_ANSWER_SETPOINTS]
        changes_rps = np.abs(answered_rps[_ROLL_SETPOINTS:] - answered_rps[:-_ROLL_SETPOINTS])
        # Without a real roll, the commands only answer gusts, and show nothing about the lag.
        if (changes_rps > _LEAST_ROLL * driver.envelope.max_turn_rate_rps).any():
            self._take(fit_samples(times_s, commanded_rps, course_rad))

    def restart(self) -> None:
        """Forgets the recent turns, which something other than our commands has shaped."""
        self._samples.clear()

    def _take(self, fit: TurnFit | None) -> None:
        if fit is None or fit.fit < _LEAST_FIT or fit.gain >= MOST_GAIN:
            return
        if fit.lag_doubt_s <= _LAG_DOUBT_S + _LAG_DOUBT_SHARE * fit.lag_s:
            longest_s = max(fit.lag_s, self.measured.lag_s if self.measured else 0.0)
            self.measured = fit._replace(lag_s=longest_s)
