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
_SPEED_SMOOTHING_S = 2.0
_STEP_MPS = 1.0  # a smaller change is not worth working out
_MOST_WIND_SHARE = 0.7  # of its airspeed. A wilder estimate is not believed


class Surroundings:
    paths: OwnPaths  # unless the aircraft could not be read, which is a no-go

    def __init__(self, vehicle: Vehicle, assignment: Assignment) -> None:
        self.vehicle = vehicle
        self.airframe = identify(vehicle.profile)[1] or assignment.mission.flyable
        self._felt_wind_mps, self._felt_at_s = assignment.mission.wind.speed_mps, math.inf
        self._felt_overspeed_mps = self._overspeed_mps = 0.0
        self.take_on(assignment)

    def take_on(self, assignment: Assignment) -> None:
        self.assignment = assignment
        mission = self._mission = assignment.mission
        self.bounds = bounds_for(mission)
        self.beyond_fence_m: tuple[float, float] | None = None
        self._airspace = mission.airspace
        self._wind_mps = max(self._felt_wind_mps, mission.wind.speed_mps)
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

    def feel_air(self, position: Position) -> None:
        """The mission's wind and speed hold, unless the autopilot measures more."""
        state, speed_mps = self.vehicle.state, self._mission.airframe.speed_mps
        step_s, self._felt_at_s = position.boot_s - self._felt_at_s, position.boot_s
        if step_s > 0 and state.airborne:
            felt_mps = min(math.hypot(*state.wind_mps), _MOST_WIND_SHARE * speed_mps)
            share = min(step_s / _WIND_SMOOTHING_S, 1)
            self._felt_wind_mps += (felt_mps - self._felt_wind_mps) * share
            # With no sensor in use, a plane keeps its throttle's speed in every mode.
            flown_mps = 0.0 if state.airspeed_sensor_in_use else state.airspeed_mps or 0.0
            over_mps, share = max(flown_mps - speed_mps, 0.0), min(step_s / _SPEED_SMOOTHING_S, 1)
            self._felt_overspeed_mps += (over_mps - self._felt_overspeed_mps) * share
        felt = max(self._felt_wind_mps, self._mission.wind.speed_mps), self._felt_overspeed_mps
        if math.dist(felt, (self._wind_mps, self._overspeed_mps)) > _STEP_MPS:
            self._wind_mps, self._overspeed_mps = felt
            self._work_out()

    def _work_out(self) -> None:
        mission, aircraft = self._mission, self.vehicle.profile
        wind_mps = self._wind_mps + mission.wind.gust_mps
        with suppress(Unknown):
            bank_rad = self.airframe.max_bank_rad(aircraft, mission.airframe.speed_mps)
            self.bounds = bounds_for(mission, self._airspace, wind_mps, bank_rad)
            self.paths = self.assignment.own_paths(
                aircraft, self.airframe, wind_mps, self._overspeed_mps
            )


def movement_of(position: Position) -> Movement:
    return Movement(position.place_m, complex(*position.velocity_mps))
