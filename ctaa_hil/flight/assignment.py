"""One aircraft's part in a mission."""

import math
from dataclasses import dataclass, replace

from autopilot_bridge.errors import BadInput
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.response import Response
from ctaa_hil.airframes.base import FlyableAirframe, MissionNeeds
from ctaa_hil.airframes.own_paths import OwnPaths
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import LineUp, NoRoom
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.mission.checks import MIN_HEIGHT_GAP_M
from ctaa_hil.mission.law_inputs import setting_for
from ctaa_hil.mission.model import Mission, VehicleSpec


@dataclass(frozen=True)
class Assignment:
    """Aircraft number `n` of a mission, and what the mission asks of it."""

    mission: Mission
    n: int
    alone: bool  # with no team to wait for, it may choose the moment of the start
    takes_off: bool = False
    has_pilot: bool = True

    @property
    def spec(self) -> VehicleSpec:
        return self.mission.vehicles[self.n]

    @property
    def needs_ground_station(self) -> bool:
        """Our calls reach the pilot only by way of one."""
        return self.has_pilot and self.mission.safety.ground_station

    @property
    def needs(self) -> MissionNeeds:
        mission, own_m, heights_m = self.mission, self.spec.altitude_m, self.teammate_heights_m
        below_m = max((each for each in heights_m if each < own_m), default=-math.inf)
        above_m = min((each for each in heights_m if each > own_m), default=math.inf)
        # Two teammates may each use half of the spare height between them.
        own_heights_m = (
            (own_m + below_m + MIN_HEIGHT_GAP_M) / 2,
            (own_m + above_m - MIN_HEIGHT_GAP_M) / 2,
        )
        safety = mission.safety
        limits_m = (safety.min_altitude_m or -math.inf, safety.max_altitude_m or math.inf)
        envelope, wind_mps = mission.envelope(self.n), mission.wind.peak_mps
        return MissionNeeds(
            self.spec.sysid, envelope, *limits_m, own_heights_m, self.takes_off, wind_mps
        )

    @property
    def teammate_heights_m(self) -> list[float]:
        others = (each for each in self.mission.vehicles if self.spec.shares_air_with(each))
        return [each.altitude_m for each in (*(self.mission.flown_elsewhere or ()), *others)]

    def lineup_within(self, bounds: Bounds) -> LineUp:
        """Lays out the line-up inside these bounds. Raises NoRoom if it does not fit."""
        spec, setting = self.spec, setting_for(self.mission)
        lineup = self.mission.flyable.lineup
        return lineup(complex(*spec.start), spec.start_course_rad, setting, bounds, self.alone)

    def lineup(self) -> LineUp:
        try:
            return self.lineup_within(bounds_for(self.mission))
        except NoRoom as error:
            raise BadInput(
                f"{self.mission.name}: vehicles[{self.n}].start: {self.spec.name} needs {error}. "
                "Widen the fence, move the start, or have `ctaa-hil new` fit the course."
            ) from None

    def own_paths(
        self,
        aircraft: AircraftProfile,
        airframe: FlyableAirframe,
        wind_mps: float | None = None,
        overspeed_mps: float | None = None,
        response: Response | None = None,
    ) -> OwnPaths:
        """Predicts what the autopilot flies by itself. Raises Unknown if a parameter is missing."""
        mission, at = self.mission, aircraft.status.position
        elevation_m = at.altitude_msl_m - at.height_m if at else mission.elevation_m
        wind_mps = mission.wind.peak_mps if wind_mps is None else wind_mps
        rounded_m = round(elevation_m, -1)  # so that a cached model can be used again
        envelope = mission.envelope(self.n, response)
        if overspeed_mps is None:
            overspeed_mps = mission.overspeed_mps(envelope.response)
        envelope = replace(envelope, speed_mps=envelope.speed_mps + overspeed_mps)
        return airframe.own_paths(aircraft, envelope, wind_mps, rounded_m)


def assignments(
    mission: Mission, takes_off: bool = False, fixed_start: bool = False, has_pilot: bool = True
) -> list[Assignment]:
    alone = len(mission.vehicles) == 1 and not (fixed_start or mission.flown_elsewhere)
    return [
        Assignment(mission, n, alone, takes_off or each.simulated, has_pilot and not each.simulated)
        for n, each in enumerate(mission.vehicles)
    ]
