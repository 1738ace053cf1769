"""The wind and the true airspeed, from how the ground speed changes as a plane turns.

The autopilot's own estimate of the wind leans on the airspeed sensor, so it cannot check that.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from autopilot_bridge.geodesy import true_per_indicated
from autopilot_bridge.state import Position
from ctaa_hil.records import Array

_SAMPLE_S, _WINDOW_S, _FIT_PERIOD_S = 0.5, 45.0, 2.0
_LEAST_SPAN_S = 12.0
_MAX_DILUTION = 3.0  # of the speed's variance. A whole circle gives 1, and 220 degrees about 3
_LEAST_TURN_RAD = 2.5
_GUST_S = 5.0  # samples nearer together than this share one gust
MAX_CLIMB_SHARE = 0.15  # of the speed. In a steeper climb or dive the speed is not steady
_FRESH_S = 10.0
_SIGMAS = 2.0
_WIND_SMOOTHING_S = 5.0


class AirFit(NamedTuple):
    boot_s: float
    wind_mps: complex  # toward east + j north
    true_airspeed_mps: float
    sensor_share: float | None  # the true speed, as a share of what the sensor makes it
    doubt: float  # the standard error of either, as a share


class AirCheck:
    """Keeps the best estimate of a plane's wind, and of the airspeed that it flies at."""

    def __init__(self) -> None:
        self.fit: AirFit | None = None  # None until the plane has turned enough
        self.wind_mps: complex | None = None
        self.own_wind_mps: complex | None = None  # the autopilot's
        self.indicated_mps = 0.0  # by the sensor if one is in use, and otherwise by ground and wind
        self.is_sensed = False
        self._samples: deque[tuple[float, float, float, float]] = deque()
        self._sampled_at_s = self._fitted_at_s = -math.inf

    @property
    def error_mps(self) -> float | None:
        """How much too high the sensor reads, less what gusts could explain. None if unchecked."""
        if not (self.is_sensed and self.fit and self.fit.sensor_share):
            return None
        error = 1 - self.fit.sensor_share
        sure_error = math.copysign(max(abs(error) - _SIGMAS * self.fit.doubt, 0.0), error)
        return sure_error * self.indicated_mps

    @property
    def corrected_mps(self) -> float:
        return self.indicated_mps - (self.error_mps or 0.0)

    def update(
        self, at: Position, sensed_mps: float | None, own_wind_mps: complex | None, is_flying: bool
    ) -> None:
        velocity_mps, thinness = complex(*at.velocity_mps), true_per_indicated(at.altitude_msl_m)
        if self.is_sensed != (sensed_mps is not None) or not is_flying:
            self._samples.clear()
        self.is_sensed, self.own_wind_mps = sensed_mps is not None, own_wind_mps
        step_s = at.boot_s - self._sampled_at_s
        if is_flying and step_s >= _SAMPLE_S - 0.01:
            self._sampled_at_s = at.boot_s
            if abs(at.climb_mps) < MAX_CLIMB_SHARE * at.speed_mps:
                true_mps = 1.0 if sensed_mps is None else max(sensed_mps * thinness, 1.0)
                self._samples.append((at.boot_s, velocity_mps.real, velocity_mps.imag, true_mps))
            self._fit_if_due(at.boot_s)
            self._follow_wind(at.boot_s, step_s)
        by_ground_mps = math.hypot(abs(velocity_mps - (self.wind_mps or 0)), at.climb_mps)
        self.indicated_mps = by_ground_mps / thinness if sensed_mps is None else sensed_mps

    def _fit_if_due(self, boot_s: float) -> None:
        samples = self._samples
        while samples and samples[0][0] < boot_s - _WINDOW_S:
            samples.popleft()
        if boot_s >= self._fitted_at_s + _FIT_PERIOD_S and len(samples) * _SAMPLE_S > _LEAST_SPAN_S:
            self._fitted_at_s = boot_s
            self.fit = fit_air(np.array(samples), self.is_sensed) or self.fit

    def _follow_wind(self, boot_s: float, step_s: float) -> None:
        """The autopilot's own estimate is better on a straight leg, and when no pitot feeds it."""
        fit, wind_mps = self.fit, self.own_wind_mps
        if fit and (wind_mps is None or (self.is_sensed and boot_s < fit.boot_s + _FRESH_S)):
            wind_mps = fit.wind_mps
        if wind_mps is not None:
            before_mps = wind_mps if self.wind_mps is None else self.wind_mps
            share = min(step_s / _WIND_SMOOTHING_S, 1.0)
            self.wind_mps = before_mps + (wind_mps - before_mps) * share


def fit_air(samples: Array, is_sensed: bool) -> AirFit | None:
    """Solves |ground velocity - wind| = scale x sensed speed. None without enough turning.

    Each sample is a time, the velocity east and north, and the sensed true airspeed, every 0.5 s.
    With no sensor, each sensed speed is 1, and the scale is the airspeed itself.
    """
    velocities_mps, sensed_mps = samples[:, 1] + 1j * samples[:, 2], samples[:, 3]
    # On a straight leg gusts alone scatter the velocity, and any small circle would fit that.
    if np.ptp(np.unwrap(np.angle(velocities_mps))) < _LEAST_TURN_RAD:
        return None
    shape, wind_mps = sensed_mps / sensed_mps.mean(), 0j
    for _ in range(4):
        air_mps = velocities_mps - wind_mps
        speeds_mps = np.maximum(np.abs(air_mps), 1e-6)
        terms = np.column_stack((air_mps.real / speeds_mps, air_mps.imag / speeds_mps, shape))
        spread = np.linalg.inv(terms.T @ terms / len(terms) + 1e-9 * np.eye(3))
        solution = spread @ (terms.T @ speeds_mps) / len(terms)
        wind_mps += complex(*solution[:2])
    speed_mps = float(solution[2])
    # Two opposite legs show the speed and the wind along them, but not the wind across them.
    if spread[2, 2] > _MAX_DILUTION or np.trace(spread) > 5 * _MAX_DILUTION:
        return None
    if speed_mps <= abs(wind_mps):
        return None
    gusts = len(samples) * _SAMPLE_S / _GUST_S
    error_mps = float(np.std(speeds_mps - terms @ solution)) * math.sqrt(spread[2, 2] / gusts)
    share = speed_mps / float(sensed_mps.mean()) if is_sensed else None
    return AirFit(float(samples[-1, 0]), wind_mps, speed_mps, share, error_mps / speed_mps)
