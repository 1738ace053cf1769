"""Fences as maps save them: KML and GeoJSON. Both put the longitude first, and state no role."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from autopilot_bridge.geodesy import distance_m
from ctaa_hil.mission.fences.shapes import (
    DrawnShape,
    FenceFile,
    Malformed,
    Role,
    checked_place,
    checked_polygon,
    checked_radius_m,
)
from ctaa_hil.mission.places import Degrees

MAX_DEPTH = 64
MAX_ELEMENTS = 500_000
_KEEP_OUT_WORDS = re.compile(
    r"((?<![a-z])(no|not|don.?t)|(?-i:No)).?fly"  # "VillageNoFly", but not "Reno flying field"
    r"|keep.?out|\bnfz|\bno.?go\b|exclusion|prohibited|\brestricted",
    re.IGNORECASE,
)
# A path that is closed by hand ends this near its start, and within this share of its length.
_CLOSING_M, _CLOSING_SHARE = 30.0, 0.1
_MAX_NAMED = 8


def read_kml(text: str, first_line: int) -> FenceFile:
    found, unused = FenceFile("KML file"), list[str]()
    for n, (mark, folders) in enumerate(_placemarks(text, first_line), start=1):
        name, before = " ".join((mark.findtext("{*}name") or "").split())[:80], len(found.shapes)
        where, role = _named(f"placemark {n}", name), _role_of(f"{folders} {name}")
        for polygon in mark.iterfind(".//{*}Polygon"):
            outer, *holes = (
                checked_polygon(_kml_places(each, where), where)
                for each in [
                    polygon.find("{*}outerBoundaryIs//{*}coordinates"),
                    *polygon.iterfind("{*}innerBoundaryIs//{*}coordinates"),
                ]
            )
            found.shapes.append(DrawnShape(role, outer, where, holes_deg=tuple(holes), name=name))
        for each in mark.iterfind(".//{*}LineString/{*}coordinates"):
            found.shapes += _take_if_closed(
                DrawnShape(role, _kml_places(each, where), where, name=name), found
            )
        if len(found.shapes) == before:
            unused.append(where)
    found.notes += passed_over("no polygon or closed path", unused)
    return found


def passed_over(why: str, names: Sequence[str]) -> list[str]:
    """A note that names what was not used, as any of it may have been meant as a keep-out."""
    more = f", and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return [f"not used, as {why}: {', '.join(names[:_MAX_NAMED])}{more}"] if names else []


def _named(where: str, name: str) -> str:
    return f"{where} ({name!r})" if name else where


def _placemarks(text: str, first_line: int) -> Iterator[tuple[Element, str]]:
    """Yields each KML placemark, with the names of the folders that it is in.

    A link to another file counts as a placemark.
    """
    tags: list[str] = []  # of the elements that are open
    folders: dict[int, str] = {}  # by depth
    try:
        events = iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):
            if len(tags) > MAX_DEPTH or count > 2 * MAX_ELEMENTS:
                limits = f"over {MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements"
                raise Malformed("", f"it has {limits}. Keep only the fence, and save it again.")
            if event == "start":
                tags.append(element.tag.rpartition("}")[2])
                continue
            folders.pop(len(tags), None)
            tag = tags.pop()
            if tag == "name" and tags[-1:] == ["Folder"]:
                folders[len(tags)] = (element.text or "")[:80]
            elif tag in ("Placemark", "NetworkLink"):
                yield element, " ".join(folders.values())
                element.clear()
    except DefusedXmlException:
        raise Malformed("", "it has a DOCTYPE, which no KML needs. Remove that.") from None
    except ParseError as error:
        where = f"line {error.position[0] + first_line}"
        raise Malformed(where, "not well-formed XML. Save it again.") from None


def _kml_places(coordinates: Element | None, where: str) -> list[Degrees]:
    text = "" if coordinates is None else coordinates.text or ""
    tuples = " ".join(text.split()).replace(", ", ",").replace(" ,", ",").split()
    cells = ([*each.split(","), ""] for each in tuples)
    return [checked_place(lat, lon, where) for lon, lat, *_ in cells]


def _role_of(words: str) -> Role:
    return Role.KEEP_OUT if _KEEP_OUT_WORDS.search(words) else Role.UNSTATED


def _take_if_closed(line: DrawnShape, found: FenceFile) -> list[DrawnShape]:
    """Turns a drawn path into a polygon if its ends nearly meet. Returns [] otherwise.

    A keep-out's path is closed however far apart its ends are, and `found` gets a note of that.
    """
    places_deg = line.points_deg
    if len(set(places_deg)) < 3:
        return []
    if gap_m := distance_m(places_deg[0], places_deg[-1]):
        length_m = sum(distance_m(*leg) for leg in pairwise(places_deg))
        if gap_m > min(_CLOSING_M, _CLOSING_SHARE * length_m):
            if line.role is not Role.KEEP_OUT:
                return []
            found.notes.append(f"{line.where} is an open path, so its ends are joined")
    return [line._replace(points_deg=checked_polygon(places_deg, line.where))]


def read_geojson(tree: dict[str, Any]) -> FenceFile:
    found, where, unused = FenceFile("GeoJSON file"), "", list[str]()
    try:
        for n, feature in enumerate(tree.get("features", [tree])):
            where = f"features[{n}]" if "features" in tree else ""
            geometry = feature.get("geometry", feature) or {"geometries": []}
            about = {key.lower(): each for key, each in (feature.get("properties") or {}).items()}
            for part in geometry.get("geometries", [geometry]):
                found.shapes += (shapes := _geojson_shapes(part, about, where, found))
                unused += [] if shapes else [_named(where, str(about.get("name") or "")[:80])]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise Malformed(where, "this is neither GeoJSON nor a .plan. Save it again.") from None
    found.notes += passed_over("no polygon, closed path or point with a radius", unused)
    return found


def _geojson_shapes(
    part: dict[str, Any], about: dict[str, Any], where: str, found: FenceFile
) -> list[DrawnShape]:
    def places(positions: Any) -> list[Degrees]:
        return [checked_place(lat, lon, where) for lon, lat, *_ in positions]

    kind, coordinates, name = part["type"], part["coordinates"], str(about.get("name") or "")[:80]
    words = f"{about.get('role')} {name}"
    role = Role.KEEP_OUT if about.get("inclusion") is False else _role_of(words)
    if kind == "Point" and (radius := about.get("radius_m", about.get("radius"))) is not None:
        radius_m = checked_radius_m(radius, where)
        return [DrawnShape(role, places([coordinates]), where, radius_m, name=name)]
    shapes = []
    for line in {"LineString": [coordinates], "MultiLineString": coordinates}.get(kind, ()):
        shapes += _take_if_closed(DrawnShape(role, places(line), where, name=name), found)
    for rings in {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(kind, ()):
        outer, *holes = (checked_polygon(places(ring), where) for ring in rings)
        shapes.append(DrawnShape(role, outer, where, holes_deg=tuple(holes), name=name))
    return shapes
