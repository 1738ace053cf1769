"""Routes and the fence in the formats that ground stations and maps read."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from autopilot_bridge.messages import mavlink
from ctaa_hil.folders import as_text, slug
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.records import Array

Files = dict[str, str]  # each file's text, by its name
_ABOVE_HOME = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT


class Route(NamedTuple):
    vehicle: VehicleSpec
    home: tuple[float, float, float]  # latitude, longitude, altitude above the sea
    points_m: Array  # rows of east, north and height above home


class _Item(NamedTuple):
    """One MAVLink mission item."""

    command: int
    place: tuple[float, float, float] = (0.0, 0.0, 0.0)
    parameters: tuple[float, float, float, float] = (0, 0, 0, 0)
    frame: int = _ABOVE_HOME


def thinned(points_m: Array, tolerance_m: float) -> Array:
    """Simplifies a line by Douglas and Peucker's method, to within `tolerance_m`."""
    keep, spans = {0, len(points_m) - 1}, [(0, len(points_m) - 1)]
    while spans:
        first, last = spans.pop()
        offsets_m, chord_m = (
            points_m[first : last + 1] - points_m[first],
            points_m[last] - points_m[first],
        )
        along = np.clip(offsets_m @ chord_m / max(chord_m @ chord_m, 1e-12), 0, 1)
        misses_m = np.linalg.norm(offsets_m - along[:, None] * chord_m, axis=1)
        if misses_m.max() > tolerance_m:
            worst = first + int(misses_m.argmax())
            keep.add(worst)
            spans += [(first, worst), (worst, last)]
    return points_m[sorted(keep)]


def _places(mission: Mission, points_m: Any) -> list[tuple[float, float, float]]:
    frame = mission.frame
    return [
        (*(round(float(deg), 7) for deg in frame.to_global(east_m, north_m)), round(float(up_m), 1))  # type: ignore[misc]
        for east_m, north_m, up_m in points_m
    ]


def _on_ground(mission: Mission, points_m: Any) -> list[tuple[float, float, float]]:
    return _places(mission, [(*point_m, 0.0) for point_m in points_m])


def _outlines(mission: Mission) -> list[tuple[str, Any]]:
    """The name and corners of each keep-out and the fence. A circle becomes a polygon round it."""
    keep_outs = [
        (f"keep-out {each.name or n}", each.corners_m)
        for n, each in enumerate(mission.keep_out, start=1)
    ]
    return [*keep_outs, ("fence", mission.fence)]


def _fence_items(mission: Mission) -> list[_Item]:
    """The fence and its keep-outs as mission items, after a return point in row 0.

    Mission Planner drops row 0 and MAVProxy loads it, so a return point there suits both.
    """

    def items(command: int, points_m: Any, size: float) -> list[_Item]:
        places = _on_ground(mission, points_m)
        return [_Item(command, each, (size, 0, 0, 0), mavlink.MAV_FRAME_GLOBAL) for each in places]

    deepest_m, fence = mission.airspace.deepest_m, mission.fence
    found = items(mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT, [(deepest_m.real, deepest_m.imag)], 0)
    found += items(mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, fence, len(fence))
    for each in mission.keep_out:
        if each.radius_m:
            found += items(mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION, [each.centre], each.radius_m)
        else:
            command = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
            found += items(command, each.corners_m, len(each.corners_m))
    return found


def _geofence(mission: Mission) -> dict[str, Any]:
    polygons = [(True, mission.fence)] + [(False, k.polygon) for k in mission.keep_out if k.polygon]
    circles = [
        {"center": _on_ground(mission, [each.centre])[0][:2], "radius": each.radius_m}
        for each in mission.keep_out
        if each.radius_m
    ]
    return {
        "version": 2,
        "circles": [{"inclusion": False, "circle": each, "version": 1} for each in circles],
        "polygons": [
            {
                "inclusion": inclusion,
                "polygon": [place[:2] for place in _on_ground(mission, corners_m)],
                "version": 1,
            }
            for inclusion, corners_m in polygons
        ],
    }


def _items(mission: Mission, route: Route) -> list[_Item]:
    places = _places(mission, route.points_m)
    airframe = mission.airframe.traits
    speed = (int(airframe.hovers), mission.airframe.speed_mps, -1, 0)  # through air, or over ground
    climb = (airframe.takeoff_pitch_deg, 0, 0, 0)
    return [
        _Item(airframe.takeoff_command, (*route.home[:2], places[0][2]), climb),
        _Item(mavlink.MAV_CMD_DO_CHANGE_SPEED, parameters=speed, frame=mavlink.MAV_FRAME_MISSION),
        *(_Item(mavlink.MAV_CMD_NAV_WAYPOINT, place) for place in places),
        _Item(mavlink.MAV_CMD_NAV_LOITER_UNLIM, places[-1]),
    ]


def _stem(route: Route) -> str:
    return f"{route.vehicle.sysid}-{slug(route.vehicle.name)}"


def _wpl(items: Sequence[_Item]) -> str:
    lines = ["QGC WPL 110"]
    for n, (command, (lat_deg, lon_deg, up_m), parameters, frame) in enumerate(items):
        fields = (n, int(n == 0), frame, command, *parameters, f"{lat_deg:.7f}", f"{lon_deg:.7f}")
        lines.append("\t".join(map(str, (*fields, f"{up_m:.1f}", 1))))
    return "\n".join(lines) + "\n"


def _waypoints(mission: Mission, routes: Sequence[Route], about: str) -> Files:
    files = {}
    for route in routes:
        home = _Item(mavlink.MAV_CMD_NAV_WAYPOINT, route.home, frame=mavlink.MAV_FRAME_GLOBAL)
        files[f"{_stem(route)}.waypoints"] = _wpl([home, *_items(mission, route)])
    return files | {"fence.txt": _wpl(_fence_items(mission))}


def _plan(mission: Mission, routes: Sequence[Route], about: str) -> Files:
    files, speed_mps = {}, max(round(mission.airframe.speed_mps), 1)  # Mission Planner needs an int
    for route in routes:
        items = [
            {
                "type": "SimpleItem",
                "autoContinue": True,
                "command": item.command,
                "doJumpId": n,
                "frame": item.frame,
                "params": [*item.parameters, *item.place],
            }
            for n, item in enumerate(_items(mission, route), start=1)
        ]
        plan = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": about,
            "geoFence": _geofence(mission),
            "rallyPoints": {"version": 2, "points": []},
            "mission": {
                "version": 2,
                "firmwareType": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
                "vehicleType": mission.airframe.traits.mav_type,
                "cruiseSpeed": speed_mps,
                "hoverSpeed": speed_mps,
                "plannedHomePosition": route.home,
                "items": items,
            },
        }
        files[f"{_stem(route)}.plan"] = json.dumps(plan, indent=2) + "\n"
    return files


def _kml(mission: Mission, routes: Sequence[Route], about: str) -> Files:
    def add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag)
        child.text = text
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", mission.name)
    add(document, "description", about)
    lines = [(r.vehicle.name, "relativeToGround", _places(mission, r.points_m)) for r in routes]
    for name, corners_m in _outlines(mission):
        lines.append((name, "clampToGround", _on_ground(mission, [*corners_m, corners_m[0]])))
    for name, mode, places in lines:
        mark = add(document, "Placemark")
        add(mark, "name", name)
        line = add(mark, "LineString")
        add(line, "altitudeMode", mode)
        add(line, "coordinates", " ".join(f"{lon:.7f},{lat:.7f},{up}" for lat, lon, up in places))
    ElementTree.indent(root)
    return {"routes.kml": ElementTree.tostring(root, "unicode") + "\n"}


def _csv(mission: Mission, routes: Sequence[Route], about: str) -> Files:
    def table(parts: Sequence[tuple[str, Any]]) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(("name", "lat", "lon", "height_m", "east_m", "north_m"))
        for name, points_m in parts:
            for place, point_m in zip(_places(mission, points_m), points_m, strict=True):
                writer.writerow((as_text(name), *place, *(round(float(m), 2) for m in point_m[:2])))
        return text.getvalue()

    return {
        "routes.csv": table([(route.vehicle.name, route.points_m) for route in routes]),
        "fence.csv": table(
            [
                (name, [(*each, 0.0) for each in corners_m])
                for name, corners_m in _outlines(mission)[::-1]
            ]
        ),
    }


def _lua(mission: Mission, routes: Sequence[Route], about: str) -> Files:
    """The dead man's handle, which is the same for every mission."""
    return {"ctaa_dead_man.lua": (resources.files("autopilot_bridge") / "dead_man.lua").read_text()}


FORMATS: dict[str, Callable[[Mission, Sequence[Route], str], Files]] = {
    "waypoints": _waypoints,
    "plan": _plan,
    "kml": _kml,
    "csv": _csv,
    "lua": _lua,
}
