"""Resizes, turns and moves a mission's course."""

import cmath
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ctaa_hil.guidance.fence import GUARD_MARGIN_RADII
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import Footprint
from ctaa_hil.mission.fields import Part
from ctaa_hil.mission.model import Mission
from ctaa_hil.planning.placement import Choice

_BESIDE_ROUTE_RADII = 0.75
_GOAL_LEAD_S = 2.0  # the guard looks about this far ahead


def course_length_m(mission: Mission) -> float:
    """The length of the first vehicle's route."""
    return sum(abs(b - a) for a, b in pairwise(mission.vehicles[0].waypoints_m))


def centred(mission: Mission) -> Mission:
    centre_m = np.mean([each for vehicle in mission.vehicles for each in vehicle.waypoints_m])
    return moved(mission, -complex(centre_m), 1)


def resized(mission: Mission, scale: float, pace: float) -> Mission:
    """Returns the mission with its course scaled by `scale`, and threat speeds by `pace`."""

    def scaled(part: Part, *keys: str) -> dict[str, Any]:
        return {
            key: _tidy(getattr(part, key) * (pace if key.endswith("_mps") else scale))
            for key in keys
            if getattr(part, key)
        }

    sizes = ("speed_mps", "range_m", "turn_radius_m")
    threats = tuple(
        each.model_copy(
            update=scaled(each, "speed_mps", "capture_radius_m")
            | {
                "zone": each.zone.model_copy(update=scaled(each.zone, *sizes)),
                "uncertainty": each.uncertainty.model_copy(
                    update=scaled(each.uncertainty, "position_m", *sizes)
                ),
                "track": each.track and tuple((t * scale / pace, x, y) for t, x, y in each.track),
            }
        )
        for each in mission.threats
    )
    noise = mission.threat_noise.model_copy(update=scaled(mission.threat_noise, "position_m"))
    changes = scaled(mission, "goal_radius_m") | {"threats": threats, "threat_noise": noise}
    return _mapped(mission.model_copy(update=changes), lambda place_m: scale * place_m, 0.0)


def moved(mission: Mission, shift_m: complex, turn: complex) -> Mission:
    """Returns the mission with its course turned about the origin, and then shifted."""
    turn_deg = -math.degrees(cmath.phase(turn))
    return _mapped(mission, lambda place_m: shift_m + turn * place_m, turn_deg)


def _mapped(mission: Mission, move: Callable[[complex], complex], turn_deg: float) -> Mission:
    def point(old: Any) -> Any:
        return old and ((new := move(complex(*old))).real, new.imag)

    def bearing(old_deg: float | None) -> float | None:
        return None if old_deg is None else (old_deg + turn_deg) % 360

    vehicles = tuple(
        each.model_copy(
            update={
                "start": point(each.start),
                "goal": point(each.goal),
                "route": tuple(map(point, each.route)),
                "start_heading_deg": bearing(each.start_heading_deg),
            }
        )
        for each in mission.vehicles
    )
    threats = tuple(
        each.model_copy(
            update={
                "start": point(each.start),
                "path": each.path and tuple(map(point, each.path)),
                "track": each.track and tuple((row[0], *point(row[1:])) for row in each.track),
                "heading_deg": bearing(each.heading_deg),
            }
        )
        for each in mission.threats
    )
    return mission.model_copy(update={"vehicles": vehicles, "threats": threats})


def room_needed(mission: Mission, bounds: Bounds, both_sides: bool) -> list[Choice]:
    """The footprints that must fit in the airspace for this course to be flown.

    They cover each line-up, and the room to fly each leg without the guard stepping in.
    """
    needs: list[Choice] = []
    turn_m, guard_m = bounds.widest_turn_m, (1 + GUARD_MARGIN_RADII) * bounds.widest_turn_m
    lead_m = _GOAL_LEAD_S * bounds.fastest_mps - mission.goal_radius_m
    for vehicle in mission.vehicles:
        for from_m, to_m in pairwise(vehicle.waypoints_m):
            along = cmath.rect(1, cmath.phase(to_m - from_m))
            sides = [
                Footprint(from_m + aside_m, to_m + aside_m + lead_m * along, guard_m)
                for aside_m in (1j * turn_m * along, -1j * turn_m * along)
            ]
            own = Footprint(from_m, to_m, _BESIDE_ROUTE_RADII * turn_m)
            needs.append([[own, *sides]] if both_sides else [[side, own] for side in sides])
        start_m, along = vehicle.waypoints_m[0], cmath.rect(1, vehicle.start_course_rad)
        usual = mission.flyable.lineup.footprints(bounds, alone=len(mission.vehicles) == 1)
        needs.append(
            [
                [
                    Footprint(start_m + along * mirror(a), start_m + along * mirror(b), room_m)
                    for a, b, room_m in usual
                ]
                for mirror in (complex, np.conj)
            ]
        )
    return needs


def _tidy(value: float) -> float:
    return float(f"{value:.3g}")
