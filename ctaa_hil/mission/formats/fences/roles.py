"""Which of a file's shapes is the fence, and which are keep-outs.

A map does not say, and nothing is guessed. Unless every shape but one is marked as a keep-out, the
user is asked. A name can raise a doubt, but settles one only by saying "keep-out" or "no-fly".
"""

import re

import shapely

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil.airspace.region import Region
from ctaa_hil.mission.formats.fences.outlines import filled
from ctaa_hil.mission.formats.fences.shapes import DrawnShape, FenceFile, Role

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
_OF_ITS_OUTSIDE = re.compile("outside|beyond", re.IGNORECASE)  # as in "no flying beyond this line"
_MAX_SHAPES = 200  # in a map
_MAX_LISTED = 12
_EVEN_MARGIN = 1.5  # a buffer's widest part is within this multiple of its narrowest


def may_matter(shape: DrawnShape) -> bool:
    return _may_be_keep_out(shape.words) or bool(_LIKE_THE_FENCE.search(shape.name))


def _may_be_keep_out(words: str) -> bool:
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
    if len(shapes) == 1 and not (area or shapes[0].is_open or _may_be_keep_out(shapes[0].words)):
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
    is_said = _MARKED_KEEP_OUT.search(shape.words) and not _OF_ITS_OUTSIDE.search(shape.words)
    return shape.role is Role.KEEP_OUT or bool(is_said)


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
    """The index of the only shape that is not marked as a keep-out. Raises BadInput otherwise."""
    shapes = fence.shapes
    unmarked = [n for n, each in enumerate(shapes) if not _is_marked(each)] or [0]
    first = shapes[unmarked[0]]
    if len(unmarked) > 1:
        doubt = f"neither {first.where} nor {shapes[unmarked[1]].where} is marked as a keep-out"
        raise _question(fence, regions, doubt)
    if _is_marked(first) or _may_be_keep_out(first.words):
        raise _question(fence, regions, f"{first.where} looks like a keep-out")
    if first.is_open:
        raise _question(fence, regions, f"{first.where} is an open path")
    for shape, region in zip(shapes, regions, strict=True):
        if shape is first or shape.role is Role.KEEP_OUT:
            continue
        if _LIKE_THE_FENCE.search(shape.name):
            raise _question(fence, regions, f"{shape.where} is named like the fence too")
        if _is_buffer_of(region, regions[unmarked[0]]):
            doubt = f"{shape.where} has an even margin out to {first.where}"
            raise _question(fence, regions, doubt)
    return unmarked[0]


def _is_buffer_of(inner: Region, outer: Region) -> bool:
    """Whether `outer` is `inner` with a margin all round, as an authorisation draws its volumes."""
    corners = shapely.points(shapely.get_coordinates(outer.convex_hull))
    widest_m = shapely.distance(inner, corners).max()
    narrowest_m = shapely.distance(inner, outer.boundary)
    return _holds(outer, inner) and bool(widest_m < _EVEN_MARGIN * narrowest_m)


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
