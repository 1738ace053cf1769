"""A pursuer that patrols until an aircraft enters its zone, and then gives chase.

It chases for at most its range, and is then spent.
"""

import numpy as np

from sitl.pursuers import NOBODY, Array
from sitl.pursuers.patrol import Patrol
from sitl.pursuers.pursuit import chase, nearest


class Sentry:
    def __init__(
        self, patrol: Patrol, chase_speed_mps: float, turn_radius_m: float, range_m: Array
    ) -> None:
        self._patrol = patrol
        self._chase_speed_mps, self._turn_radius_m = chase_speed_mps, turn_radius_m
        self._left_m = range_m.copy()
        self._launched = np.zeros(len(range_m), dtype=bool)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        poses["active"] &= self._left_m > 0
        in_play = aircraft["in_play"]
        # A sentry keeps its quarry until that aircraft's flight ends, then takes the nearest other.
        keeps = (poses["chasing"] != NOBODY) & in_play[np.arange(len(poses)), poses["chasing"]]
        eligible = in_play & (in_zone | self._launched[:, None])
        quarry = np.where(keeps, poses["chasing"], nearest(poses, aircraft, eligible))
        self._launched |= quarry != NOBODY

        chasers = poses.copy()
        chasers["chasing"] = np.where(poses["active"], quarry, NOBODY)
        chasers["speed_mps"] = np.where(poses["active"], self._chase_speed_mps, 0.0)
        step_m = np.minimum(self._chase_speed_mps * step_s, self._left_m)
        distance_m = np.where(self._launched, step_m, 0.0)
        self._left_m -= distance_m
        chase(chasers, aircraft, distance_m, self._turn_radius_m)

        self._patrol.move(time_s, step_s, poses, aircraft, in_zone)
        poses[self._launched] = chasers[self._launched]
