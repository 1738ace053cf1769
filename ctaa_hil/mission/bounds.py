"""What the wind does to a turn, and the way that a route takes through the airspace.

Only the wind's strength counts, so that a mission holds whichever way it blows on the day.
"""

import math
from dataclasses import replace
from itertools import pairwise

from autopilot_bridge.response import Response
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.mission.model import Mission, VehicleSpec


def bounds_for(
    mission: Mission,
    airspace: Airspace | None = None,
    wind_mps: float | None = None,
    max_bank_rad: float = math.inf,
    response: Response | None = None,
) -> Bounds:
    """The airspace that the mission's aircraft may use, and the room that it needs to turn.

    The optional arguments are what a real aircraft has shown. `airspace`, `wind_mps` and `response`
    replace the mission's values, and `max_bank_rad` can lower its bank limit.
    """
    frame, envelope = mission.airframe, mission.envelope(0, response)
    envelope = replace(envelope, max_bank_rad=min(envelope.max_bank_rad, max_bank_rad))
    max_turn_mps2 = frame.traits.turn_limit(envelope).sideways_mps2

    def turn_m(speed_mps: float) -> float:
        return max(speed_mps / frame.max_turn_rate_rps, speed_mps**2 / max_turn_mps2)

    speed_mps = fastest_mps(mission, wind_mps, response)
    airspace = airspace or mission.airspace
    return Bounds(
        airspace,
        envelope.response,
        turn_m(fastest_mps(mission)),
        speed_mps,
        turn_m(speed_mps),
        max_turn_mps2,
        threads_gaps=not airspace.is_convex,
    )


def fastest_mps(
    mission: Mission, wind_mps: float | None = None, response: Response | None = None
) -> float:
    """The highest ground speed, which for a plane is its true airspeed plus the wind."""
    speed_mps = (response or mission.response).true_airspeed_mps
    if mission.airframe.traits.hovers:
        return speed_mps
    return speed_mps + (mission.wind.peak_mps if wind_mps is None else wind_mps)


def unicycle_bounds(mission: Mission) -> Bounds:
    """The bounds for the paper's unicycle, which has no bank limit.

    With no keep-outs, the guard sizes a turn by the present speed, and not by the fastest.
    """
    frame = mission.airframe
    wind_mps = 0.0 if frame.traits.hovers else mission.study.max_wind_mps or mission.wind.speed_mps
    widest_m = (frame.speed_mps + wind_mps) / frame.max_turn_rate_rps
    instant = Response(roll_time_s=0.0, lag_s=0.0, gain=1.0, true_airspeed_mps=frame.speed_mps)
    if not mission.airspace.keep_outs:
        return Bounds(mission.airspace, instant, widest_m)
    return Bounds(mission.airspace, instant, widest_m, widest_turn_m=widest_m, threads_gaps=True)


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
