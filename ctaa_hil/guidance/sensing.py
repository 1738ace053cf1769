"""What a law sees of the threats: their last known state, carried forward, with any noise."""

import math
from collections.abc import Sequence

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array, Records

_NOISE_STREAM = 1  # keeps these draws apart from others made from the same seed
_NOISE_SAMPLES = 1024  # then the pattern repeats


class Sensor:
    def __init__(
        self, threats: Records, sigmas: tuple[float, float], period_s: float, seeds: Sequence[int]
    ) -> None:
        """`sigmas` are for position in m and heading in rad. The noise changes each `period_s`."""
        self._seen, self._period_s = threats.copy(), period_s
        self._noise = np.zeros((1, *threats.shape, 3))
        if any(sigmas):
            shape = (_NOISE_SAMPLES, threats.shape[1], 3)
            draws = [np.random.default_rng([s, _NOISE_STREAM]).normal(size=shape) for s in seeds]
            self._noise = np.stack(draws, axis=1) * (sigmas[0], sigmas[0], sigmas[1])

    def observe(self, threats: Records, time_s: float, age_s: float = 0.0) -> Records:
        if not age_s and len(self._noise) == 1:
            return threats
        sample = int(time_s / self._period_s + 1e-6) % len(self._noise)
        _observe(threats, age_s, self._noise, sample, self._seen)
        return self._seen


@kernel
def _observe(threats: Records, age_s: float, noise: Array, sample: int, seen: Records) -> None:
    for trial, j in np.ndindex(threats.shape):
        seen[trial, j] = threats[trial, j]
        threat, error = seen[trial, j], noise[sample, trial, j]
        if age_s:
            threat.east_m += age_s * threat.speed_mps * math.cos(threat.heading_rad)
            threat.north_m += age_s * threat.speed_mps * math.sin(threat.heading_rad)
        threat.east_m += error[0]
        threat.north_m += error[1]
        threat.heading_rad += error[2]
