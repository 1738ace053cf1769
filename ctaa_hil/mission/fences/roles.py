"""Which of a file's shapes is the fence, and which are keep-outs.

A map does not say. It is taken only from shapes that leave no doubt, and otherwise the user is
asked. A name can raise a doubt, but settles one only by saying "keep-out" or "no-fly" outright.
"""

import re

import numpy as np
import shapely

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil.airspace.region import Region
from ctaa_hil.mission.fences.outlines import filled
from ctaa_hil.mission.fences.shapes import DrawnShape, FenceFile, Role

_MARKED_KEEP_OUT = re.compile(
    r"((?<![a-z])(no|not|don.?t)|(?-i:No)).?fly"  # "VillageNoFly", but not "Reno flying field"
    r"|keep.?out|\bnfz",
    re.IGNORECASE,
)
# Tests are often approved inside a "restricted area" or an "exclusion zone".
_LIKE_A_KEEP_OUT = re.compile(r"\bno.?go\b|exclusion|prohibited|\brestricted", re.IGNORECASE)
_LIKE_THE_FENCE = re.compile(
    r"(?<!no.)(flying|flight).?(area|box|field|site|zone|geography)|inclusion|geofence|^(fence|field)$",
    re.IGNORECASE,
)
_MAX_SHAPES = 200  # in a map
_MAX_LISTED = 12
# A shape that is no larger than both of these is an obstacle, such as the pits or a mast.
_OBSTACLE_SHARE, _OBSTACLE_M2 = 0.1, 20_000.0
_EVEN_MARGIN = 2.0  # a buffer's widest part is within this multiple of its narrowest


def may_be_keep_out(words: str) -> bool:
    return bool(_MARKED_KEEP_OUT.search(words) or _LIKE_A_KEEP_OUT.search(words))


def with_roles(fence: FenceFile, area: str | None) -> list[DrawnShape]:
    """The file's shapes, each as an inclusion or a keep-out. `area` is the user's answer."""
    shapes = fence.shapes
    if all(each.role is not Role.UNSTATED for each in shapes):
        if area:
            raise BadInput(f"--area: {fence.source} says what its shapes are for. Leave it out.")
        return shapes
    if len(shapes) > _MAX_SHAPES:
        raise BadInput(
            f"{fence.source}: it has {len(shapes)} shapes, and a fence may have {_MAX_SHAPES}. "
            "If they are keep-outs, give it as --keep-out."
        )
    if len(shapes) == 1 and not (area or may_be_keep_out(shapes[0].words)):
        return [shapes[0]._replace(role=Role.INSIDE)]
    frame = LocalFrame(*shapes[0].points_deg[0])
    regions = [filled(each, frame, fence.source) for each in shapes]
    chosen = _named(area, fence, regions) if area else _evident(fence, regions)
    found = [shapes[chosen]._replace(role=Role.INSIDE)]
    fence.notes.append(f"{shapes[chosen].where} is the fence")
    for n, (shape, region) in enumerate(zip(shapes, regions, strict=True)):
        if n == chosen:
            continue
        if area and not _is_marked(shape) and _holds(region, regions[chosen]):
            fence.notes.append(f"{shape.where} lies round the fence, and is not used")
        else:
            found.append(shape._replace(role=Role.KEEP_OUT))
    fence.notes += ["its other shapes are keep-outs"] if len(found) > 1 else []
    return found


def _is_marked(shape: DrawnShape) -> bool:
    return shape.role is Role.KEEP_OUT or bool(_MARKED_KEEP_OUT.search(shape.words))


def _holds(outer: Region, inner: Region) -> bool:
    return bool((outer & inner).area > 0.99 * inner.area)


def _named(area: str, fence: FenceFile, regions: list[Region]) -> int:
    wanted, shapes = " ".join(area.split()).casefold(), fence.shapes
    by_name = [n for n, each in enumerate(shapes) if each.name.casefold() == wanted]
    by_number = [n for n in range(len(shapes)) if str(n + 1) == wanted]
    if len(found := set(by_name + by_number)) == 1:
        return found.pop()
    problem = "names several of its shapes" if found else "is none of its shapes"
    raise _question(fence, regions, f"--area {area!r:.60} {problem}")


def _evident(fence: FenceFile, regions: list[Region]) -> int:
    """The index of the largest shape, if no other could be the fence. Raises BadInput otherwise."""
    shapes = fence.shapes
    areas_m2 = np.where([_is_marked(each) for each in shapes], -1.0, shapely.area(regions))
    largest = int(areas_m2.argmax())
    if may_be_keep_out(shapes[largest].words):
        raise _question(fence, regions, f"{shapes[largest].where} is named like a keep-out")
    for n, shape in enumerate(shapes):
        if n != largest and (doubt := _doubt(shape, regions[n], regions[largest])):
            raise _question(fence, regions, f"{shape.where} {doubt} {shapes[largest].where}")
    return largest


def _doubt(shape: DrawnShape, region: Region, largest: Region) -> str:
    """Why this shape might be the fence, in place of the largest. Empty if it cannot be."""
    if shape.role is Role.KEEP_OUT:
        return ""
    if _LIKE_THE_FENCE.search(shape.name):
        return "is named like the fence, but is not the largest shape, which is"
    if _holds(largest, region) and _is_buffer_of(region, largest):
        return "has an even margin out to"
    if _is_marked(shape):
        return ""
    if not (region & largest).area:
        return "lies apart from"
    is_small = region.area <= min(_OBSTACLE_SHARE * largest.area, _OBSTACLE_M2)
    return "" if is_small else "is large enough to be the fence, and so is"


def _is_buffer_of(inner: Region, outer: Region) -> bool:
    """Whether `outer` is `inner` with a margin all round, as an authorisation draws its volumes."""
    least_m = shapely.distance(inner, outer.boundary)
    corners = shapely.points(shapely.get_coordinates(outer.convex_hull))
    is_wide = np.sqrt(inner.area) > least_m / 5  # a mast in the middle has an even margin too
    return bool(is_wide and shapely.distance(inner, corners).max() < _EVEN_MARGIN * least_m)


def _question(fence: FenceFile, regions: list[Region], doubt: str) -> BadInput:
    listed = [
        f"{n + 1}{f' or {shape.name!r}' if shape.name else ''} ({region.area:,.0f} m^2)"
        for n, (shape, region) in enumerate(zip(fence.shapes[:_MAX_LISTED], regions, strict=False))
    ]
    more = ", and more" if len(regions) > _MAX_LISTED else ""
    return BadInput(
        f"{fence.source}: {doubt}. Say which shape to stay inside, with --area: "
        f"{', '.join(listed)}{more}. If all are keep-outs, give the file as --keep-out."
    )
