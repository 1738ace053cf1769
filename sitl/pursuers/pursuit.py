"""Pure pursuit of the nearest aircraft, with a limited turn radius."""

import numpy as np

from sitl.pursuers import Array
from sitl.pursuers.base import Pursuer


class Pursuit(Pursuer):
    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        if step_s == 0:
            self.patrol(time_s, poses)
        poses["speed_mps"] = self.setting.speed_mps
        poses["chasing"] = self.nearest(poses, aircraft, aircraft["in_play"])
        quarry = aircraft[np.arange(len(poses)), poses["chasing"]]
        self.fly_toward(poses, quarry["east_m"], quarry["north_m"], poses["speed_mps"] * step_s)
