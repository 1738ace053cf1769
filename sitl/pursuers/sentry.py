"""A pursuer that patrols until an aircraft enters its zone, and then gives chase.

It chases for at most its range, and is then spent.
"""

import numpy as np

from sitl.pursuers import NOBODY, Array
from sitl.pursuers.base import Pursuer, PursuerSetting


class Sentry(Pursuer):
    def __init__(self, setting: PursuerSetting) -> None:
        super().__init__(setting)
        self._chase_speed_mps, self._left_m = setting.zone_speed_mps, setting.range_m.copy()
        self._launched = np.zeros(len(setting.range_m), dtype=bool)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        poses["active"] &= self._left_m > 0
        in_play = aircraft["in_play"]
        # A sentry keeps its quarry until that aircraft's flight ends, then takes the nearest other.
        keeps = (poses["chasing"] != NOBODY) & in_play[np.arange(len(poses)), poses["chasing"]]
        eligible = in_play & (in_zone | self._launched[:, None])
        quarry = np.where(keeps, poses["chasing"], self.nearest(poses, aircraft, eligible))
        self._launched |= quarry != NOBODY

        chasers = poses.copy()
        chasers["chasing"] = np.where(poses["active"], quarry, NOBODY)
        chasers["speed_mps"] = np.where(poses["active"], self._chase_speed_mps, 0.0)
        step_m = np.minimum(self._chase_speed_mps * step_s, self._left_m)
        distance_m = np.where(self._launched, step_m, 0.0)
        self._left_m -= distance_m
        chased = aircraft[np.arange(len(poses)), chasers["chasing"]]
        self.fly_toward(chasers, chased["east_m"], chased["north_m"], distance_m)

        self.patrol(time_s, poses)
        poses[self._launched] = chasers[self._launched]
