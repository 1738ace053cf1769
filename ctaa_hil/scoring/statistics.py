"""Rates, means and paired comparisons, gathered a block at a time."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, stdtrit

from ctaa_hil.json_model import JsonModel
from ctaa_hil.records import Array
from ctaa_hil.scoring.scores import rounded

_Z_95 = 1.959963984540054


class RateSummary(JsonModel):
    successes: int
    success_rate: float
    interval: list[float]  # Wilson's, at 95%


class MeanSummary(JsonModel):
    mean: float | None
    interval: list[float] | None = None  # Student's, at 95%
    sd: float | None = None


class PairedSummary(JsonModel):
    """How two results of the same trials compare.

    `gained` counts the trials in which the second did better, and `lost` those in which it did
    worse.
    """

    pairs: int
    gained: int
    lost: int
    agreement: float | None
    p_value: float
    p_value_adjusted: float | None = None


def wilson_interval(successes: int, trials: int) -> list[float]:
    if not trials:
        return [0.0, 1.0]
    squared = _Z_95**2
    centre = (successes + squared / 2) / (trials + squared)
    spread = successes * (trials - successes) / trials + squared / 4
    half = _Z_95 * math.sqrt(spread) / (trials + squared)
    return [round(max(centre - half, 0.0), 4), round(min(centre + half, 1.0), 4)]


class Rate:
    """A running count of successes and trials."""

    def __init__(self) -> None:
        self.successes = self.trials = 0

    def add(self, values: Array) -> None:
        self.successes += int(values.sum())
        self.trials += len(values)

    @property
    def value(self) -> float:
        return self.successes / max(self.trials, 1)

    def summary(self) -> RateSummary:
        return RateSummary(
            successes=self.successes,
            success_rate=round(self.value, 6),
            interval=wilson_interval(self.successes, self.trials),
        )


class Mean:
    """A running mean and deviation. It skips values that are not finite, as a crashed trial's."""

    def __init__(self) -> None:
        self._count, self._sum, self._squares = 0, 0.0, 0.0

    def add(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        self._count += len(values)
        self._sum += float(values.sum())
        self._squares += float((values**2).sum())

    @property
    def value(self) -> float | None:
        return rounded(self._sum / self._count) if self._count else None

    @property
    def deviation(self) -> float | None:
        """The sample's standard deviation."""
        if (count := self._count) < 2:
            return None
        return math.sqrt(max(self._squares - self._sum**2 / count, 0.0) / (count - 1))

    def summary(self) -> MeanSummary:
        count, interval = self._count, None
        if (deviation := self.deviation) is not None:
            half = stdtrit(count - 1, 0.975) * deviation / math.sqrt(count)
            interval = [round(float(self._sum / count + sign * half), 4) for sign in (-1, 1)]
        return MeanSummary(mean=self.value, interval=interval)


class Discordance:
    """Counts the trials in which two results of the same trials differ, for a paired test.

    A result is a yes or no, or a row of them with one for each teammate. Teammates are not
    independent, so a trial counts once, for the result in which more of them had a yes.
    """

    def __init__(self) -> None:
        self._pairs = self._agreed = self._gained = self._lost = 0

    def add(self, baseline: Array, other: Array) -> None:
        self._pairs += len(baseline)
        baseline, other = np.atleast_2d(baseline.T, other.T)
        more = other.sum(axis=0) - baseline.sum(axis=0)
        self._agreed += int((baseline == other).all(axis=0).sum())
        self._gained += int((more > 0).sum())
        self._lost += int((more < 0).sum())

    def summary(self) -> PairedSummary:
        """Returns the counts, with McNemar's exact two-sided p-value (the sign test's)."""
        differing = self._gained + self._lost
        p_value = (
            min(1.0, 2 * bdtr(min(self._gained, self._lost), differing, 0.5)) if differing else 1
        )
        return PairedSummary(
            pairs=self._pairs,
            gained=self._gained,
            lost=self._lost,
            agreement=round(self._agreed / self._pairs, 4) if self._pairs else None,
            p_value=float(f"{p_value:.3g}"),
        )


def holm_adjusted(p_values: Sequence[float]) -> list[float]:
    """Adjusts p-values for multiple comparisons, by Holm's method.

    The chance of any false finding among them all is then no more than the significance level.
    """
    adjusted, least = [1.0] * len(p_values), 0.0
    for rank, n in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        least = max(least, min(1.0, (len(p_values) - rank) * p_values[n]))
        adjusted[n] = float(f"{least:.3g}")
    return adjusted
