"""Measures an aircraft's lag and gain, from the turns that were commanded and the course flown."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ctaa_hil.records import Array

STEP_S = 0.1
_LAGS_S = np.arange(0.0, 4.01, 0.05)
_SPAN_S = 2.0  # turns are compared over this time, which averages out noise and keeps the lag
_MIN_TURNING_S, _TURNING_RPS = 5.0, 0.05
_MAX_GAP_S = 1.0
_MIN_FIT = 0.5
_TURN_WEIGHT = 0.3
MOST_GAIN = 1.2  # no bank turns much faster than a coordinated one. More would hide in a long lag
_SIGMAS = 2.0
_LEAST_NOISE_RAD = 0.01  # of the turn in one span, so that a steady circle proves no lag


class TurnFit(NamedTuple):
    gain: float
    lag_s: float
    lag_doubt_s: float  # the data allow a lag this much longer or shorter
    highest_gain: float  # that the data allow
    fit: float  # the share of the turning that this gain and lag explain


def fit_samples(times_s: Array, commanded_rps: Array, course_rad: Array) -> TurnFit | None:
    """Fits course rate = gain x commanded rate, through a first-order lag.

    There is a command and a course at each of some rising times. The result is None without enough
    turning, or if the model does not fit.
    """
    even_s = np.arange(times_s[0], times_s[-1], STEP_S)
    last = np.searchsorted(times_s, even_s + 1e-6) - 1
    commanded_rps = np.where(even_s - times_s[last] < _MAX_GAP_S, commanded_rps[last], np.nan)
    course_rad = np.interp(even_s, times_s, np.unwrap(course_rad))
    is_known, span = np.isfinite(commanded_rps), round(_SPAN_S / STEP_S)
    if (np.abs(commanded_rps[is_known]) > _TURNING_RPS).sum() * STEP_S < _MIN_TURNING_S:
        return None
    is_whole = np.convolve(is_known, np.ones(2 * span))[span : len(is_known)] == 2 * span
    # Until the next known command, the aircraft is taken to have been following the first.
    following = np.where(is_known, np.arange(len(is_known)), len(is_known) - 1)
    filled_rps = np.nan_to_num(commanded_rps[np.minimum.accumulate(following[::-1])[::-1]])
    asked_rad = np.append(0.0, np.cumsum(filled_rps) * STEP_S)[:-1]
    lagged_rad, flown_rad = (
        _with_changes(turns_rad, is_whole, span)
        for turns_rad in (
            _through_every_lag(asked_rad[span:] - asked_rad[:-span]),
            course_rad[span:] - course_rad[:-span],
        )
    )
    shared, sizes = lagged_rad @ flown_rad, np.einsum("ln,ln->l", lagged_rad, lagged_rad)
    gains = np.minimum(shared / np.maximum(sizes, 1e-12), MOST_GAIN)
    total = max(float(flown_rad @ flown_rad), 1e-12)
    errors = total - gains * (2 * shared - gains * sizes)
    best = int(errors.argmin())
    if errors[best] > (1 - _MIN_FIT) * total or gains[best] <= 0:
        return None
    # Neighbouring spans overlap, so there is only about one independent error in each.
    slack = _SIGMAS**2 * span * max(2 * errors[best] / len(flown_rad), _LEAST_NOISE_RAD**2)
    doubt_s = np.abs(_LAGS_S[errors <= errors[best] + slack] - _LAGS_S[best]).max()
    highest_gain = gains[best] + math.sqrt(slack / sizes[best])
    figures = gains[best], _LAGS_S[best], doubt_s, highest_gain, 1 - errors[best] / total
    return TurnFit(*map(float, figures))


def _with_changes(turns_rad: Array, is_whole: Array, span: int) -> Array:
    """The change of turn from one span to the next, and the turn itself.

    The change shows the lag. The turn counts for less, since a mis-trim or the wind shifts it.
    """
    changes_rad = turns_rad[..., span:] - turns_rad[..., :-span]
    kept = (changes_rad[..., is_whole[span:] & is_whole[:-span]], turns_rad[..., is_whole])
    return np.concatenate((kept[0], _TURN_WEIGHT * kept[1]), axis=-1)


def _through_every_lag(values: Array) -> Array:
    """A row for each of `_LAGS_S`. Each begins settled at the first value."""
    size = 1 << (len(values) + len(_lag_weights(_LAGS_S[-1]))).bit_length()
    spectra = np.fft.rfft(values - values[0], size) * _lag_spectra(size)
    return np.asarray(np.fft.irfft(spectra, size)[:, : len(values)] + values[0])


@lru_cache(maxsize=3)
def _lag_spectra(size: int) -> Array:
    return np.array([np.fft.rfft(_lag_weights(lag_s), size) for lag_s in _LAGS_S])


def _lag_weights(lag_s: float) -> Array:
    steps = np.arange(1 + 5 * lag_s / STEP_S)
    weights = np.exp(-steps * math.log1p(STEP_S / max(lag_s, 1e-9)))
    return np.asarray(weights / weights.sum())
