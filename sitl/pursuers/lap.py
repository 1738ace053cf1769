"""A path that is flown out and back for ever, starting anywhere on it."""

import numpy as np

from sitl.pursuers import Array


class Lap:
    def __init__(self, path_m: Array, speed_mps: Array, shift_m: Array, phase: Array) -> None:
        """Every argument but `path_m` has one row for each trial.

        `phase` is the share of a lap, out and back, that has been covered at time 0.
        """
        lap_m = np.concatenate([path_m, path_m[-2::-1]])
        legs_m = np.diff(lap_m, axis=0)
        lengths_m = np.hypot(*legs_m.T)
        self._corners_m, self._units = lap_m.T, (legs_m / lengths_m[:, None]).T
        self._headings_rad = np.arctan2(legs_m[:, 1], legs_m[:, 0])
        self._along_m = np.concatenate([[0.0], np.cumsum(lengths_m)])
        self._speed_mps, self._shift_m, self._phase = speed_mps, shift_m.T, phase

    def place(self, time_s: float, poses: Array) -> None:
        laps = self._speed_mps * (time_s / self._along_m[-1]) + self._phase
        along_m = (laps - np.floor(laps)) * self._along_m[-1]
        leg = self._along_m[1:-1].searchsorted(along_m, side="right")
        past_corner_m = along_m - self._along_m[leg]
        for axis, name in enumerate(("east_m", "north_m")):
            corner_m = self._corners_m[axis][leg] + self._shift_m[axis]
            poses[name] = corner_m + self._units[axis][leg] * past_corner_m
        poses["heading_rad"] = self._headings_rad[leg]
        poses["speed_mps"] = self._speed_mps
