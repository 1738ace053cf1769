"""What an autopilot flies by itself: its take-off, its hold, and its way to a place."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ctaa_hil.airspace.volume import Airspace


class Movement(NamedTuple):
    """Where an aircraft is, and how it moves over the ground. Both are east + j north."""

    place_m: complex
    velocity_mps: complex


class OwnPaths(ABC):
    """Predicts where an autopilot would take its aircraft, and whether that stays inside.

    Each `*_spare_m` method returns the least room that would be left to the airspace's edge. It is
    negative if the aircraft would stray outside.
    """

    margin_m: float  # for what the model leaves out. Each reach and each spare allows for it
    hold_reach_m: float  # how far the aircraft strays from the centre of its hold
    return_reach_m: float  # how far it strays from home, once it has returned
    return_height_m: float  # at home
    hold_parameter = return_parameter = ""  # the parameter that sets each reach
    may_hold = True  # the autopilot lets us select the hold mode
    return_is_plain: bool  # RTL circles home, with no landing and no rally point

    def return_may_replace_hold(self, airspace: Airspace) -> bool:
        is_level = airspace.floor_m <= self.return_height_m <= airspace.ceiling_m
        return not self.may_hold or (self.return_is_plain and is_level)

    @abstractmethod
    def hold_spare_m(self, airspace: Airspace, moving: Movement) -> float: ...

    @abstractmethod
    def return_paths_m(self, moving: Movement, home_m: complex) -> list[list[complex]]:
        """Returns the paths that RTL might take: several, as the wind may blow from any side."""

    @abstractmethod
    def return_spare_m(self, airspace: Airspace, moving: Movement, home_m: complex) -> float: ...

    def fallback_spare_m(self, airspace: Airspace, moving: Movement, point_m: complex) -> float:
        """The room left if our setpoints stop, and the aircraft goes to circle `point_m`."""
        return self.hold_spare_m(airspace, moving)

    def takeoff_path_m(self, home_m: complex, heading_rad: float) -> list[complex]:
        """Returns the path of the take-off. The aircraft holds at its last point."""
        return [home_m]
