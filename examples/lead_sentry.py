"""A pursuer: ctaa-hil study paper-single --pursuer examples/lead_sentry.py:LeadSentry"""

import numpy as np

from ctaa_hil import Pursuer


class LeadSentry(Pursuer):
    """Patrols until an aircraft is in its zone. Then it aims ahead of it, for its whole range."""

    def __init__(self, setting):
        super().__init__(setting)
        self.left_m = setting.range_m.copy()  # one for each trial

    def move(self, time_s, step_s, poses, aircraft, in_zone):
        has_left = self.left_m < self.setting.range_m
        is_prey = aircraft["in_play"] & (in_zone | has_left[:, None])
        poses["active"] &= self.left_m > 0
        poses["chasing"] = np.where(poses["active"], self.nearest(poses, aircraft, is_prey), -1)
        has_left |= poses["chasing"] >= 0

        waiting = poses.copy()
        self.patrol(time_s, waiting)

        speed_mps, prey = self.setting.zone_speed_mps, aircraft[range(len(poses)), poses["chasing"]]
        gap_m = np.hypot(prey["east_m"] - poses["east_m"], prey["north_m"] - poses["north_m"])
        lead_m = prey["speed_mps"] * gap_m / (speed_mps + prey["speed_mps"])
        east_m = prey["east_m"] + lead_m * np.cos(prey["course_rad"])
        north_m = prey["north_m"] + lead_m * np.sin(prey["course_rad"])
        step_m = np.where(has_left, np.minimum(speed_mps * step_s, self.left_m), 0.0)
        self.fly_toward(poses, east_m, north_m, step_m)
        self.left_m -= step_m
        poses["speed_mps"] = np.where(poses["active"], speed_mps, 0.0)
        poses[~has_left] = waiting[~has_left]
