"""Where an ArduCopter goes by itself: it stops, and then hovers or flies straight home."""

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.copter_checks import BRAKE_BIT
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.airspace.volume import Airspace

_MARGIN_M = 1.5
_REACTION_S = 1.0
_MAX_BRAKING_MPS2 = 2.5


class CopterPaths(OwnPaths):
    margin_m = hold_reach_m = return_reach_m = _MARGIN_M

    def __init__(self, aircraft: AircraftProfile, envelope: Envelope, *_: float) -> None:
        parameters = aircraft.parameters
        self._braking_mps2 = min(max(parameters["WPNAV_ACCEL"] / 100, 0.1), _MAX_BRAKING_MPS2)
        self.return_height_m = max(parameters["RTL_ALT"] / 100, envelope.height_m)
        self.return_is_plain = False  # a copter's RTL ends in a landing
        self.may_hold = not parameters.has_bit("FLTMODE_GCSBLOCK", BRAKE_BIT)

    def hold_spare_m(self, airspace: Airspace, moving: Movement) -> float:
        return airspace.room_m(moving.place_m, self._stop_m(moving)) - _MARGIN_M

    def return_paths_m(self, moving: Movement, home_m: complex) -> list[list[complex]]:
        """Returns the two extreme ways home: after the longest stop, and straight from here."""
        return [[moving.place_m, self._stop_m(moving), home_m], [moving.place_m, home_m]]

    def return_spare_m(self, airspace: Airspace, moving: Movement, home_m: complex) -> float:
        ways_m = self.return_paths_m(moving, home_m)
        return min(airspace.room_m(*way_m) for way_m in ways_m) - _MARGIN_M

    def _stop_m(self, moving: Movement) -> complex:
        stopping_s = _REACTION_S + abs(moving.velocity_mps) / self._braking_mps2 / 2
        return moving.place_m + moving.velocity_mps * stopping_s
