"""One aircraft's part in a mission."""

import math
from dataclasses import dataclass, replace

from autopilot_bridge.errors import BadInput
from ctaa_hil.airframes.base import MissionNeeds
from ctaa_hil.guidance.lineup import LineUp, NoRoom
from ctaa_hil.mission.checks import MIN_HEIGHT_GAP_M
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import setting_for


@dataclass(frozen=True)
class Assignment:
    mission: Mission
    n: int
    alone: bool  # it may choose the moment of the start by itself
    takes_off: bool = False
    other_heights_m: tuple[float, ...] = ()  # of teammates that other processes fly

    @property
    def spec(self) -> VehicleSpec:
        return self.mission.vehicles[self.n]

    @property
    def needs(self) -> MissionNeeds:
        mission, own_m = self.mission, self.spec.altitude_m
        heights_m = [*self.other_heights_m, *(each.altitude_m for each in mission.vehicles)]
        below_m = max((each for each in heights_m if each < own_m), default=-math.inf)
        above_m = min((each for each in heights_m if each > own_m), default=math.inf)
        # Each may use half of what is spare between them.
        own_heights_m = (
            (own_m + below_m + MIN_HEIGHT_GAP_M) / 2,
            (own_m + above_m - MIN_HEIGHT_GAP_M) / 2,
        )
        safety = mission.safety
        limits_m = (safety.min_altitude_m or -math.inf, safety.max_altitude_m or math.inf)
        return MissionNeeds(
            self.spec.sysid, mission.envelope(self.n), *limits_m, own_heights_m, self.takes_off
        )

    def lineup_within(self, airspace_m: Array) -> LineUp:
        """Raises NoRoom."""
        setting, spec = replace(setting_for(self.mission), fence_m=airspace_m), self.spec
        lineup = self.mission.flyable.lineup
        return lineup(complex(*spec.start), spec.start_course_rad, setting, self.alone)

    def lineup(self) -> LineUp:
        try:
            return self.lineup_within(setting_for(self.mission).fence_m)
        except NoRoom as error:
            raise BadInput(
                f"{self.mission.name}: vehicles[{self.n}].start: {self.spec.name} needs {error}. "
                "Widen the fence, or move the start."
            ) from None


def assignments(
    mission: Mission,
    takes_off: bool = False,
    fixed_start: bool = False,
    other_heights_m: tuple[float, ...] = (),
) -> list[Assignment]:
    count = len(mission.vehicles)
    alone = count == 1 and not (fixed_start or other_heights_m)
    return [Assignment(mission, n, alone, takes_off, other_heights_m) for n in range(count)]
