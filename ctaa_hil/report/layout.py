"""Everywhere that one aircraft will be, for the picture of a mission."""

from typing import NamedTuple

from ctaa_hil.airspace.volume import Airspace

Line = list[complex]  # east + j north, in metres


class AircraftLayout(NamedTuple):
    airspace: Airspace  # narrowed by its own fence
    whose_parameters: str
    is_home_known: bool
    takeoff_m: Line  # from home
    lineup_m: Line
    route_m: Line
    transit_m: Line  # from the goal to where it holds
    hold_reach_m: float
    return_reach_m: float
    returns_m: list[Line]
    return_height_m: float
