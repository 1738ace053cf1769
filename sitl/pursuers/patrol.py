"""A pursuer that goes back and forth along its path, and never chases."""

from sitl.pursuers import Array
from sitl.pursuers.base import Pursuer


class Patrol(Pursuer):
    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        self.patrol(time_s, poses)
