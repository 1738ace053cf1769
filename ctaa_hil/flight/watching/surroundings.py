"""One aircraft's airspace, wind and response as they now are, and the room that it needs."""

import math
from contextlib import suppress
from dataclasses import replace

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.state import Position
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.flight.watching.high_ground import HighGround
from ctaa_hil.mission.bounds import bounds_for

_REVIEW_PERIOD_S = 0.5


class Surroundings:
    """Works out `bounds` and `paths` again whenever the set-up or a measurement changes."""

    paths: OwnPaths  # missing only if the aircraft could not be read, which is a no-go

    def __init__(self, aircraft: Aircraft, assignment: Assignment) -> None:
        self.vehicle, self.airframe = aircraft.vehicle, aircraft.airframe
        self.assignment, self._mission = assignment, assignment.mission
        self._instruments, self._stated = aircraft.instruments, self._mission.response
        self._instruments.begin_run(self._mission)
        self.bounds = bounds_for(self._mission)
        self.beyond_fence_m: tuple[float, float] | None = None
        self._airspace = self._mission.airspace
        self.high_ground = HighGround(self.vehicle, self.airframe)
        self.allowance = self._instruments.allowance(self._mission, self._stated)
        self.read_setup()

    @property
    def home_m(self) -> complex | None:
        """Where RTL goes. None if that is not known, or may be a rally point."""
        home_m, parameters = self.vehicle.state.home_m, self.vehicle.profile.parameters
        return complex(*home_m) if home_m and not parameters.get("RALLY_TOTAL") else None

    def is_well_outside(self, position: Position) -> bool:
        return self._airspace.room_m(position.place_m) < -self.paths.margin_m

    def read_setup(self) -> None:
        """Takes in the aircraft's own fence, limits and terrain."""
        self.high_ground.read_terrain()
        self._reviewed_at_s = -math.inf
        with suppress(Unknown):
            fence = OnboardFence(self.vehicle.profile, self.airframe, self.assignment)
            self._airspace, self.beyond_fence_m = fence.airspace(), fence.place_beyond_m()
        self._work_out()

    def follow_measurements(self, position: Position) -> None:
        if position.boot_s < self._reviewed_at_s + _REVIEW_PERIOD_S:
            return
        self._reviewed_at_s = position.boot_s
        allowance = self._instruments.allowance(self._mission, self._stated)
        highest_m = min(self.assignment.spec.altitude_m, self.paths.return_height_m)
        if self.high_ground.update(position, highest_m) or not allowance.is_like(self.allowance):
            self.allowance = allowance
            self._work_out()

    def _work_out(self) -> None:
        mission, aircraft = self._mission, self.vehicle.profile
        response, spare_lag_s, wind_mps, overspeed_mps = self.allowance
        with suppress(Unknown):
            bank_rad = self.airframe.max_bank_rad(aircraft, mission.airframe.speed_mps)
            airspace = self.high_ground.kept_out_of(self._airspace)
            bounds = bounds_for(mission, airspace, wind_mps, bank_rad, response)
            self.bounds = replace(bounds, spare_lag_s=spare_lag_s)
            self.paths = self.assignment.own_paths(
                aircraft, self.airframe, wind_mps, overspeed_mps, response
            )


def movement_of(position: Position) -> Movement:
    return Movement(position.place_m, complex(*position.velocity_mps))
