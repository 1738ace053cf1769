"""Checks that the aircraft clears the ground, wherever it may fly."""

import math

import shapely

from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.airspace.region import line
from ctaa_hil.checklist import Finding, go, no_go, warn
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.room import RoomChecks
from ctaa_hil.flight.watching.high_ground import LEVEL_M, ground_under

_DATA_ERROR_M = 10.0  # of the SRTM heights that ArduPilot uses, nine times in ten


def check_ground(
    aircraft: AircraftProfile, airframe: FlyableAirframe, assignment: Assignment, room: RoomChecks
) -> Finding:
    if (ground := ground_under(aircraft)) is None:
        why = "the autopilot has no terrain here" if aircraft.is_live else "a file holds no terrain"
        return go(f"level ground is assumed, as {why}")
    region, height_m = room.bounds.airspace.region, assignment.spec.altitude_m
    if region.is_empty:  # which the fence's checks object to
        region = assignment.mission.airspace.region
    # The autopilot's own failsafes fly straight home, whatever is in the way.
    ways_home = [line([each.place_m, room.home_m or 0j]) for each in room.movements()]
    places = {"in the airspace": region, "on the way home": shapely.union_all(ways_home)}
    lowest_m = min(height_m, room.paths.return_height_m)
    for where, shape in places.items():
        rise_m, place_m = ground.highest(shape)
        if rise_m > LEVEL_M and lowest_m < (least_m := _least_height_m(airframe, rise_m)):
            text = (
                f"it rises {rise_m:.0f} m above home {where}, at [{place_m.real:.0f}, "
                f"{place_m.imag:.0f}], and {'RTL' if lowest_m < height_m else 'the mission'} "
                f"is at {lowest_m:g} m"
            )
            name = "RTL_ALTITUDE" if least_m <= height_m else "altitude_m"
            return no_go(text, f"Raise {name} to {least_m} m, or move the fence or the course")
    if not all(map(ground.is_known_under, places.values())):
        text = "the autopilot lacks terrain for part of the area, where level ground is assumed"
        return warn(text, "Let a ground station that has the terrain finish sending it")
    rise_m = max(ground.highest(region)[0], 0.0)
    return go(f"at least {lowest_m - rise_m:.0f} m below, by the autopilot's terrain")


def _least_height_m(airframe: FlyableAirframe, rise_m: float) -> int:
    """It leaves room to stray in height before the watch in flight objects."""
    clearance_m = airframe.engage_above_m + 2 * airframe.height_margin_m
    return math.ceil(rise_m + min(rise_m / 2, _DATA_ERROR_M) + clearance_m)
