"""What stands still on a page's map, as data for page/common-map.js."""

import math
from typing import Any

import shapely

from ctaa_hil.airspace.region import polygons_of
from ctaa_hil.mission.model import Mission
from ctaa_hil.zones.outline import reach_outline_m


def airspace_data(mission: Mission | None) -> dict[str, Any]:
    """The fence, keep-outs, starts and goals, for the page's `airspaceTraces`.

    Places are [east, north], in metres.
    """
    if mission is None:
        return {"fence": [], "keepOuts": [], "starts": [], "goals": [], "goalRadius": 0}
    keep_outs = [part for each in mission.airspace.keep_outs for part in polygons_of(each)]
    return {
        "fence": mission.fence,
        "keepOuts": [shapely.get_coordinates(each).round(2).tolist() for each in keep_outs],
        "starts": [vehicle.start for vehicle in mission.vehicles],
        "goals": [vehicle.goal for vehicle in mission.vehicles],
        "goalRadius": mission.goal_radius_m,
    }


def threat_shapes(mission: Mission) -> list[dict[str, Any]]:
    """Each threat's name, zone outline and other constants, for the page's `threatTraces`."""
    shapes = []
    for threat in mission.threats:
        zone = threat.zone
        digits = 4 - math.floor(math.log10(zone.range_m))
        loops_m = [
            shapely.get_coordinates(shapely.LineString(loop_m).simplify(zone.range_m / 2000))
            for loop_m in reach_outline_m(zone.range_m, zone.turn_radius_m)
        ]
        shapes.append(
            {
                "name": threat.name,
                "lead_s": zone.range_m / zone.speed_mps,
                "capture_m": threat.capture_radius_m,
                "outline": [loop_m.round(digits).tolist() for loop_m in loops_m],
            }
        )
    return shapes
