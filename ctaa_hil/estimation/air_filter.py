"""A Kalman filter for |ground velocity - wind - gust| = scale x sensed airspeed.

How rough the air is decides how much each sample proves. So one filter runs for each of several
strengths of turbulence and of the pitot's noise, and they are weighed by how well each predicts.
"""

import math
from typing import NamedTuple

import numpy as np

from autopilot_bridge.atmosphere import gust_time_s
from ctaa_hil.records import Array

WIND, GUST, SCALE = slice(0, 2), slice(2, 4), 4  # places in the state. Each pair is east and north
_GUSTS_RMS_MPS, _NOISES_MPS = np.reshape(
    np.meshgrid(0.15 * 1.5 ** np.arange(9), (0.15, 0.3, 0.6)), (2, -1)
)
_WIND_DRIFT_MPS, _SHEAR_PER_S = 0.03, 0.03  # in a second, and for each metre of height
_MEMORY_S = 120.0  # of how rough the air is
_OUTLIER_SIGMAS, _USUAL_S, _FEW_SAMPLES = 3.5, 10.0, 10


class AirSample(NamedTuple):
    time_s: float
    height_m: float
    velocity_mps: complex
    climb_mps: float
    sensed_mps: float  # the true airspeed that the sensor's reading would be on a standard day


class Belief(NamedTuple):
    """What all the filters together held, just after one sample."""

    after: AirSample
    state: Array
    covariance: Array
    gust_rms_mps: float
    noise_mps: float
    samples: int

    @property
    def widening(self) -> float:
        """Of any sigma, since a few samples may have made the air seem smoother than it is."""
        return 1 + _FEW_SAMPLES / self.samples

    def surprise_mps(self, sample: AirSample) -> tuple[float, float]:
        """By how much a later sample's sensor reads more than this expects, and the sigma."""
        state, covariance = _carried(
            self.state[None],
            self.covariance[None],
            np.array([self.gust_rms_mps]),
            self.after,
            sample,
        )
        errors_mps, _, variances = _compared(
            state, covariance, sample, self.after.sensed_mps, self.noise_mps
        )
        return float(errors_mps[0]), math.sqrt(variances[0]) * self.widening


class AirFilter:
    def __init__(self, first: AirSample, guess: Array, sigmas: Array, scale_drift: float) -> None:
        """The guess is of the wind and the scale. `scale_drift` is the sigma after one second."""
        count, self._last, self._scale_drift = len(_GUSTS_RMS_MPS), first, scale_drift
        self._states = np.tile([*guess[:2], 0.0, 0.0, guess[2]], (count, 1))
        each_sigmas = ([*sigmas[:2], gust, gust, sigmas[2]] for gust in _GUSTS_RMS_MPS)
        self._covariances = np.array([np.diag(np.square(each)) for each in each_sigmas])
        self._log_weights, self._usual_mps, self._samples = np.zeros(count), first.sensed_mps, 0

    def update(self, sample: AirSample) -> Belief:
        step_s = sample.time_s - self._last.time_s
        states, covariances = _carried(
            self._states, self._covariances, _GUSTS_RMS_MPS, self._last, sample
        )
        covariances[:, SCALE, SCALE] += self._scale_drift**2 * step_s
        errors_mps, shared, variances = _compared(
            states, covariances, sample, self._usual_mps, _NOISES_MPS
        )
        self._usual_mps += (sample.sensed_mps - self._usual_mps) * min(step_s / _USUAL_S, 1.0)
        most_mps = _OUTLIER_SIGMAS * np.sqrt(variances)
        errors_mps = np.clip(errors_mps, -most_mps, most_mps)
        self._states = states + shared * (errors_mps / variances)[:, None]
        self._covariances = (
            covariances - shared[:, :, None] * (shared / variances[:, None])[:, None]
        )
        self._log_weights *= math.exp(-step_s / _MEMORY_S)
        self._log_weights -= (errors_mps**2 / variances + np.log(variances)) / 2
        self._last, self._samples = sample, self._samples + 1
        return self._belief()

    def _belief(self) -> Belief:
        weights = np.exp(self._log_weights - self._log_weights.max())
        weights /= weights.sum()
        state = weights @ self._states
        apart = self._states - state
        covariance = np.tensordot(weights, self._covariances, 1) + (apart.T * weights) @ apart
        gust_rms_mps, noise_mps = (
            math.sqrt(weights @ each**2) for each in (_GUSTS_RMS_MPS, _NOISES_MPS)
        )
        return Belief(self._last, state, covariance, gust_rms_mps, noise_mps, self._samples)


def _carried(
    states: Array, covariances: Array, gusts_rms_mps: Array, last: AirSample, now: AirSample
) -> tuple[Array, Array]:
    """Carries each filter forward in time: its gust fades, and its wind may have drifted."""
    step_s = now.time_s - last.time_s
    kept = math.exp(-step_s / gust_time_s(now.height_m, now.sensed_mps))
    fading = np.array([1.0, 1.0, kept, kept, 1.0])
    covariances = covariances * np.outer(fading, fading)
    risen_m = abs(now.height_m - last.height_m)
    drift = _WIND_DRIFT_MPS**2 * step_s + _SHEAR_PER_S**2 * risen_m * max(risen_m, 10.0)
    covariances[:, (0, 1), (0, 1)] += drift
    covariances[:, (2, 3), (2, 3)] += (1 - kept**2) * gusts_rms_mps[:, None] ** 2
    return states * fading, covariances


def _compared(
    states: Array,
    covariances: Array,
    sample: AirSample,
    usual_mps: float,
    noises_mps: Array | float,
) -> tuple[Array, Array, Array]:
    """Each filter's innovation, its covariance with the state, and its variance.

    The slope by the scale is the usual speed, since this sample's own noise would bias it.
    """
    velocity_mps = (sample.velocity_mps.real, sample.velocity_mps.imag)
    air_mps = velocity_mps - states[:, WIND] - states[:, GUST]
    speeds_mps = np.sqrt((air_mps**2).sum(axis=1) + sample.climb_mps**2 + 1e-6)
    along = air_mps / speeds_mps[:, None]
    slopes = -np.column_stack((along, along, np.full(len(states), usual_mps)))
    shared = np.einsum("nij,nj->ni", covariances, slopes)
    # A wind across the track adds to the speed whichever way it blows, which no slope shows.
    unknown_mps = (covariances[:, 0, 0] + covariances[:, 1, 1]) / (2 * usual_mps)
    variances = (shared * slopes).sum(axis=1) + noises_mps**2 + unknown_mps**2
    return states[:, SCALE] * sample.sensed_mps - speeds_mps, shared, variances
