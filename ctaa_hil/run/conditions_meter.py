"""Gathers the conditions of one aircraft's run, in flight or from a log."""

import cmath
import math
from collections import deque

from autopilot_bridge.atmosphere import true_per_indicated
from autopilot_bridge.geodesy import compass_deg, wrap_rad
from autopilot_bridge.state import Position
from ctaa_hil.estimation.sensors import SensorChecks
from ctaa_hil.estimation.turning import TurnFit
from ctaa_hil.run.conditions import TURN_SPAN_S, Conditions

_CALM_MPS = 0.25
_LEAST_TIMED_S = 2.0  # a shorter run has no rate to speak of


class _Mean:
    def __init__(self) -> None:
        self.count, self.value = 0, 0j

    @property
    def size(self) -> float | None:
        return abs(self.value) if self.count else None

    def add(self, value: complex) -> None:
        self.count += 1
        self.value += (value - self.value) / self.count


class ConditionsMeter:
    """Gathers one aircraft's conditions, from its start until its outcome."""

    def __init__(self) -> None:
        self.steered_for_s = 0.0
        self._steered_at_s: float | None = None
        self._steps, self._longest_gap_s = 0, 0.0
        self._wind_mps, self._wind_sigma_mps = _Mean(), _Mean()
        self._airspeed_mps, self._airspeed_sigma_mps = _Mean(), _Mean()
        self._true_airspeed_mps = _Mean()
        self._track: deque[Position] = deque()
        self._fastest_turn_dps: float | None = None
        self._gust_rms_mps: float | None = None
        self._air_change_mps: float | None = None
        self._jump_m: float | None = None
        self._height_error_m: float | None = None
        self._airspeed_error_mps: float | None = None

    def note_setpoint(self, boot_s: float) -> None:
        """`boot_s` is the time of the position that the setpoint was worked out from."""
        if self._steered_at_s is not None:
            gap_s = boot_s - self._steered_at_s
            self._steps, self.steered_for_s = self._steps + 1, self.steered_for_s + gap_s
            self._longest_gap_s = max(self._longest_gap_s, gap_s)
        self._steered_at_s = boot_s

    def note_end(self, boot_s: float) -> None:
        """Counts the time since the last setpoint as a gap, since the run may have ended in one."""
        if self._steered_at_s is not None:
            self._longest_gap_s = max(self._longest_gap_s, boot_s - self._steered_at_s)

    def skip_to(self, boot_s: float | None) -> None:
        """Counts the next gap from this time, or not at all."""
        self._steered_at_s = boot_s

    def note_sensors(self, at: Position, sensors: SensorChecks) -> None:
        self._jump_m = max(self._jump_m or 0.0, sensors.place.doubt_m)
        self._height_error_m = _farther(self._height_error_m, sensors.height.error_m)
        if (air := sensors.air) is None:
            return
        self._note_turn(at)
        if air.wind_mps is not None:
            self._wind_mps.add(air.wind_mps)
        if air.is_sensed or air.wind_mps is not None:
            self._airspeed_mps.add(air.corrected_mps)
        if (sigma_mps := air.sigma_mps) is not None:
            self._airspeed_sigma_mps.add(sigma_mps)
        if air.fit:
            self._wind_sigma_mps.add(air.fit.wind_sigma_mps)
            sea_level_mps = air.fit.scale * (air.indicated_mps if air.is_sensed else 1.0)
            self._true_airspeed_mps.add(sea_level_mps * true_per_indicated(at.altitude_msl_m))
            self._gust_rms_mps = air.fit.gust_rms_mps
        if air.is_sensed:
            self._air_change_mps = _farther(self._air_change_mps, air.change_mps)
        self._airspeed_error_mps = _farther(self._airspeed_error_mps, air.error_mps)

    def _note_turn(self, at: Position) -> None:
        self._track.append(at)
        while (span_s := at.boot_s - self._track[0].boot_s) >= TURN_SPAN_S:
            turn_rps = abs(wrap_rad(at.course_rad - self._track.popleft().course_rad)) / span_s
            self._fastest_turn_dps = _farther(self._fastest_turn_dps, math.degrees(turn_rps))

    def read(self, delay_s: float | None = None, turning: TurnFit | None = None) -> Conditions:
        is_timed = self.steered_for_s >= _LEAST_TIMED_S
        roll_dps = math.degrees(turning.roll_rate_rps) if turning else math.inf
        return Conditions(
            wind_mps=_rounded(self._wind_mps.size),
            wind_from_deg=_from_deg(self._wind_mps.value) if self._wind_mps.count else None,
            airspeed_mps=_rounded(self._airspeed_mps.size),
            position_rate_hz=_rounded(self._steps / self.steered_for_s if is_timed else None),
            longest_gap_s=_rounded(self._longest_gap_s if self._steps else None, 2),
            largest_jump_m=_rounded(self._jump_m),
            height_error_m=_rounded(self._height_error_m),
            airspeed_error_mps=_rounded(self._airspeed_error_mps),
            link_delay_s=_rounded(delay_s, 2),
            turn_lag_s=_rounded(turning.lag_s if turning else None, 2),
            turn_gain=_rounded(turning.gain if turning else None, 2),
            wind_sigma_mps=_rounded(self._wind_sigma_mps.size, 2),
            gust_rms_mps=_rounded(self._gust_rms_mps),
            airspeed_sigma_mps=_rounded(self._airspeed_sigma_mps.size, 2),
            true_airspeed_mps=_rounded(self._true_airspeed_mps.size),
            air_change_mps=_rounded(self._air_change_mps),
            turn_lag_sigma_s=_rounded(turning.lag_sigma_s if turning else None, 2),
            turn_gain_sigma=_rounded(turning.gain_sigma if turning else None, 2),
            fastest_turn_dps=_rounded(self._fastest_turn_dps),
            roll_rate_dps=_rounded(roll_dps if math.isfinite(roll_dps) else None),
        )


def _from_deg(wind_mps: complex) -> float:
    """A calm is from 0, as in a weather report."""
    return round(compass_deg(cmath.phase(-wind_mps))) % 360 if abs(wind_mps) > _CALM_MPS else 0


def _farther(first: float | None, second: float | None) -> float | None:
    """Whichever is farther from zero."""
    return max((each for each in (first, second) if each is not None), key=abs, default=None)


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # which turns -0.0 into 0.0
