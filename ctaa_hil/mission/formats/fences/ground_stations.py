"""Fences as QGroundControl, Mission Planner and MAVProxy save them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely

from autopilot_bridge.fence import CIRCLE_COMMANDS, POLYGON_COMMANDS
from autopilot_bridge.messages import mavlink
from ctaa_hil.mission.formats.fences.shapes import (
    MAX_POINTS,
    DrawnShape,
    FenceFile,
    Malformed,
    Role,
    checked_place,
    checked_polygon,
    checked_radius_m,
)
from ctaa_hil.mission.places import Degrees

_ITEM_FIELDS = 12
_FENCE_COMMANDS = range(5000, 5100)
_FORMATS = "QGC WPL, .plan, .fen, .poly, KML, KMZ or GeoJSON"


class _Row(NamedTuple):
    where: str
    cells: list[str]


def read_plan(tree: dict[str, Any]) -> FenceFile:
    found, where = FenceFile("QGroundControl plan"), "geoFence"
    try:
        fence = tree.get("geoFence") or tree  # a .fence file has the same keys, at its top
        polygons = fence.get("polygons") or ([fence] if fence.get("polygon") else [])
        for n, each in enumerate(polygons):
            where = f"geoFence.polygons[{n}]"
            corners_deg = [checked_place(lat, lon, where) for lat, lon, *_ in each["polygon"]]
            found.shapes.append(DrawnShape(_role(each), checked_polygon(corners_deg, where), where))
        for n, each in enumerate(fence.get("circles") or ()):
            where = f"geoFence.circles[{n}]"
            lat, lon, *_ = each["circle"]["center"]
            radius_m = checked_radius_m(each["circle"]["radius"], where)
            found.shapes.append(
                DrawnShape(_role(each), [checked_place(lat, lon, where)], where, radius_m)
            )
        where = "mission.plannedHomePosition"
        if home := (tree.get("mission") or {}).get("plannedHomePosition"):
            _take_home(found, checked_place(home[0], home[1], where), [*home, None][2])
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise Malformed(where, "this is not as QGroundControl writes it. Save it again.") from None
    return found


def _role(shape: dict[str, Any]) -> Role:
    return {True: Role.INSIDE, False: Role.KEEP_OUT}[shape.get("inclusion", True)]


def _take_home(found: FenceFile, home_deg: Degrees, elevation: Any) -> None:
    if any(home_deg):  # with no vehicle connected, a ground station writes zeros
        elevation_m = float(elevation or 0.0)
        found.home_deg = home_deg
        found.elevation_m = elevation_m if elevation_m and -450 < elevation_m < 6000 else None


def read_rows(text: str, suffix: str) -> FenceFile:
    rows = list(_rows(text))
    if not rows:
        raise Malformed("", "it is empty. Save the fence again.")
    if " ".join(rows[0].cells).upper().startswith("QGC WPL"):
        return _read_items(rows[1:])
    return _read_corners(rows, suffix, has_comment="#" in text)


def _rows(text: str) -> Iterator[_Row]:
    lines = text.split("\n", MAX_POINTS)
    if len(lines) > MAX_POINTS:
        raise Malformed("", f"more than {MAX_POINTS:,} lines. Is it the right file?")
    for number, line in enumerate(lines, start=1):
        bare = re.split("#|//|```", line[:1000], maxsplit=1)[0].replace('"', "").strip(" \t,;")
        if "." not in bare and re.search(r"\d[\s;]+[-+]?\d", bare):
            bare = bare.replace(",", ".")  # a decimal comma, since other marks separate the cells
        if bare.strip():
            yield _Row(f"line {number}", re.split(r"[\s,;]+", bare.strip()))


def _read_items(rows: list[_Row]) -> FenceFile:
    """Reads the mission items of a QGC WPL file.

    Row 0 may be home, the return point or a corner, so each row is identified by its command.
    """
    found, items, n = FenceFile("QGC WPL file"), [_numbers(row) for row in rows], 0
    while n < len(items):
        command, size, where, count = items[n][3], items[n][4], rows[n].where, 1
        if command in POLYGON_COMMANDS:
            if size < 3:
                text = f"a polygon of {size:g} corners, which ArduPilot refuses too."
                raise Malformed(where, f"{text} Draw it with three or more.")
            count = int(min(size, len(items)))
            own = [each for each in items[n : n + count] if each[3:5] == items[n][3:5]]
            if len(own) != size:
                text = f"a polygon of {size:g} corners begins, but {len(own)} follow."
                raise Malformed(where, f"{text} Save it again.")
            corners_deg = [
                checked_place(each[8], each[9], row.where)
                for each, row in zip(own, rows[n : n + count], strict=True)
            ]
            role = Role.KEEP_OUT if POLYGON_COMMANDS[command] else Role.INSIDE
            found.shapes.append(DrawnShape(role, checked_polygon(corners_deg, where), where))
        elif command in CIRCLE_COMMANDS:
            role = Role.KEEP_OUT if CIRCLE_COMMANDS[command] else Role.INSIDE
            centre_deg = checked_place(items[n][8], items[n][9], where)
            found.shapes.append(
                DrawnShape(role, [centre_deg], where, checked_radius_m(size, where))
            )
        elif n == 0 and command == mavlink.MAV_CMD_NAV_WAYPOINT:
            _take_home(found, checked_place(items[n][8], items[n][9], where), items[n][10])
        elif command in _FENCE_COMMANDS and command != mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT:
            raise Malformed(where, f"fence item {command:g} is not known. Draw it as a circle.")
        n += count
    return found


def _numbers(row: _Row) -> list[float]:
    try:
        if len(row.cells) == _ITEM_FIELDS:
            return [float(cell) for cell in row.cells]
    except ValueError:
        pass
    raise Malformed(row.where, f"an item is {_ITEM_FIELDS} numbers. Mend it, or save it again.")


def _read_corners(rows: list[_Row], suffix: str, has_comment: bool) -> FenceFile:
    """Reads one polygon from rows of latitude and longitude.

    A .fen file begins with a return point, which is dropped. A .poly file has only corners.
    """
    for row in rows:
        if len(row.cells) != 2 or re.search(r"[^-+.\deE]", "".join(row.cells)):
            text = f"found {' '.join(row.cells)[:40]!r}, and not a latitude and a longitude."
            raise Malformed(row.where, f"{text} Save the fence as {_FORMATS}.")
    places_deg = [checked_place(row.cells[0], row.cells[1], row.where) for row in rows]
    found = FenceFile("list of corners")
    begins_with_return = len(places_deg) > 4 and places_deg[-1] == places_deg[1]
    if len(places_deg) > 3 and places_deg[-1] not in places_deg[:2]:
        begins_with_return = shapely.Polygon(places_deg[1:]).contains(shapely.Point(places_deg[0]))
        if begins_with_return and shapely.Polygon(places_deg).is_valid:  # it could be either
            begins_with_return = suffix == ".fen"
            if suffix not in (".fen", ".poly") and not has_comment:
                found.notes.append(
                    "its first row is taken as a corner, which gives the smaller area. "
                    "If that is a return point, name the file .fen"
                )
    corners_deg = checked_polygon(places_deg[int(begins_with_return) :], rows[0].where)
    found.shapes.append(DrawnShape(Role.UNSTATED, corners_deg, rows[0].where))
    return found
