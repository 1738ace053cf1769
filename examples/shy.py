"""A law in array form: ctaa-hil study paper-single --law examples/shy.py:Shy --trials 10000"""

import numpy as np

from ctaa_hil import BatchLaw


class Shy(BatchLaw):
    """Is drawn to its goal, and pushed away by each threat within its range."""

    push: float = 2.0

    def steer(self, time_s, aircraft, threats, steering):
        own_m = aircraft["east_m"] + 1j * aircraft["north_m"]  # [trial, aircraft]
        to_goal_m = aircraft["goal_east_m"] + 1j * aircraft["goal_north_m"] - own_m
        seen = threats[:, None, :]  # [trial, aircraft, threat]
        away_m = own_m[..., None] - (seen["east_m"] + 1j * seen["north_m"])
        nearness = np.maximum(1 - abs(away_m) / seen["range_m"], 0) * seen["active"]
        pushes = self.push * (nearness * np.exp(1j * np.angle(away_m))).sum(axis=2)
        self.log(push=abs(pushes))
        self.turn_toward(np.angle(np.exp(1j * np.angle(to_goal_m)) + pushes), aircraft, steering)
