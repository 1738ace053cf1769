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

    @property
    def text(self) -> str:
        return _rate_text(self.success_rate, self.interval)


class StartSummary(JsonModel):
    """How the trials went that began in one way: inside a zone, or clear of all."""

    trials: int
    share: float  # of all trials
    successes: int
    success_rate: float | None  # None if there were none
    interval: list[float]

    @property
    def text(self) -> str:
        rate = self.success_rate
        return "-" if rate is None else f"{_rate_text(rate, self.interval)} of {self.trials}"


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
    # With several missions, the p-value is for these.
    missions_gained: int | None = None
    missions_lost: int | None = None


def _rate_text(rate: float, interval: list[float]) -> str:
    return f"{rate:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"


def wilson_interval(successes: float, trials: float) -> list[float]:
    if not trials:
        return [0.0, 1.0]
    squared = _Z_95**2
    centre = (successes + squared / 2) / (trials + squared)
    spread = successes * (trials - successes) / trials + squared / 4
    half = _Z_95 * math.sqrt(spread) / (trials + squared)
    return [round(max(centre - half, 0.0), 4), round(min(centre + half, 1.0), 4)]


class _ByLayout:
    """A running count and sum of values, for each layout.

    The trials of one layout are alike, so with several layouts it is those that are the sample.
    """

    def __init__(self, layouts: int) -> None:
        self.counts, self.sums = np.zeros(layouts), np.zeros(layouts)

    def add(self, values: Array, layouts: Array | None) -> None:
        own, size = np.zeros(len(values), int) if layouts is None else layouts, len(self.sums)
        self.counts += np.bincount(own, minlength=size)
        self.sums += np.bincount(own, values, size) if size > 1 else values.sum()

    @property
    def is_pooled(self) -> bool:
        return len(self.sums) > 1

    @property
    def seen(self) -> int:
        return int(np.count_nonzero(self.counts))

    def half_interval(self) -> float:
        """Half the 95% interval of the mean, from the scatter between layouts (cluster-robust)."""
        if (seen := self.seen) < 2:
            return math.inf
        count = self.counts.sum()
        scatter = ((self.sums - self.sums.sum() / count * self.counts) ** 2).sum()
        return float(stdtrit(seen - 1, 0.975) * math.sqrt(scatter * seen / (seen - 1)) / count)


class Rate:
    """A running count of successes and trials. `layouts` gives each trial's layout."""

    def __init__(self, layouts: int = 1) -> None:
        self._tally = _ByLayout(layouts)

    def add(self, values: Array, layouts: Array | None = None) -> None:
        self._tally.add(values, layouts)

    @property
    def successes(self) -> int:
        return int(self._tally.sums.sum())

    @property
    def trials(self) -> int:
        return int(self._tally.counts.sum())

    @property
    def value(self) -> float:
        return self.successes / max(self.trials, 1)

    def summary(self) -> RateSummary:
        successes, trials = float(self.successes), float(self.trials)
        if self._tally.is_pooled:
            trials = self._effective_trials()
            successes = self.value * trials
        interval = wilson_interval(successes, trials)
        return RateSummary(
            successes=self.successes, success_rate=round(self.value, 6), interval=interval
        )

    def _effective_trials(self) -> float:
        """How many independent trials would be as sure (Korn and Graubard's effective size).

        A rare hard layout may be missing from the sample, and then the scatter understates the
        doubt. So the rate is taken as if one more layout had gone each way for half its trials.
        """
        tally, seen = self._tally, self._tally.seen
        if seen < 2:
            return seen
        padded, each = _ByLayout(0), self.trials / seen / 2
        padded.counts = np.append(tally.counts, (each, each))
        padded.sums = np.append(tally.sums, (0.0, each))
        rate = padded.sums.sum() / padded.counts.sum()
        return float(min(rate * (1 - rate) * (_Z_95 / padded.half_interval()) ** 2, self.trials))


class RatesByStart:
    """Keeps the trials that began inside a zone apart from the rest.

    Getting out of a zone is another task than keeping out of one.
    """

    def __init__(self, layouts: int = 1) -> None:
        self._in_zone, self._clear = Rate(layouts), Rate(layouts)
        self._trials = 0

    def add(self, values: Array, started_in_zone: Array, layouts: Array | None = None) -> None:
        """A trial whose start is not known has NaN, and is in neither part."""
        self._trials += len(values)
        for rate, is_own in (
            (self._in_zone, started_in_zone == 1),
            (self._clear, started_in_zone == 0),
        ):
            rate.add(values[is_own], None if layouts is None else layouts[is_own])

    def summaries(self) -> tuple[StartSummary, StartSummary]:
        """Of those that began inside a zone, and of the rest."""
        return self._summary(self._in_zone), self._summary(self._clear)

    def _summary(self, rate: Rate) -> StartSummary:
        found = rate.summary()
        return StartSummary(
            trials=rate.trials,
            share=round(rate.trials / max(self._trials, 1), 6),
            successes=found.successes,
            success_rate=found.success_rate if rate.trials else None,
            interval=found.interval,
        )


class Mean:
    """A running mean and deviation. It skips values that are not finite, as a crashed trial's."""

    def __init__(self, layouts: int = 1) -> None:
        self._count, self._sum, self._squares = 0, 0.0, 0.0
        self._tally = _ByLayout(layouts)

    def add(self, values: Array, layouts: Array | None = None) -> None:
        is_finite = np.isfinite(values)
        values = values[is_finite]
        self._count += len(values)
        self._sum += float(values.sum())
        self._squares += float((values**2).sum())
        self._tally.add(values, None if layouts is None else layouts[is_finite])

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
        count, half, interval = self._count, math.inf, None
        if self._tally.is_pooled:
            half = self._tally.half_interval()
        elif (deviation := self.deviation) is not None:
            half = stdtrit(count - 1, 0.975) * deviation / math.sqrt(count)
        if math.isfinite(half):
            interval = [round(float(self._sum / count + sign * half), 4) for sign in (-1, 1)]
        return MeanSummary(mean=self.value, interval=interval)


class Discordance:
    """Counts the trials in which two results of the same trials differ, for a paired test.

    A result is a yes or no, or a row of them with one for each teammate. Teammates are not
    independent, so a trial counts once, for the result in which more of them had a yes. With
    several layouts, the test counts each layout once in the same way.
    """

    def __init__(self, layouts: int = 1) -> None:
        self._pairs = self._agreed = self._gained = self._lost = 0
        self._net = _ByLayout(layouts)

    def add(self, baseline: Array, other: Array, layouts: Array | None = None) -> None:
        self._pairs += len(baseline)
        baseline, other = np.atleast_2d(baseline.T, other.T)
        more = other.sum(axis=0) - baseline.sum(axis=0)
        self._agreed += int((baseline == other).all(axis=0).sum())
        self._gained += int((more > 0).sum())
        self._lost += int((more < 0).sum())
        self._net.add(np.sign(more), layouts)

    def summary(self) -> PairedSummary:
        """Returns the counts, with McNemar's exact two-sided p-value (the sign test's)."""
        gained, lost = self._gained, self._lost
        if self._net.is_pooled:
            gained, lost = int((self._net.sums > 0).sum()), int((self._net.sums < 0).sum())
        p_value = min(1.0, 2 * bdtr(min(gained, lost), gained + lost, 0.5)) if gained + lost else 1
        found = PairedSummary(
            pairs=self._pairs,
            gained=self._gained,
            lost=self._lost,
            agreement=round(self._agreed / self._pairs, 4) if self._pairs else None,
            p_value=float(f"{p_value:.3g}"),
        )
        if self._net.is_pooled:
            found.missions_gained, found.missions_lost = gained, lost
        return found


def holm_adjusted(p_values: Sequence[float]) -> list[float]:
    """Adjusts p-values for multiple comparisons, by Holm's method.

    The chance of any false finding among them all is then no more than the significance level.
    """
    adjusted, least = [1.0] * len(p_values), 0.0
    for rank, n in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        least = max(least, min(1.0, (len(p_values) - rank) * p_values[n]))
        adjusted[n] = float(f"{least:.3g}")
    return adjusted
