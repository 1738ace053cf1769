"""The laws by name, and the one way they are called. To add a law, write it and list it here."""

from collections.abc import Callable

import numpy as np

from ctaa_hil.guidance.csbez import Csbez, CsbezLiteral
from ctaa_hil.guidance.direct import Direct
from ctaa_hil.guidance.fence import keep_inside
from ctaa_hil.guidance.law import BatchLaw, Setting
from ctaa_hil.guidance.predictive import Predictive
from ctaa_hil.records import STEERING, Array

LawFactory = Callable[[Setting], BatchLaw]
LAWS: dict[str, LawFactory] = {
    "direct": Direct,
    "csbez": Csbez,
    "csbez-literal": CsbezLiteral,
    "predictive": Predictive,
}


class FencedLaw:
    """A law, held inside the fence."""

    def __init__(self, law: LawFactory, setting: Setting, shape: tuple[int, ...]) -> None:
        self._law = law(setting)
        self._limits = (
            *(setting.speed_mps, setting.max_turn_rate_rps),
            *(setting.turn_lag_s, setting.roll_time_s),
        )
        self._steering = np.zeros(shape, STEERING)
        self.airspace_m = setting.fence_m  # an aircraft's own fence may narrow it

    def steer(self, time_s: float, aircraft: Array, threats: Array) -> Array:
        self._law.steer(time_s, aircraft, threats, self._steering)
        return self.keep_inside(aircraft, self._steering)

    def keep_inside(self, aircraft: Array, steering: Array) -> Array:
        keep_inside(aircraft, self.airspace_m, self._limits, steering)
        return steering
