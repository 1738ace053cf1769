"""Asks the law about one aircraft at one position report. Flight and replay both use this."""

import math
from collections.abc import Sequence

import numpy as np

from autopilot_bridge.state import Position
from ctaa_hil.guidance.fence import must_cross
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.laws import FencedLaw, LawFactory, UnderWay
from ctaa_hil.guidance.sensing import Flaws, Sensor
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.records import STEERING
from ctaa_hil.scoring.engagement import Engagement, setting_for
from ctaa_hil.scoring.telemetry import motion_of


def sensor_for(engagement: Engagement, seeds: Sequence[int]) -> Sensor:
    noise = engagement.mission.threat_noise
    flaws = Flaws(noise.position_m, math.radians(noise.heading_deg), noise.period_s, noise.delay_s)
    return Sensor(engagement.threats, flaws, engagement.mission.airframe.paper_step_s, seeds)


class Navigator:
    def __init__(self, engagement: Engagement, n: int, law: LawFactory) -> None:
        self._engagement, self._setting = engagement, setting_for(engagement.mission)
        self._own = engagement.aircraft[:, n : n + 1].copy()
        self._goal = engagement.aircraft[["goal_east_m", "goal_north_m", "onward_m"]][0, n : n + 1]
        self.bounds = bounds_for(engagement.mission)
        self._guidance = FencedLaw(law, self._setting, self.bounds, (1, 1))
        self._sensor = sensor_for(engagement, [engagement.mission.seed])

    def place(self, position: Position, under_way: UnderWay | None = None) -> None:
        self._guidance.under_way = under_way
        self._own[0, 0] = (*motion_of(position), *self._goal.item(), True)

    def decide(self, time_s: float) -> tuple[float, float]:
        """The course and turn rate that the law wants, from where the aircraft was placed."""
        threats = self._sensor.observe(
            self._engagement.threats, time_s, time_s - self._engagement.time_s
        )
        wanted: tuple[float, float] = self._guidance.steer(time_s, self._own, threats).item()
        return wanted

    def within_fence_rps(self, turn_rate_rps: float) -> float:
        """For a turn that does not come from the law."""
        steering = np.array([[(0.0, turn_rate_rps)]], STEERING)
        return float(self._guidance.keep_inside(self._own, steering).item()[1])

    def must_cross_fence(self) -> bool:
        limits, bounds = (self._setting.max_turn_rate_rps, self._setting.turn_lag_s), self.bounds
        return must_cross(self._own, bounds.airspace.rings_m, *limits, bounds.threads_gaps)

    def confine_to(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self._guidance.confine_to(bounds)
