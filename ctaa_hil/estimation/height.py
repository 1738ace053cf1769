"""The height that the autopilot reports, which rests on its barometer, against GPS.

A Kalman filter tells three causes apart. One grows with the height, as on a hot or cold day. One
grows with the square of the speed, as the flow past the static port does. The rest is drift.
"""

import math

import numpy as np

from autopilot_bridge.atmosphere import warmer_share
from autopilot_bridge.geodesy import GRAVITY_MPS2
from autopilot_bridge.state import GpsFix, Position

_SMOOTHING_S = 2.0
_GPS_LAG_S = 0.3  # the most by which a fix trails the position that is reported with it
_STALE_S = 5.0
_HOME_DOUBT_M = 20.0  # home can have its altitude from a first fix. One real log is 17 m off
_NOISE_M, _DRIFT_M = 1.5, 0.3  # of a fix, and of the drift in a second
_PORT_SIGMA = 0.3  # of the dynamic pressure
_TEMPERATURE_SIGMA, _GIVEN_TEMPERATURE_SIGMA = 0.045, 0.01  # 13 degrees, or 3, as shares of height
CAUSES = ("drift_m", "temperature_m", "speed_m")


class HeightEstimator:
    """Keeps `error_m`: how much higher the aircraft says it is than GPS has it."""

    def __init__(self) -> None:
        self.warmer_k: float | None = None  # than the standard atmosphere, if that was given
        self.error_m: float | None = None  # None without GPS
        self.fault_m: float | None = None  # that, less what the day's temperature explains
        self.causes_m = dict.fromkeys(CAUSES, 0.0)
        self._ground_msl_m: float | None = None  # by GPS, of the ground that heights count from
        self._was_on_ground = False
        self._fix: GpsFix | None = None
        self._state, self._covariance = np.zeros(3), np.zeros((3, 3))

    def update(
        self, at: Position, gps: GpsFix | None, is_on_ground: bool, speed_mps: float
    ) -> None:
        compared_at_s = self._fix.boot_s if self._fix else -math.inf
        step_s = at.boot_s - compared_at_s
        if gps is None or gps.boot_s <= compared_at_s:
            if step_s > _STALE_S:
                self.error_m = self.fault_m = None
            return
        ground_msl_m = self._find_ground(at, gps, is_on_ground, step_s)
        self._ground_msl_m, self._was_on_ground = ground_msl_m, is_on_ground
        self._fix = gps._replace(boot_s=at.boot_s)
        error_m = at.height_m - (gps.altitude_msl_m - ground_msl_m)
        late_m = abs(at.climb_mps) * (at.boot_s - gps.boot_s + _GPS_LAG_S)
        self._explain(error_m, late_m, at, speed_mps, min(step_s, _STALE_S))
        error_m = math.copysign(max(abs(error_m) - late_m, 0.0), error_m)
        before_m = error_m if self.error_m is None else self.error_m
        self.error_m = before_m + (error_m - before_m) * min(step_s / _SMOOTHING_S, 1.0)
        low_m, high_m = sorted((0.0, self.error_m))
        self.fault_m = self.error_m - min(max(self.causes_m["temperature_m"], low_m), high_m)

    def _find_ground(self, at: Position, gps: GpsFix, is_on_ground: bool, step_s: float) -> float:
        has_just_armed = self._was_on_ground and step_s < _STALE_S  # which zeroes the height again
        if is_on_ground or has_just_armed:
            self._begin(at, drift_sigma_m=0.0)
            return gps.altitude_msl_m - at.height_m
        if self._ground_msl_m is None:  # we found it in the air, and home's altitude is rough
            self._begin(at, drift_sigma_m=_HOME_DOUBT_M)
            off_m = gps.altitude_msl_m - at.altitude_msl_m
            return at.altitude_msl_m - at.height_m + (off_m if abs(off_m) <= _HOME_DOUBT_M else 0.0)
        if self._fix and self._fix.receiver != gps.receiver:  # each has an offset of its own
            return gps.altitude_msl_m - at.height_m + (self.error_m or 0.0)
        return self._ground_msl_m

    def _begin(self, at: Position, drift_sigma_m: float) -> None:
        self._expected = -warmer_share(at.altitude_msl_m, self.warmer_k or 0.0)
        self._sigma = _TEMPERATURE_SIGMA if self.warmer_k is None else _GIVEN_TEMPERATURE_SIGMA
        self._state = np.array([0.0, self._expected, 0.0])
        self._covariance = np.diag(np.square([drift_sigma_m, self._sigma, _PORT_SIGMA]))

    def _explain(
        self, error_m: float, late_m: float, at: Position, speed_mps: float, step_s: float
    ) -> None:
        self._covariance[0, 0] += _DRIFT_M**2 * step_s
        slopes = np.array([1.0, at.height_m, speed_mps**2 / (2 * GRAVITY_MPS2)])
        shared = self._covariance @ slopes
        gains = shared / (slopes @ shared + _NOISE_M**2 + late_m**2)
        self._state += gains * (error_m - slopes @ self._state)
        self._covariance -= np.outer(gains, shared)
        # No day is farther than this from what was expected, so any more must be drift.
        share = self._expected + min(
            max(self._state[1] - self._expected, -2 * self._sigma), 2 * self._sigma
        )
        self._state[:2] = self._state[0] + (self._state[1] - share) * at.height_m, share
        self.causes_m = dict(zip(CAUSES, (self._state * slopes).tolist(), strict=True))
