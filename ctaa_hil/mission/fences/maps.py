"""Fences as maps save them: KML and GeoJSON. Both put the longitude first, and state no role."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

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
_KEEP_OUT_WORDS = re.compile(r"keep.?out|no.?fly|exclusion", re.IGNORECASE)


def read_kml(text: str, first_line: int) -> FenceFile:
    found = FenceFile("KML file")
    for n, mark in enumerate(_placemarks(text, first_line), start=1):
        name = " ".join((mark.findtext("{*}name") or "").split())[:80]
        where, role = f"placemark {n}" + f" ({name!r})" * bool(name), _role_of(name)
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
            found.shapes += _closed_line(_kml_places(each, where), role, where, name)
    return found


def _placemarks(text: str, first_line: int) -> Iterator[Element]:
    depth = 0
    try:
        events = iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH or count > 2 * MAX_ELEMENTS:
                limits = f"over {MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements"
                raise Malformed("", f"it has {limits}. Keep only the fence, and save it again.")
            if event == "end" and element.tag.rpartition("}")[2] == "Placemark":
                yield element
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
    return Role.KEEP_OUT if _KEEP_OUT_WORDS.match(words) else Role.UNSTATED


def _closed_line(places_deg: list[Degrees], role: Role, where: str, name: str) -> list[DrawnShape]:
    is_closed = len(places_deg) > 3 and places_deg[0] == places_deg[-1]
    return (
        [DrawnShape(role, checked_polygon(places_deg, where), where, name=name)]
        if is_closed
        else []
    )


def read_geojson(tree: dict[str, Any]) -> FenceFile:
    found, where = FenceFile("GeoJSON file"), ""
    try:
        for n, feature in enumerate(tree.get("features", [tree])):
            where = f"features[{n}]" * ("features" in tree)
            geometry = feature.get("geometry", feature) or {"geometries": []}
            for part in geometry.get("geometries", [geometry]):
                found.shapes += _geojson_shapes(part, feature.get("properties") or {}, where)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise Malformed(where, "this is neither GeoJSON nor a .plan. Save it again.") from None
    return found


def _geojson_shapes(part: dict[str, Any], about: dict[str, Any], where: str) -> list[DrawnShape]:
    def places(positions: Any) -> list[Degrees]:
        return [checked_place(lat, lon, where) for lon, lat, *_ in positions]

    kind, coordinates, name = part["type"], part["coordinates"], str(about.get("name") or "")[:80]
    role = (
        Role.KEEP_OUT if about.get("inclusion") is False else _role_of(str(about.get("role", name)))
    )
    if kind == "Point" and (radius := about.get("radius_m", about.get("radius"))) is not None:
        radius_m = checked_radius_m(radius, where)
        return [DrawnShape(role, places([coordinates]), where, radius_m, name=name)]
    if kind == "LineString":
        return _closed_line(places(coordinates), role, where, name)
    shapes = []
    for rings in {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(kind, ()):
        outer, *holes = (checked_polygon(places(ring), where) for ring in rings)
        shapes.append(DrawnShape(role, outer, where, holes_deg=tuple(holes), name=name))
    return shapes
