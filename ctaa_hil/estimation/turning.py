"""How an aircraft answers a command to turn: its lag, gain, roll rate and mis-trim.

Many models follow the commands, one for each lag and roll rate. Each has the gain and the trim that
best fit the sideways acceleration that was flown, and they are weighed by how well that fits.
"""

import math
from typing import NamedTuple

import numpy as np

from autopilot_bridge.geodesy import GRAVITY_MPS2
from autopilot_bridge.state import Position
from ctaa_hil.records import Array

_LAGS_S = np.concatenate((np.arange(0, 1, 0.05), 1.08 ** np.arange(22)))[:, None]
_ROLL_RATES_RPS = np.radians([math.inf, *(4 * 1.1 ** np.arange(24))])
_LAG_WEIGHTS = np.gradient(_LAGS_S, axis=0) / (1 + _LAGS_S)  # before anything is known
# A coordinated turn has a gain of 1. A real plane's nine flights mostly gave 0.9 to 1.04.
_USUAL_GAIN, _GAIN_SIGMA, _TRIM_SIGMA_RAD = 0.95, 0.12, 0.04
_SPAN_S, _MAX_GAP_S = 1.0, 1.0
_USUAL_NOISE, _USUAL_SPANS = 0.05, 3  # of a plane's acceleration in one span, in g, at first
_ALIKE_SPANS = 2.5  # neighbouring errors go together, so this many count as one
# No aircraft has just a first-order lag, so the figures that fit best vary with the manoeuvre.
_LAG_MISFIT_S, _LAG_MISFIT, _GAIN_MISFIT = 0.04, 0.08, 0.015
_WORTH_A_LIMIT, _LIMIT_EVIDENCE = 0.7, 12.0  # the most error that it may leave, and its chi-square
_LIMIT_SPANS = 40  # one slow roll is no limit
_BLOCK_SPANS, _FOLDS = 15, 3
_SURE_LAG_S, _SURE_LAG, _SURE_GAIN, _SURE_FIT = 0.15, 0.15, 0.06, 0.5
# The sums that a least-squares fit needs: of the model's turn, a trim's, and the turn flown.
_MM, _MT, _TT, _MF, _TF, _FF, _F, _COUNT = range(8)


class TurnFit(NamedTuple):
    gain: float
    gain_sigma: float
    lag_s: float
    lag_sigma_s: float
    offset_rad: float  # of bank, to the left
    offset_sigma_rad: float
    roll_rate_rps: float  # infinite unless a limit has shown
    roll_rate_sigma_rps: float
    fit: float  # the share of the turning that these explain

    @property
    def is_sure(self) -> bool:
        is_lag_sure = self.lag_sigma_s < _SURE_LAG_S + _SURE_LAG * self.lag_s
        return is_lag_sure and self.gain_sigma < _SURE_GAIN and self.fit > _SURE_FIT


class CrossCheck(NamedTuple):
    """How well each third of a flight is predicted by the figures of the other two."""

    duration_s: float
    fit: float
    error_mps2: float


class TurnEstimator:
    """A plane's commands are banks, and a copter's are turn rates. Both are to the left."""

    def __init__(self, banks: bool, memory_s: float = math.inf) -> None:
        self._banks, self._kept = banks, math.exp(-_SPAN_S / memory_s)
        self._rates_rps = _ROLL_RATES_RPS if banks else _ROLL_RATES_RPS[:1]
        self._shape = (len(_LAGS_S), len(self._rates_rps))
        self._sums = np.zeros((_FOLDS, _COUNT + 1, *self._shape))
        self.spans, self._flown, self._span_s = 0, 0.0, 0.0
        self._last: tuple[Position, float] | None = None

    def update(self, at: Position, command: float, wind_mps: complex) -> None:
        """`command` is the one that was sent on seeing this position, or NaN if none was."""
        (before, obeyed), self._last = self._last or (at, math.nan), (at, command)
        if math.isnan(obeyed) or not 0 < (step_s := at.boot_s - before.boot_s) <= _MAX_GAP_S:
            self._followed: Array | None = None
            return
        now_mps, before_mps = complex(*at.velocity_mps), complex(*before.velocity_mps)
        air_mps = (now_mps + before_mps) / 2 - wind_mps
        speed_mps = max(abs(air_mps), 1e-3)
        sideways_mps = ((now_mps - before_mps) * air_mps.conjugate()).imag / speed_mps
        if self._followed is None:  # each model begins from the turn that is being flown
            flown = sideways_mps / step_s
            first = math.atan(flown / GRAVITY_MPS2) if self._banks else flown / speed_mps
            self._followed = np.full(self._shape, first)
            self._begin_span()
            return
        most = self._rates_rps * step_s
        change = (obeyed - self._followed) * (step_s / (step_s + _LAGS_S))
        self._followed += np.minimum(np.maximum(change, -most), most)
        if self._banks:
            tangents = np.tan(self._followed)
            # It is lift that turns a banked plane, and there is little in a push-over.
            lifted_s = step_s + (at.climb_mps - before.climb_mps) / GRAVITY_MPS2
            self._modelled += tangents * lifted_s
            self._trimmed += (1 + tangents**2) * lifted_s
        else:
            self._modelled += self._followed * (speed_mps * step_s / GRAVITY_MPS2)
        self._flown, self._span_s = self._flown + sideways_mps / GRAVITY_MPS2, self._span_s + step_s
        if self._span_s > _SPAN_S - 0.02:
            self._end_span()

    def fit(self) -> TurnFit:
        return self._fit(self._sums.sum(axis=0))[0]

    def held_back(self) -> CrossCheck:
        total, error = self._sums.sum(axis=0), 0.0
        for own in self._sums:
            found, best = self._fit(total - own)
            error += _errors(own, found.gain, found.gain * found.offset_rad)[best]
        count = max(total[_COUNT, 0, 0], 1.0)
        error_mps2 = GRAVITY_MPS2 * math.sqrt(max(error, 0.0) / count) / _SPAN_S
        return CrossCheck(count * _SPAN_S, 1 - error / _variation(total), error_mps2)

    def _begin_span(self) -> None:
        self._modelled, self._trimmed = np.zeros(self._shape), np.zeros(self._shape)
        self._flown = self._span_s = 0.0

    def _end_span(self) -> None:
        model, trim, flown = self._modelled, self._trimmed, self._flown
        self._sums *= self._kept
        sums = self._sums[self.spans // _BLOCK_SPANS % _FOLDS]
        products = (model * model, model * trim, trim * trim, model * flown, trim * flown)
        for total, each in zip(sums, (*products, flown * flown, flown, 1.0), strict=True):
            total += each
        self.spans += 1
        self._begin_span()

    def _fit(self, sums: Array) -> tuple[TurnFit, tuple[int, int]]:
        """Returns the figures, and the place of the one model that fits best."""
        usual = _USUAL_NOISE if self._banks else _USUAL_NOISE / 5
        noise = _ALIKE_SPANS * usual**2
        for _ in range(2):  # the noise depends on the fit, and the fit on the noise
            each = self._regress(sums, noise)
            spread = max(each.errors.min(), 0.0) + _USUAL_SPANS * usual**2
            noise = _ALIKE_SPANS * spread / (sums[_COUNT, 0, 0] + _USUAL_SPANS)
        each = self._regress(sums, noise)
        has_limit = (
            sums[_COUNT, 0, 0] > _LIMIT_SPANS
            and each.errors.min() < _WORTH_A_LIMIT * each.errors[:, 0].min()
            and each.costs.min() < each.costs[:, 0].min() - _LIMIT_EVIDENCE
        )
        costs = np.where(np.isfinite(self._rates_rps) == has_limit, each.costs, math.inf)
        weights = _LAG_WEIGHTS * np.exp((costs.min() - costs) / 2)
        weights /= weights.sum()
        gain, gain_sigma = _mean(weights, each.gains, each.gain_variances)
        lag_s, lag_sigma_s = _mean(weights, _LAGS_S)
        trim, trim_sigma = _mean(weights, each.trims, each.trim_variances)
        rate_rps, rate_sigma_rps = math.inf, 0.0
        if has_limit:
            rate_rps, rate_sigma_rps = _mean(weights[:, 1:], self._rates_rps[1:])
            rate_sigma_rps = math.hypot(rate_sigma_rps, _LAG_MISFIT * rate_rps)
        best = divmod(int(weights.argmax()), self._shape[1])
        found = TurnFit(
            gain,
            math.hypot(gain_sigma, _GAIN_MISFIT),
            lag_s,
            math.hypot(lag_sigma_s, _LAG_MISFIT_S + _LAG_MISFIT * lag_s),
            trim / max(gain, 0.2),
            trim_sigma / max(gain, 0.2),
            rate_rps,
            rate_sigma_rps,
            1 - float(each.errors[best]) / _variation(sums),
        )
        return found, best

    def _regress(self, sums: Array, noise: float) -> "_Regression":
        """Each model's gain and trim, by Bayes's rule. A copter has neither."""
        usual, sigma = (_USUAL_GAIN, _GAIN_SIGMA) if self._banks else (1.0, 1e-4)
        on_gain = sums[_MM] / noise + sigma**-2
        on_trim, on_both = sums[_TT] / noise + _TRIM_SIGMA_RAD**-2, sums[_MT] / noise
        for_gain, for_trim = sums[_MF] / noise + usual / sigma**2, sums[_TF] / noise
        determinant = on_gain * on_trim - on_both**2
        gains = (on_trim * for_gain - on_both * for_trim) / determinant
        trims = (on_gain * for_trim - on_both * for_gain) / determinant
        errors = _errors(sums, gains, trims)
        unusual = ((gains - usual) / sigma) ** 2 + (trims / _TRIM_SIGMA_RAD) ** 2
        costs = errors / noise + unusual + np.log(determinant)
        return _Regression(
            gains, on_trim / determinant, trims, on_gain / determinant, errors, costs
        )


class _Regression(NamedTuple):
    gains: Array
    gain_variances: Array
    trims: Array
    trim_variances: Array
    errors: Array  # the sum of their squares
    costs: Array  # chi-square, with how unusual the figures are


def _errors(sums: Array, gains: Array | float, trims: Array | float) -> Array:
    fitted = gains**2 * sums[_MM] + 2 * gains * trims * sums[_MT] + trims**2 * sums[_TT]
    return np.asarray(sums[_FF] - 2 * (gains * sums[_MF] + trims * sums[_TF]) + fitted)


def _variation(sums: Array) -> float:
    squares, total, count = sums[[_FF, _F, _COUNT], 0, 0].tolist()
    return float(max(squares - total**2 / max(count, 1.0), 1e-9))


def _mean(weights: Array, values: Array, variances: Array | float = 0.0) -> tuple[float, float]:
    """The weighted mean, and its standard error."""
    mean = float((weights * values).sum())
    return mean, math.sqrt((weights * ((values - mean) ** 2 + variances)).sum())
