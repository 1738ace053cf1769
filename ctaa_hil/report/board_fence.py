"""Fits a mission's fence into an autopilot's storage, by forbidding more and never less."""

import math
from contextlib import suppress
from typing import NamedTuple

import shapely

from autopilot_bridge.errors import BadInput
from ctaa_hil.airspace.coarsen import Cut, best_cut
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.mission.bounds import bounds_for, route_m
from ctaa_hil.mission.files import changed
from ctaa_hil.mission.model import KeepOut, Mission

# What ArduPilot stores, in bytes. A board that is said to hold N items has N times the first.
_CORNER, _POLYGON, _CIRCLE, _HEADER_AND_RETURN_POINT = 8, 2, 13, 13


class BoardFence(NamedTuple):
    mission: Mission  # with the fence to export
    remark: str  # empty if the mission's own fence fits


class _Saving(NamedTuple):
    lost_m2_a_byte: float
    shape: KeepOut


def fence_for_board(mission: Mission, items: int) -> BoardFence:
    """If no smaller fence both fits the board and holds the course, the fence is left as it is."""
    shapes = [KeepOut(polygon=mission.fence), *mission.keep_out]  # the first is the fence itself
    if (needed := _items_for(shapes)) <= items:
        return BoardFence(mission, "")
    outline = mission.airspace.outline
    shapes[1:] = [each for each in shapes[1:] if each.region.intersects(outline)]
    savings = [_best_saving(each, is_keep_out=n > 0) for n, each in enumerate(shapes)]
    while _items_for(shapes) > items and any(savings):
        possible = {n: each for n, each in enumerate(savings) if each}
        n = min(possible, key=lambda n: possible[n].lost_m2_a_byte)
        shapes[n] = possible[n].shape
        savings[n] = _best_saving(shapes[n], is_keep_out=n > 0)
    size = f"The fence needs room for {needed} items, and the board has {items}"
    more = "If yours has more, give --fence-items."
    if _items_for(shapes) <= items and (smaller := _holding_the_course(mission, shapes)):
        lost = 1 - smaller.airspace.region.area / mission.airspace.region.area
        return BoardFence(smaller, f"{size}. So it is cut down, by {lost:.2%} of its area. {more}")
    why = "No smaller one that holds the course was found, so it is written whole and DOES NOT FIT."
    return BoardFence(mission, f"{size}. {why} {more}")


def _bytes_for(shape: KeepOut) -> int:
    return _POLYGON + _CORNER * len(shape.polygon) if shape.polygon else _CIRCLE


def _items_for(shapes: list[KeepOut]) -> int:
    return math.ceil((_HEADER_AND_RETURN_POINT + sum(map(_bytes_for, shapes))) / _CORNER)


def _best_saving(shape: KeepOut, is_keep_out: bool) -> _Saving | None:
    """Drops a corner, or puts a circle round a keep-out, whichever costs less."""
    if not shape.polygon:
        return None
    found = []
    if cut := best_cut(tuple(complex(*each) for each in shape.polygon), is_keep_out):
        found.append(_Saving(cut.lost_m2 / _CORNER, _as_shape(cut, shape)))
    if is_keep_out:
        centre = shapely.minimum_bounding_circle(shape.region).centroid
        radius_m = max(math.dist(each, centre.coords[0]) for each in shape.polygon)
        circle = KeepOut(name=shape.name, centre=(centre.x, centre.y), radius_m=math.ceil(radius_m))
        lost_m2 = circle.region.area - shape.region.area
        found.append(_Saving(lost_m2 / (_bytes_for(shape) - _CIRCLE), circle))
    return min(found, key=lambda each: each.lost_m2_a_byte, default=None)


def _as_shape(cut: Cut, shape: KeepOut) -> KeepOut:
    return shape.model_copy(update={"polygon": tuple((at.real, at.imag) for at in cut.corners_m)})


def _holding_the_course(mission: Mission, shapes: list[KeepOut]) -> Mission | None:
    """The mission inside these shapes, if its routes and line-ups still fit there."""
    with suppress(BadInput):
        keep_outs = [each.model_dump() for each in shapes[1:]]
        smaller = changed(mission, {"fence": shapes[0].polygon, "keep_out": keep_outs})
        for each in assignments(smaller) if smaller.is_flyable else ():
            each.lineup()
        if all(route_m(each, bounds_for(smaller)) for each in smaller.vehicles):
            return smaller
    return None
