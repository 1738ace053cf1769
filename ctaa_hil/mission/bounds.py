"""What the wind does to a turn, and the way that a route takes through the airspace.

Only the wind's strength counts, so that a mission holds whichever way it blows on the day.
"""

import math
from dataclasses import replace
from itertools import pairwise

from autopilot_bridge.geodesy import true_per_indicated
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.mission.model import Mission, VehicleSpec


def bounds_for(
    mission: Mission,
    airspace: Airspace | None = None,
    wind_mps: float | None = None,
    max_bank_rad: float = math.inf,
) -> Bounds:
    """The airspace that the mission's aircraft may use, and the room that it needs to turn.

    The optional arguments are what a real aircraft has shown. `airspace` and `wind_mps` replace the
    mission's values, and `max_bank_rad` can lower its bank limit.
    """
    frame, envelope = mission.airframe, mission.envelope(0)
    envelope = replace(envelope, max_bank_rad=min(envelope.max_bank_rad, max_bank_rad))
    max_turn_mps2 = frame.traits.turn_limit(envelope).sideways_mps2

    def turn_m(speed_mps: float) -> float:
        return max(speed_mps / frame.max_turn_rate_rps, speed_mps**2 / max_turn_mps2)

    stated_mps, speed_mps = (fastest_mps(mission, each) for each in (None, wind_mps))
    airspace = airspace or mission.airspace
    return Bounds(
        airspace,
        turn_m(stated_mps),
        speed_mps,
        turn_m(speed_mps),
        max_turn_mps2,
        threads_gaps=not airspace.is_convex,
    )


def fastest_mps(mission: Mission, wind_mps: float | None = None) -> float:
    """The highest ground speed, which for a plane is its true airspeed plus the wind."""
    speed_mps = mission.airframe.speed_mps
    if mission.airframe.traits.hovers:
        return speed_mps
    if mission.is_flyable:
        top_m = mission.elevation_m + max(each.altitude_m for each in mission.vehicles)
        speed_mps *= true_per_indicated(top_m)
    return speed_mps + (mission.wind.peak_mps if wind_mps is None else wind_mps)


def unicycle_bounds(mission: Mission) -> Bounds:
    """The bounds for the paper's unicycle, which has no bank limit.

    With no keep-outs, the guard sizes a turn by the present speed, and not by the fastest.
    """
    frame = mission.airframe
    wind_mps = 0.0 if frame.traits.hovers else mission.study.max_wind_mps or mission.wind.speed_mps
    widest_m = (frame.speed_mps + wind_mps) / frame.max_turn_rate_rps
    if not mission.airspace.keep_outs:
        return Bounds(mission.airspace, widest_m)
    return Bounds(mission.airspace, widest_m, widest_turn_m=widest_m, threads_gaps=True)


def route_m(vehicle: VehicleSpec, bounds: Bounds) -> list[complex] | None:
    """The vehicle's path from start to goal, with any detours. None if there is no way."""
    places_m = vehicle.waypoints_m[:1]
    for leg_m in pairwise(vehicle.waypoints_m):
        way_m = bounds.detours.way_m(*leg_m)
        if way_m is None or bounds.airspace.room_m(*way_m) < 0:
            return None
        places_m += way_m[1:]
    return places_m


def length_m(path_m: list[complex]) -> float:
    return sum(abs(after - before) for before, after in pairwise(path_m))
