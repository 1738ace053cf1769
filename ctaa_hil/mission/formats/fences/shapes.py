"""What a fence file holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import groupby
from typing import NamedTuple

from autopilot_bridge.fence import FenceShape
from ctaa_hil.airspace.region import Region, disc, polygon
from ctaa_hil.mission.places import Degrees

MAX_POINTS = 500_000  # in one file


class Role(Enum):
    """Whether the aircraft must stay inside a shape or out of it, if the file says."""

    INSIDE = auto()
    KEEP_OUT = auto()
    UNSTATED = auto()


class DrawnShape(NamedTuple):
    role: Role
    points_deg: list[Degrees]  # a polygon's corners, or a circle's centre
    where: str  # in its file, for messages
    radius_m: float = 0.0
    holes_deg: tuple[list[Degrees], ...] = ()
    name: str = ""
    words: str = ""  # all that a map calls it: its name, and those of its folders
    is_open: bool = False  # it was drawn as a path, whose ends we have joined


@dataclass
class FenceFile:
    kind: str
    shapes: list[DrawnShape] = field(default_factory=list)
    flawed: list[DrawnShape] = field(default_factory=list)  # polygons with too few corners
    home_deg: Degrees | None = None
    elevation_m: float | None = None
    notes: list[str] = field(default_factory=list)
    source: str = ""
    also_within: Sequence[DrawnShape] = ()  # an aircraft's own fence, beside this one
    unites: bool = False  # the aircraft may be inside any inclusion, and need not be in all


class Malformed(Exception):
    """A fault in a fence file. The arguments are its place, and what is wrong with the fix."""


def checked_place(lat: object, lon: object, where: str) -> Degrees:
    try:
        place_deg = float(lat), float(lon)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        text = f"{str(lat)[:20]!r}, {str(lon)[:20]!r} is no place. Write degrees, as in -35.36."
        raise Malformed(where, text) from None
    if not (abs(place_deg[0]) <= 85 and abs(place_deg[1]) <= 180):
        text = f"latitude {place_deg[0]:g}, longitude {place_deg[1]:g} is out of range."
        raise Malformed(where, f"{text} Write degrees, and see that the two are not swapped.")
    return place_deg


def distinct_corners(corners_deg: list[Degrees]) -> list[Degrees]:
    corners_deg = [corner for corner, _ in groupby(corners_deg)]
    is_closed = len(corners_deg) > 1 and corners_deg[0] == corners_deg[-1]
    return corners_deg[:-1] if is_closed else corners_deg


def checked_polygon(corners_deg: list[Degrees], where: str) -> list[Degrees]:
    if len(corners_deg := distinct_corners(corners_deg)) < 3:
        raise Malformed(where, too_few(corners_deg))
    return corners_deg


def too_few(corners_deg: list[Degrees]) -> str:
    return f"a polygon of {len(corners_deg)} corners. Draw three or more."


def checked_radius_m(value: object, where: str) -> float:
    try:
        if 0 < (radius_m := float(value)) < 1e6:  # type: ignore[arg-type]
            return radius_m
    except (TypeError, ValueError, OverflowError):
        pass
    raise Malformed(where, "a circle needs a radius in metres, above 0. Give it one.")


def shape_region(shape: FenceShape) -> Region:
    if shape.radius_m:
        return disc(shape.points_m[0], shape.radius_m, covering=shape.is_keep_out)
    return polygon(shape.points_m)
