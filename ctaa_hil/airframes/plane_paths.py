"""Where an ArduPlane goes in LOITER, RTL and TAKEOFF, from its own parameters and the wind."""

import cmath
import math
from dataclasses import replace

from autopilot_bridge.atmosphere import HOT_DAY_K, true_per_indicated
from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.loiter import LoiterModel, circle_reach_m
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.airframes.plane_checks import LOITER_BIT, climb_before_turn_m, safe_bank_deg
from ctaa_hil.airframes.shared_checks import USUAL_TIMEOUT_S
from ctaa_hil.airspace.volume import Airspace

_USUAL_RADIUS_M = 60.0  # where WP_LOITER_RAD is 0 or 1
_MARGIN_S = 0.6  # the margin is the distance flown downwind in this time
_SELECTION_S = 0.3  # from our decision to the change of mode
_SLOW_CLIMB_MPS = 2.0
_WAY_WINDS = 4
_WIDEST_WAY_TURNS = 3.0  # no path strays more turn radii than this from the straight line
_ASTERN_RAD = math.radians(20)  # the plane may turn this far before the new mode takes hold
_TIE_RAD = math.radians(3)  # just off dead astern


class PlanePaths(OwnPaths):
    hold_parameter = "WP_LOITER_RAD"

    def __init__(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> None:
        parameters = self._parameters = aircraft.parameters
        thinness = true_per_indicated(elevation_m + envelope.height_m, HOT_DAY_K)
        hold_m = parameters["WP_LOITER_RAD"]
        hold_m = hold_m if abs(hold_m) > 1 else math.copysign(_USUAL_RADIUS_M, hold_m)
        return_m = parameters["RTL_RADIUS"] if abs(parameters["RTL_RADIUS"]) > 1 else hold_m
        self.return_parameter = "RTL_RADIUS" if return_m != hold_m else self.hold_parameter
        # A change of mode returns the plane to AIRSPEED_CRUISE, but not at once.
        speed_mps = max(envelope.speed_mps, parameters["AIRSPEED_CRUISE"])
        bank_rad = math.radians(max(safe_bank_deg(parameters, speed_mps), 1.0))
        self._hold = LoiterModel(
            -hold_m * thinness**2,  # ArduPlane widens its circles in thin air
            speed_mps * thinness,
            wind_mps,
            envelope.response.sideways_mps2(bank_rad),
            envelope.response,
            max(parameters["NAVL1_PERIOD"], 1.0),
            max(parameters["NAVL1_DAMPING"], 0.1),
        )
        self._return = replace(self._hold, radius_m=-return_m * thinness**2)
        self.margin_m = _MARGIN_S * self._hold.fastest_mps
        self._straight_s = climb_before_turn_m(parameters, envelope.height_m) / _SLOW_CLIMB_MPS
        self.hold_reach_m = circle_reach_m(self._hold, from_centre=True) + self.margin_m
        self.return_reach_m = circle_reach_m(self._return, from_centre=False) + self.margin_m
        set_m = parameters["RTL_ALTITUDE"]
        self.return_height_m = envelope.height_m if set_m < 0 else set_m
        others = ("RTL_AUTOLAND", "Q_RTL_MODE", "RALLY_TOTAL")
        self.return_is_plain = not any(map(parameters.get, others))
        self._setpoint_life_s = parameters.get("GUIDED_TIMEOUT") or USUAL_TIMEOUT_S
        self.may_hold = not parameters.has_bit("FLTMODE_GCSBLOCK", LOITER_BIT)

    def hold_spare_m(self, airspace: Airspace, moving: Movement) -> float:
        reach_m = circle_reach_m(self._hold.entered_at(moving), from_centre=True) + self.margin_m
        return airspace.room_m(_flown_on(moving, _SELECTION_S).place_m) - max(
            reach_m, self.hold_reach_m
        )

    def return_paths_m(self, moving: Movement, home_m: complex) -> list[list[complex]]:
        return _ways_m(self._return, moving, _SELECTION_S + self._straight_s, home_m)

    def return_spare_m(self, airspace: Airspace, moving: Movement, home_m: complex) -> float:
        delay_s = _SELECTION_S + self._straight_s
        return self._spare_m(airspace, self._return, moving, delay_s, home_m)

    def fallback_spare_m(self, airspace: Airspace, moving: Movement, point_m: complex) -> float:
        return self._spare_m(airspace, self._hold, moving, self._setpoint_life_s, point_m)

    def takeoff_path_m(self, home_m: complex, heading_rad: float) -> list[complex]:
        return [home_m, home_m + cmath.rect(self._parameters["TKOFF_DIST"], heading_rad)]

    def _spare_m(
        self,
        airspace: Airspace,
        model: LoiterModel,
        moving: Movement,
        delay_s: float,
        centre_m: complex,
    ) -> float:
        """The least room left on the way to the circle at `centre_m`, and round it.

        The way is simulated only where the answer is in doubt. With plenty of room the result may
        be too low. If the plane would be far outside before it even turned, it may be too high.
        """
        around_m, turns_at_m = airspace.room_m(centre_m), _flown_on(moving, delay_s).place_m
        turn_m = model.entered_at(moving).widest_turn_m
        way_m = airspace.room_m(moving.place_m, turns_at_m, centre_m) - _WIDEST_WAY_TURNS * turn_m
        if (outside_m := -airspace.room_m(turns_at_m)) > _WIDEST_WAY_TURNS * turn_m:
            way_m = -outside_m
        elif min(way_m, around_m - abs(model.radius_m) - 2 * turn_m) < self.margin_m:
            way_m = min(
                airspace.room_m(*each) for each in _ways_m(model, moving, delay_s, centre_m)
            )
        circle_m = around_m - circle_reach_m(model, from_centre=False)
        return min(circle_m, way_m) - self.margin_m


class QuadPlanePaths(PlanePaths):
    def takeoff_path_m(self, home_m: complex, heading_rad: float) -> list[complex]:
        return [home_m]


def _flown_on(moving: Movement, duration_s: float) -> Movement:
    return moving._replace(place_m=moving.place_m + duration_s * moving.velocity_mps)


def _ways_m(
    model: LoiterModel, moving: Movement, delay_s: float, centre_m: complex
) -> list[list[complex]]:
    model = model.entered_at(moving)
    return [
        [moving.place_m, *model.way_m(turning, centre_m, wind_mps).tolist()]
        for turning in _either_way(_flown_on(moving, delay_s), centre_m)
        for wind_mps in model.winds_mps(_WAY_WINDS)
    ]


def _either_way(moving: Movement, centre_m: complex) -> list[Movement]:
    """Returns the movements to simulate from, so that each possible turn is covered.

    The plane turns the shorter way to the centre. With the centre nearly astern, that could be left
    or right.
    """
    off_rad = cmath.phase(moving.velocity_mps * (moving.place_m - centre_m).conjugate())
    if abs(off_rad) > _ASTERN_RAD:
        return [moving]
    swings = (cmath.rect(1, past_rad - off_rad) for past_rad in (-_TIE_RAD, _TIE_RAD))
    return [moving, *(moving._replace(velocity_mps=moving.velocity_mps * each) for each in swings)]
