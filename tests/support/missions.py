"""Missions made from the bundled ones."""

import cmath
import math

from ctaa_hil import load_mission
from ctaa_hil.mission.files import changed


def transformed(name, scale=1.0, turn_deg=0.0, speed_scale=1.0, **changes):
    """The same mission, rotated about the origin and at another size and speed."""
    mission = load_mission(name)
    factor = cmath.rect(scale, math.radians(turn_deg))

    def move(point):
        moved = complex(*point) * factor
        return [moved.real, moved.imag]

    edits = {
        "fence": [move(corner) for corner in mission.fence],
        "goal_radius_m": mission.goal_radius_m * scale,
        "time_limit_s": mission.time_limit_s * scale / speed_scale,
        "airframe.speed_mps": mission.airframe.speed_mps * speed_scale,
        "airframe.max_turn_rate_dps": mission.airframe.max_turn_rate_dps * speed_scale / scale,
    }
    for n, vehicle in enumerate(mission.vehicles):
        edits |= {f"vehicles.{n}.{key}": move(getattr(vehicle, key)) for key in ("start", "goal")}
    for n, threat in enumerate(mission.threats):
        edits |= {
            f"threats.{n}.path": [move(point) for point in threat.path],
            f"threats.{n}.speed_mps": threat.speed_mps * speed_scale,
            f"threats.{n}.capture_radius_m": threat.capture_radius_m * scale,
            f"threats.{n}.zone.range_m": threat.zone.range_m * scale,
            f"threats.{n}.zone.turn_radius_m": threat.zone.turn_radius_m * scale,
            f"threats.{n}.zone.speed_mps": threat.zone.speed_mps * speed_scale,
        }
    return changed(mission, edits | changes)
