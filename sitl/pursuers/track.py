"""A pursuer that follows timed positions. It is active only from the first time to the last."""

import numpy as np

from sitl.pursuers import Array
from sitl.pursuers.base import Pursuer, PursuerSetting


class TrackFollower(Pursuer):
    def __init__(self, setting: PursuerSetting) -> None:
        super().__init__(setting)
        rows = np.asarray(setting.track)
        times_s, places_m = rows[:, 0], rows[:, 1:]
        self._times_s, self._places_m, self._shift_m = times_s, places_m, setting.shift_m
        self._velocities_mps = np.diff(places_m, axis=0) / np.diff(times_s)[:, None]
        self._speeds_mps = np.hypot(*self._velocities_mps.T)
        # A pursuer at rest faces the way that it last moved or, before that, will first move.
        moving = self._speeds_mps > 0
        last_move = np.maximum.accumulate(np.where(moving, np.arange(len(moving)), moving.argmax()))
        east_mps, north_mps = self._velocities_mps[last_move].T
        self._headings_rad = np.arctan2(north_mps, east_mps)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        times_s = self._times_s
        held_s = min(max(time_s, times_s[0]), times_s[-1])
        leg = min(int(np.searchsorted(times_s, held_s, side="right")), len(times_s) - 1) - 1
        place_m = self._places_m[leg] + self._velocities_mps[leg] * (held_s - times_s[leg])
        poses["east_m"], poses["north_m"] = (place_m + self._shift_m).T
        poses["heading_rad"] = self._headings_rad[leg]
        poses["speed_mps"] = self._speeds_mps[leg]
        poses["active"] = held_s == time_s
