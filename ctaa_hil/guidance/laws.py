"""The laws by name, and the one way they are called. To add a law, write it and list it here."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ctaa_hil.guidance.csbez import Csbez, CsbezLiteral
from ctaa_hil.guidance.direct import Direct
from ctaa_hil.guidance.fence import GuardLimits, keep_inside
from ctaa_hil.guidance.law import BatchLaw, Bounds, Setting
from ctaa_hil.guidance.predictive import Predictive
from ctaa_hil.records import STEERING, AircraftTable, Array, SteeringTable, ThreatTable, new_table

LawFactory = Callable[[Setting], BatchLaw]
LAWS: dict[str, LawFactory] = {
    "direct": Direct,
    "csbez": Csbez,
    "csbez-literal": CsbezLiteral,
    "predictive": Predictive,
}


class UnderWay(NamedTuple):
    """The turn that was last sent. The aircraft will fly it, but does not show it yet."""

    turn_rate_rps: float | Array  # one for all aircraft, or one for each
    delay_s: float  # the link's, there and back
    wait_s: float = 0.0  # by how much the next setpoint may be late


class FencedLaw:
    """Wraps a law: leads it round keep-outs, and passes its turns through the fence guard."""

    def __init__(
        self, law: LawFactory, setting: Setting, bounds: Bounds, shape: tuple[int, int]
    ) -> None:
        self._law, self._setting = law(setting), setting
        self.steering: SteeringTable = new_table(STEERING, shape)  # each `steer` fills it anew
        self._sent_rps = np.zeros(shape)
        self.confine_to(bounds)

    def confine_to(self, bounds: Bounds) -> None:
        self._bounds, self._detours = bounds, bounds.detours
        self._memory = self._detours.new_memory(self.steering.shape)
        self._airspace_m = bounds.airspace.rings_m
        self._law.confine_to(bounds)
        self._set_limits(delay_s=0.0, wait_s=0.0)

    def steer(
        self,
        time_s: float,
        aircraft: AircraftTable,
        threats: ThreatTable,
        under_way: UnderWay | None = None,
    ) -> SteeringTable:
        redirected = self._detours.redirected(aircraft, self._memory)
        self._law.steer(time_s, redirected, threats, self.steering)
        self.keep_inside(aircraft, self.steering, under_way)
        return self.steering

    def keep_inside(
        self, aircraft: AircraftTable, steering: SteeringTable, under_way: UnderWay | None
    ) -> None:
        self._sent_rps[:], delay_s, wait_s = under_way or (math.nan, 0.0, 0.0)
        if delay_s != self._limits.delay_s or wait_s != self._limits.wait_s:
            self._set_limits(delay_s, wait_s)
        keep_inside(aircraft, self._airspace_m, self._limits, self._sent_rps, steering)

    def _set_limits(self, delay_s: float, wait_s: float) -> None:
        setting, bounds = self._setting, self._bounds
        self._limits: GuardLimits = GuardLimits(
            cruise_mps=setting.speed_mps,
            max_turn_rate_rps=setting.max_turn_rate_rps,
            lag_s=bounds.response.lag_s + bounds.response.doubt_s,
            spare_lag_s=bounds.spare_lag_s,
            delay_s=delay_s,
            wait_s=wait_s,
            roll_time_s=bounds.response.roll_time_s,
            widest_turn_m=bounds.widest_turn_m,
            max_turn_mps2=bounds.max_turn_mps2,
            threads_gaps=bounds.threads_gaps,
        )
