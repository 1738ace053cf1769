"""The laws by name, and the one way they are called. To add a law, write it and list it here."""

from collections.abc import Callable

import numpy as np

from ctaa_hil.guidance.csbez import Csbez, CsbezLiteral
from ctaa_hil.guidance.direct import Direct
from ctaa_hil.guidance.fence import keep_inside
from ctaa_hil.guidance.law import BatchLaw, Bounds, Setting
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
    """A law, led round keep-outs and held inside the airspace."""

    def __init__(
        self, law: LawFactory, setting: Setting, bounds: Bounds, shape: tuple[int, ...]
    ) -> None:
        self._law, self._setting = law(setting), setting
        self._steering = np.zeros(shape, STEERING)
        self.confine_to(bounds)

    def confine_to(self, bounds: Bounds) -> None:
        setting, self._detours = self._setting, bounds.detours
        self._memory = self._detours.new_memory(self._steering.shape)
        self._airspace_m = self._law.airspace_m = bounds.airspace.rings_m
        self._limits = (
            *(setting.speed_mps, setting.max_turn_rate_rps),
            *(setting.turn_lag_s, setting.roll_time_s),
            *(bounds.widest_turn_m, bounds.max_turn_mps2, bounds.threads_gaps),
        )

    def steer(self, time_s: float, aircraft: Array, threats: Array) -> Array:
        redirected = self._detours.redirected(aircraft, self._memory)
        self._law.steer(time_s, redirected, threats, self._steering)
        return self.keep_inside(aircraft, self._steering)

    def keep_inside(self, aircraft: Array, steering: Array) -> Array:
        keep_inside(aircraft, self._airspace_m, self._limits, steering)
        return steering
