"""One aircraft's airspace and wind as they now are, and what its autopilot would do in them."""

import math
from contextlib import suppress

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes import identify
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.mission.bounds import bounds_for

_WIND_SMOOTHING_S = 20.0
_WIND_STEP_MPS = 1.0
_MOST_WIND_SHARE = 0.7  # of its airspeed. A wilder estimate is not believed


class Surroundings:
    paths: OwnPaths  # unless the aircraft could not be read, which is a no-go

    def __init__(self, vehicle: Vehicle, assignment: Assignment) -> None:
        self.vehicle = vehicle
        self.airframe = identify(vehicle.profile)[1] or assignment.mission.flyable
        self._smoothed_mps, self._felt_at_s = assignment.mission.wind.speed_mps, math.inf
        self.take_on(assignment)

    def take_on(self, assignment: Assignment) -> None:
        self.assignment = assignment
        mission = self._mission = assignment.mission
        self.bounds = bounds_for(mission)
        self.beyond_fence_m: tuple[float, float] | None = None
        self._airspace = mission.airspace
        self._wind_mps = max(self._smoothed_mps, mission.wind.speed_mps)
        self.read_setup()

    @property
    def home_m(self) -> complex | None:
        """None if RTL may make for a rally point instead."""
        home_m, parameters = self.vehicle.state.home_m, self.vehicle.profile.parameters
        return complex(*home_m) if home_m and not parameters.get("RALLY_TOTAL") else None

    def read_setup(self) -> None:
        with suppress(Unknown):
            fence = OnboardFence(self.vehicle.profile, self.airframe, self.assignment)
            self._airspace, self.beyond_fence_m = fence.airspace(), fence.place_beyond_m()
        self._work_out()

    def feel_wind(self, position: Position) -> None:
        """The mission's wind holds, unless the autopilot measures more."""
        step_s, self._felt_at_s = position.boot_s - self._felt_at_s, position.boot_s
        if step_s > 0 and self.vehicle.state.airborne:
            most_mps = _MOST_WIND_SHARE * self._mission.airframe.speed_mps
            felt_mps = min(math.hypot(*self.vehicle.state.wind_mps), most_mps)
            self._smoothed_mps += (felt_mps - self._smoothed_mps) * min(
                step_s / _WIND_SMOOTHING_S, 1
            )
        wind_mps = max(self._smoothed_mps, self._mission.wind.speed_mps)
        if abs(wind_mps - self._wind_mps) > _WIND_STEP_MPS:
            self._wind_mps = wind_mps
            self._work_out()

    def _work_out(self) -> None:
        mission, aircraft = self._mission, self.vehicle.profile
        wind_mps = self._wind_mps + mission.wind.gust_mps
        with suppress(Unknown):
            bank_rad = self.airframe.max_bank_rad(aircraft, mission.airframe.speed_mps)
            self.bounds = bounds_for(mission, self._airspace, wind_mps, bank_rad)
            self.paths = self.assignment.own_paths(aircraft, self.airframe, wind_mps)


def movement_of(position: Position) -> Movement:
    return Movement(position.place_m, complex(*position.velocity_mps))
