"""The conditions that one aircraft flew its run in, and the limits past which it does not count."""

import cmath
import math
from collections.abc import Sequence

from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.streams import POSITION_RATE_HZ
from ctaa_hil.estimation.sensors import SensorChecks
from ctaa_hil.estimation.turning import TurnFit
from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.events import Event, Faults, Figures

LEAST_RATE_HZ = POSITION_RATE_HZ / 2
MAX_GAP_S = 1.2  # a position older than a second is not steered from
MAX_HEIGHT_ERROR_M = 15.0
MAX_SPEED_ERROR = 0.1  # as a share
_LEAST_JUMP_M, _JUMP_SHARE = 5.0, 0.6
_CALM_MPS = 0.25
_LEAST_TIMED_S = 2.0  # a shorter run has no rate to speak of


class Conditions(JsonModel):
    """docs/results.md describes each field. None is not measured."""

    wind_mps: float | None = None
    wind_from_deg: float | None = None
    airspeed_mps: float | None = None
    position_rate_hz: float | None = None
    longest_gap_s: float | None = None
    largest_jump_m: float | None = None
    height_error_m: float | None = None
    airspeed_error_mps: float | None = None
    link_delay_s: float | None = None
    turn_lag_s: float | None = None
    turn_gain: float | None = None

    @property
    def wind_vector_mps(self) -> complex | None:
        """North + j east, toward where the wind comes from."""
        if self.wind_mps is None or self.wind_from_deg is None:
            return None
        return cmath.rect(self.wind_mps, math.radians(self.wind_from_deg))


def mean_conditions(every: Sequence[Conditions]) -> Conditions:
    """The wind's speed is the mean speed, and its direction is that of the mean wind."""
    means: dict[str, float | None] = {}
    for key in Conditions.model_fields:
        values = [value for each in every if (value := getattr(each, key)) is not None]
        means[key] = round(sum(values) / len(values), 2) if values else None
    if winds_mps := [each.wind_vector_mps for each in every if each.wind_vector_mps is not None]:
        means["wind_from_deg"] = round(math.degrees(cmath.phase(sum(winds_mps)))) % 360
    return Conditions(**means)


def max_jump_m(mission: Mission) -> float:
    """A larger error of position could change an outcome. A smaller one is GPS's own noise."""
    radius_m = min([mission.goal_radius_m, *(each.capture_radius_m for each in mission.threats)])
    return max(_JUMP_SHARE * radius_m, _LEAST_JUMP_M)


def spoilers(mission: Mission, seen: Conditions) -> Faults:
    """The conditions that make a run not valid, each as a mark."""
    found = Faults()
    if abs(error_m := seen.height_error_m or 0.0) > MAX_HEIGHT_ERROR_M:
        found[Event.HEIGHT_OFF] = height_error_figures(error_m)
    if (jump_m := seen.largest_jump_m or 0.0) > max_jump_m(mission):
        found[Event.POSITION_JUMPED] = {"jump_m": jump_m}
    if is_airspeed_off(mission, error_mps := seen.airspeed_error_mps or 0.0):
        found[Event.AIRSPEED_OFF] = {"error_mps": error_mps}
    if (gap_s := seen.longest_gap_s or 0.0) > MAX_GAP_S:
        found[Event.SETPOINT_GAP] = {"gap_s": gap_s}
    if seen.position_rate_hz is not None and seen.position_rate_hz < LEAST_RATE_HZ:
        found[Event.FEW_SETPOINTS] = {"rate_hz": seen.position_rate_hz}
    return found


def is_airspeed_off(mission: Mission, error_mps: float) -> bool:
    return abs(error_mps) > MAX_SPEED_ERROR * mission.airframe.speed_mps


def height_error_figures(error_m: float) -> Figures:
    return {"lower_m" if error_m > 0 else "higher_m": abs(error_m)}


class ConditionsMeter:
    """Gathers one aircraft's conditions, from its start until its outcome."""

    def __init__(self) -> None:
        self.steered_for_s = 0.0
        self._steered_at_s: float | None = None
        self._steps, self._longest_gap_s = 0, 0.0
        self._winds, self._wind_sum_mps = 0, 0j
        self._speeds, self._speed_sum_mps = 0, 0.0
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

    def note_sensors(self, sensors: SensorChecks) -> None:
        self._jump_m = max(self._jump_m or 0.0, sensors.place.doubt_m)
        self._height_error_m = _farther(self._height_error_m, sensors.height.error_m)
        if (air := sensors.air) is None:
            return
        if air.wind_mps is not None:
            self._winds, self._wind_sum_mps = self._winds + 1, self._wind_sum_mps + air.wind_mps
        share = (air.fit and air.is_sensed and air.fit.sensor_share) or 1.0
        if air.is_sensed or air.wind_mps is not None:
            self._speeds += 1
            self._speed_sum_mps += share * air.indicated_mps
        self._airspeed_error_mps = _farther(self._airspeed_error_mps, air.error_mps)

    def read(self, delay_s: float | None = None, turning: TurnFit | None = None) -> Conditions:
        wind_mps = self._wind_sum_mps / self._winds if self._winds else None
        from_deg = None if wind_mps is None else _from_deg(wind_mps)
        is_timed = self.steered_for_s >= _LEAST_TIMED_S
        return Conditions(
            wind_mps=_rounded(None if wind_mps is None else abs(wind_mps)),
            wind_from_deg=from_deg,
            airspeed_mps=_rounded(self._speed_sum_mps / self._speeds if self._speeds else None),
            position_rate_hz=_rounded(self._steps / self.steered_for_s if is_timed else None),
            longest_gap_s=_rounded(self._longest_gap_s if self._steps else None, 2),
            largest_jump_m=_rounded(self._jump_m),
            height_error_m=_rounded(self._height_error_m),
            airspeed_error_mps=_rounded(self._airspeed_error_mps),
            link_delay_s=_rounded(delay_s, 2),
            turn_lag_s=_rounded(turning.lag_s if turning else None, 2),
            turn_gain=_rounded(turning.gain if turning else None, 2),
        )


def _from_deg(wind_mps: complex) -> float:
    """A calm is from 0, as in a weather report."""
    return round(compass_deg(cmath.phase(-wind_mps))) % 360 if abs(wind_mps) > _CALM_MPS else 0


def _farther(first: float | None, second: float | None) -> float | None:
    """Whichever is farther from zero."""
    return max((each for each in (first, second) if each is not None), key=abs, default=None)


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # which turns -0.0 into 0.0
