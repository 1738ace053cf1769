"""Pure pursuit of the nearest aircraft, with a limited turn radius."""

import numpy as np

from autopilot_bridge.geodesy import wrap_rad
from sitl.pursuers import NOBODY, Array


class Pursuit:
    def __init__(
        self, start_m: Array, heading_rad: float, speed_mps: Array, turn_radius_m: float
    ) -> None:
        self._start_m, self._heading_rad = start_m, heading_rad
        self._speed_mps, self._turn_radius_m = speed_mps, turn_radius_m

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        if step_s == 0:
            poses["east_m"], poses["north_m"] = self._start_m.T
            poses["heading_rad"] = self._heading_rad
        poses["speed_mps"] = self._speed_mps
        poses["chasing"] = nearest(poses, aircraft, aircraft["in_play"])
        chase(poses, aircraft, self._speed_mps * step_s, self._turn_radius_m)


def nearest(poses: Array, aircraft: Array, eligible: Array) -> Array:
    distance_m = np.hypot(
        aircraft["east_m"] - poses["east_m"][:, None],
        aircraft["north_m"] - poses["north_m"][:, None],
    )
    closest = np.where(eligible, distance_m, np.inf).argmin(axis=1)
    return np.where(eligible.any(axis=1), closest, NOBODY)


def chase(poses: Array, aircraft: Array, distance_m: Array, turn_radius_m: float) -> None:
    """Moves each pursuer `distance_m` along an arc toward the aircraft that `chasing` names.

    A pursuer that chases nobody flies straight on.
    """
    quarry = aircraft[np.arange(len(poses)), poses["chasing"]]
    bearing_rad = np.arctan2(
        quarry["north_m"] - poses["north_m"], quarry["east_m"] - poses["east_m"]
    )
    limit_rad = np.where(poses["chasing"] == NOBODY, 0.0, distance_m / turn_radius_m)
    turn_rad = np.clip(wrap_rad(bearing_rad - poses["heading_rad"]), -limit_rad, limit_rad)
    chord_m = distance_m * np.sinc(turn_rad / (2 * np.pi))
    chord_rad = poses["heading_rad"] + turn_rad / 2
    poses["east_m"] += chord_m * np.cos(chord_rad)
    poses["north_m"] += chord_m * np.sin(chord_rad)
    poses["heading_rad"] = wrap_rad(poses["heading_rad"] + turn_rad)
