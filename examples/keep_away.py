"""A law of your own: ctaa-hil study paper-single --law examples/keep_away.py:KeepAway"""

import numpy as np

from ctaa_hil import Law, Situation, Steering, csbez_margin


class KeepAway(Law):
    """Takes the course nearest the goal's that is outside every zone."""

    def steer(self, situation: Situation) -> Steering:
        s = situation
        offsets_rad = np.radians(np.arange(-120, 121, 10))
        courses_rad = np.arctan2(s.goal_north_m - s.north_m, s.goal_east_m - s.east_m) + offsets_rad
        costs = np.abs(offsets_rad)
        for t in s.threats:
            own = (s.east_m, s.north_m, courses_rad, s.speed_mps)
            zone = (t.zone_speed_mps, t.turn_radius_m, t.range_m)
            margins_m = csbez_margin(*own, t.east_m, t.north_m, t.heading_rad, *zone)
            costs += 20 * np.maximum(0.1 - margins_m / t.range_m, 0)
        return self.turn_toward(courses_rad[costs.argmin()], situation)
