"""Fences as maps save them: KML and GeoJSON. Both put the longitude first, and state no role."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from autopilot_bridge.geodesy import distance_m
from ctaa_hil.mission.formats.fences.roles import may_matter
from ctaa_hil.mission.formats.fences.shapes import (
    DrawnShape,
    FenceFile,
    Malformed,
    Role,
    checked_place,
    checked_radius_m,
    distinct_corners,
)
from ctaa_hil.mission.places import Degrees

MAX_DEPTH = 64
MAX_ELEMENTS = 500_000
# A path that is closed by hand ends this near its start, and within this share of its length.
_CLOSING_M, _CLOSING_SHARE = 30.0, 0.1
_MAX_NAMED = 8
_ONE_SHAPE_DEG = 5.0  # the most that neighbouring corners are taken to be apart


def read_kml(text: str, first_line: int) -> FenceFile:
    found, unused = FenceFile("KML file"), list[str]()
    for n, (mark, folders) in enumerate(_placemarks(text, first_line), start=1):
        name = " ".join((mark.findtext("{*}name") or "").split())[:80]
        where, before = _named(f"placemark {n}", name), len(found.shapes) + len(found.flawed)
        blank = DrawnShape(Role.UNSTATED, [], where, name=name, words=f"{folders} {name}")
        for polygon in mark.iterfind(".//{*}Polygon"):
            outer = polygon.find("{*}outerBoundaryIs//{*}coordinates")
            rings = [outer, *polygon.iterfind("{*}innerBoundaryIs//{*}coordinates")]
            _add_polygon(blank, [_kml_places(each, where) for each in rings], found)
        for each in mark.iterfind(".//{*}LineString/{*}coordinates"):
            _add_if_closed(blank, _kml_places(each, where), found)
        if len(found.shapes) + len(found.flawed) == before:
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
    return [place for each in tuples for place in _places_in(each.strip(",").split(","), where)]


def _places_in(cells: list[str], where: str) -> list[Degrees]:
    """Some programs put commas between places too. Each place may then have a height, or not."""
    if len(cells) <= 3:
        lon, lat, *_ = [*cells, ""]
        return [checked_place(lat, lon, where)]
    readings = []
    for size in (size for size in (2, 3) if len(cells) % size == 0):
        with suppress(Malformed):
            pairs = zip(cells[1::size], cells[::size], strict=True)
            places_deg = [checked_place(lat, lon, where) for lat, lon in pairs]
            readings.append((np.abs(np.diff(places_deg, axis=0)).max(), places_deg))
    if len(near := [places for step_deg, places in readings if step_deg < _ONE_SHAPE_DEG]) != 1:
        raise Malformed(where, "its places run together. Put a space between one and the next.")
    return near[0]


def _add_polygon(blank: DrawnShape, rings_deg: list[list[Degrees]], found: FenceFile) -> None:
    rings_deg = [distinct_corners(each) for each in rings_deg]
    found.flawed += [blank._replace(points_deg=each) for each in rings_deg if 0 < len(each) < 3]
    if len(rings_deg[0]) > 2:
        holes_deg = tuple(each for each in rings_deg[1:] if len(each) > 2)
        found.shapes.append(blank._replace(points_deg=rings_deg[0], holes_deg=holes_deg))


def _add_if_closed(blank: DrawnShape, places_deg: list[Degrees], found: FenceFile) -> None:
    """Takes a drawn path as a polygon if its ends nearly meet.

    One whose name shows that it may matter is closed however far apart they are, with a note.
    """
    if len(set(places_deg)) < 3:
        return
    if gap_m := distance_m(places_deg[0], places_deg[-1]):
        length_m = sum(distance_m(*leg) for leg in pairwise(places_deg))
        if gap_m > min(_CLOSING_M, _CLOSING_SHARE * length_m):
            if not (blank.role is Role.KEEP_OUT or may_matter(blank)):
                return
            found.notes.append(f"{blank.where} is an open path, so its ends are joined")
            blank = blank._replace(is_open=True)
    _add_polygon(blank, [places_deg], found)


def read_geojson(tree: dict[str, Any]) -> FenceFile:
    found, where, unused = FenceFile("GeoJSON file"), "", list[str]()
    try:
        for n, feature in enumerate(tree.get("features", [tree])):
            where = f"features[{n}]" if "features" in tree else ""
            geometry = feature.get("geometry", feature) or {"geometries": []}
            about = {key.lower(): each for key, each in (feature.get("properties") or {}).items()}
            for part in geometry.get("geometries", [geometry]):
                before = len(found.shapes) + len(found.flawed)
                _add_geojson(part, about, where, found)
                if len(found.shapes) + len(found.flawed) == before:
                    unused.append(_named(where, str(about.get("name") or "")[:80]))
    except (AttributeError, LookupError, TypeError, ValueError):
        raise Malformed(where, "this is neither GeoJSON nor a .plan. Save it again.") from None
    found.notes += passed_over("no polygon, closed path or point with a radius", unused)
    return found


def _add_geojson(part: dict[str, Any], about: dict[str, Any], where: str, found: FenceFile) -> None:
    def places(positions: Any) -> list[Degrees]:
        return [checked_place(lat, lon, where) for lon, lat, *_ in positions]

    kind, coordinates, name = part["type"], part["coordinates"], str(about.get("name") or "")[:80]
    role = Role.KEEP_OUT if about.get("inclusion") is False else Role.UNSTATED
    words = f"{about.get('role')} {name} {'inclusion' if about.get('inclusion') is True else ''}"
    blank = DrawnShape(role, [], where, name=name, words=words)
    if kind == "Point" and (radius := about.get("radius_m", about.get("radius"))) is not None:
        radius_m = checked_radius_m(radius, where)
        found.shapes.append(blank._replace(points_deg=places([coordinates]), radius_m=radius_m))
    for line in {"LineString": [coordinates], "MultiLineString": coordinates}.get(kind, ()):
        _add_if_closed(blank, places(line), found)
    for rings in {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(kind, ()):
        _add_polygon(blank, [places(ring) for ring in rings], found)
