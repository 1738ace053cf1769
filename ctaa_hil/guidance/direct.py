"""Straight at the goal, blind to threats: the paper's baseline."""

import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.guidance.law import BatchLaw, turn_toward
from ctaa_hil.records import Records


class Direct(BatchLaw):
    def steer(self, time_s: float, aircraft: Records, threats: Records, steering: Records) -> None:
        _steer(aircraft, self.setting.max_turn_rate_rps, steering)


@kernel
def _steer(aircraft: Records, max_turn_rate_rps: float, steering: Records) -> None:
    for index in np.ndindex(aircraft.shape):
        own = aircraft[index]
        if own.in_play:
            course_rad = math.atan2(own.goal_north_m - own.north_m, own.goal_east_m - own.east_m)
            turn_toward(course_rad, own, max_turn_rate_rps, steering[index])
