"""The ground that is too high for an aircraft to fly over, at the height that it now has."""

import math

import numpy as np
import shapely

from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.state import Position
from autopilot_bridge.terrain import GroundBelow
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.airspace.ground import Ground
from ctaa_hil.airspace.region import Region, disc, line
from ctaa_hil.airspace.volume import Airspace

LEVEL_M = 3.0  # ground that rises less counts as level, and the floor keeps an aircraft off it
_MAX_SHIFT_M = 30.0  # the most that ArduPilot shifts its terrain by default, to agree with home
_SMOOTHING_M = 5.0  # each corner that is left costs the guard time
_AHEAD_S = 10.0  # ground that is this near is taken to be what has cornered the aircraft


def ground_under(aircraft: AircraftProfile) -> Ground | None:
    """The ground's heights above home. None if the autopilot has no terrain."""
    status = aircraft.status
    if aircraft.terrain is None or not (status.home_m and status.recent_homes_msl_m):
        return None
    ground, home_msl_m = Ground(*aircraft.terrain), status.recent_homes_msl_m[-1]
    # Counting from the data's own height at home cancels the error of GPS's altitude.
    (base_m,) = ground.heights_at_m(np.array([complex(*status.home_m)]))
    return ground.counted_from(
        home_msl_m if math.isnan(base_m) else min(base_m, home_msl_m + _MAX_SHIFT_M)
    )


class HighGround:
    """Its `region` is kept out of the airspace, so that no turn, hold or return goes there.

    After a GO it is empty at the mission's height, and matters while the aircraft is lower.
    """

    def __init__(self, vehicle: Vehicle, airframe: FlyableAirframe) -> None:
        self.region: Region = shapely.Polygon()
        self._vehicle, self._airframe = vehicle, airframe
        self._ground: Ground | None = None
        self._found_in_flight: list[GroundBelow] = []  # between the posts that were read
        self._height_m = math.inf  # that `region` is for

    def read_terrain(self) -> None:
        self._ground, self._height_m = ground_under(self._vehicle.profile), math.inf

    def update(self, at: Position, highest_m: float) -> bool:
        """Returns whether `region` has changed. No height above `highest_m` is counted on."""
        vehicle, margin_m = self._vehicle, self._airframe.height_margin_m
        if (below := vehicle.terrain_reader.below) and self._is_news(below, at):
            self._found_in_flight.append(below)
            self._height_m = math.inf
        height_m = min(at.height_m, highest_m) if vehicle.state.airborne else highest_m
        if abs(height_m - self._height_m) < margin_m:
            return False
        level_m = max(height_m - margin_m - self._airframe.engage_above_m, LEVEL_M)
        radius_m = vehicle.terrain_reader.spacing_m / 2
        too_high = [
            disc((each.place_m.real, each.place_m.imag), radius_m)
            for each in self._found_in_flight
            if each.rise_m > level_m
        ]
        if self._ground:
            too_high.append(self._ground.higher_than(level_m).simplify(_SMOOTHING_M))
        before, self.region, self._height_m = self.region, shapely.union_all(too_high), height_m
        return not (self.region.is_empty and before.is_empty)

    def is_in(self, airspace: Airspace) -> bool:
        return self.region.intersects(airspace.region)

    def kept_out_of(self, airspace: Airspace) -> Airspace:
        if not self.is_in(airspace) or self.region.covers(airspace.region):
            return airspace
        return airspace.narrowed(airspace.outline - self.region, -math.inf, math.inf)

    def is_a_danger(self, at: Position, is_cornered: bool) -> bool:
        """Whether the aircraft is over it, or can no longer turn away from it."""
        reach_m = _AHEAD_S * at.speed_mps if is_cornered else 0.0
        return not self.region.is_empty and self.region.dwithin(line([at.place_m]), reach_m)

    def _is_news(self, below: GroundBelow, at: Position) -> bool:
        """Whether the autopilot has found the ground too near, at a place outside `region`."""
        least_m = self._airframe.engage_above_m
        is_near = below.rise_m > LEVEL_M and at.height_m - below.rise_m < least_m < at.height_m
        is_known = below in self._found_in_flight or self.region.intersects(line([below.place_m]))
        return is_near and not is_known and self._vehicle.state.airborne
