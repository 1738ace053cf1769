"""The laws by name, and the one way they are called. To add a law, write it and list it here."""

from collections.abc import Callable
from typing import NamedTuple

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


class UnderWay(NamedTuple):
    """The turn that was last sent. The aircraft will fly it, but does not show it yet."""

    turn_rate_rps: float
    link_delay_s: float  # there and back


class FencedLaw:
    """A law, led round keep-outs and held inside the airspace."""

    def __init__(
        self, law: LawFactory, setting: Setting, bounds: Bounds, shape: tuple[int, ...]
    ) -> None:
        self._law, self._setting = law(setting), setting
        self._steering = np.zeros(shape, STEERING)
        self.under_way: UnderWay | None = None
        self.confine_to(bounds)

    def confine_to(self, bounds: Bounds) -> None:
        self._bounds, self._detours = bounds, bounds.detours
        self._memory = self._detours.new_memory(self._steering.shape)
        self._airspace_m = self._law.airspace_m = bounds.airspace.rings_m

    def steer(self, time_s: float, aircraft: Array, threats: Array) -> Array:
        redirected = self._detours.redirected(aircraft, self._memory)
        self._law.steer(time_s, redirected, threats, self._steering)
        return self.keep_inside(aircraft, self._steering)

    def keep_inside(self, aircraft: Array, steering: Array) -> Array:
        setting, bounds, lag_s = self._setting, self._bounds, self._setting.turn_lag_s
        if self.under_way:  # or the guard would doubt its own escape, and waver between two
            aircraft, lag_s = aircraft.copy(), lag_s + self.under_way.link_delay_s
            aircraft["turn_rate_rps"] = self.under_way.turn_rate_rps
        limits = (
            *(setting.speed_mps, setting.max_turn_rate_rps),
            *(lag_s, setting.roll_time_s),
            *(bounds.widest_turn_m, bounds.max_turn_mps2, bounds.threads_gaps),
        )
        keep_inside(aircraft, self._airspace_m, limits, steering)
        return steering
