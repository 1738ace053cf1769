"""One aircraft's airspace and wind as they now are, and what its autopilot would do in them."""

import math
from contextlib import suppress

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.state import Position
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.mission.bounds import bounds_for

_STEP_MPS = 1.0  # a smaller change of wind or speed is not worth working out


class Surroundings:
    """Works out `bounds` and `paths` again whenever the fence, the limits or the wind change."""

    paths: OwnPaths  # missing only if the aircraft could not be read, which is a no-go

    def __init__(self, aircraft: Aircraft, assignment: Assignment) -> None:
        self.vehicle, self.airframe, self.assignment = (
            aircraft.vehicle,
            aircraft.airframe,
            assignment,
        )
        self._air, self._mission = aircraft.air, assignment.mission
        self.bounds = bounds_for(self._mission)
        self.beyond_fence_m: tuple[float, float] | None = None
        self._airspace = self._mission.airspace
        self._wind_mps, self._overspeed_mps = self._air_to_allow_for_mps()
        self.read_setup()

    @property
    def home_m(self) -> complex | None:
        """Where RTL goes. None if that is not known, or may be a rally point."""
        home_m, parameters = self.vehicle.state.home_m, self.vehicle.profile.parameters
        return complex(*home_m) if home_m and not parameters.get("RALLY_TOTAL") else None

    def read_setup(self) -> None:
        """Takes in the aircraft's own fence and limits."""
        with suppress(Unknown):
            fence = OnboardFence(self.vehicle.profile, self.airframe, self.assignment)
            self._airspace, self.beyond_fence_m = fence.airspace(), fence.place_beyond_m()
        self._work_out()

    def feel_air(self, position: Position) -> None:
        self._air.update(self.vehicle.state, position, self._mission.airframe.speed_mps)
        felt_mps = self._air_to_allow_for_mps()
        if math.dist(felt_mps, (self._wind_mps, self._overspeed_mps)) > _STEP_MPS:
            self._wind_mps, self._overspeed_mps = felt_mps
            self._work_out()

    def _air_to_allow_for_mps(self) -> tuple[float, float]:
        """The wind and the excess speed. The mission's wind holds unless more is measured."""
        return max(self._air.wind_mps, self._mission.wind.speed_mps), self._air.overspeed_mps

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
