"""Combines a fence file and any keep-out files into one flying field, in metres."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain

import numpy as np
import shapely

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame, distance_m
from ctaa_hil.airspace.region import Region, disc, polygons_of
from ctaa_hil.airspace.volume import Airspace, deepest_place_m
from ctaa_hil.mission.fences.shapes import DrawnShape, FenceFile, Role
from ctaa_hil.mission.fields import MAX_CORNERS, Points
from ctaa_hil.mission.model import MAX_KEEP_OUTS, KeepOut
from ctaa_hil.mission.places import Degrees, degrees_text

_MAX_REACH_M = 50_000.0
_BEYOND_FENCE_M = 20.0  # a long keep-out is cut off this far outside
_FAR_DEG = 20.0
_MAX_SHAPES = 200  # in a fence
_FENCE_WORDS = re.compile(
    r"(flying|flight).?(area|box|field|site|zone)|inclusion|geofence|^(fence|field)$", re.IGNORECASE
)


@dataclass
class FlyingField:
    frame: LocalFrame
    fence: Points
    keep_out: tuple[KeepOut, ...]
    notes: list[str] = field(default_factory=list)

    @property
    def airspace(self) -> Airspace:
        return Airspace(self.fence, [each.region for each in self.keep_out])


def flying_field(
    fence: FenceFile, keep_out_files: Sequence[FenceFile], home_deg: Degrees | None
) -> FlyingField:
    insides, keep_outs = _by_role(fence)
    insides += [shape for shape in fence.also_within if shape.role is Role.INSIDE]
    keep_outs += [shape for shape in fence.also_within if shape.role is Role.KEEP_OUT]
    frame = _frame_of(insides[0], fence)
    allowed = _allowed(insides, fence, frame, home_deg)
    centre_m = deepest_place_m(allowed)
    frame = LocalFrame(*(round(deg, 6) for deg in frame.to_global(centre_m.real, centre_m.imag)))
    allowed = _allowed(insides, fence, frame, home_deg)
    outline = shapely.Polygon(allowed.exterior)
    found = [KeepOut(polygon=_corners(shapely.Polygon(ring), 1)) for ring in allowed.interiors]
    found += (part for shape in keep_outs for part in _on_field(shape, outline, frame))
    notes = [f"{each.source}: {note}." for each in (fence, *keep_out_files) for note in each.notes]
    if insides[0].role is Role.UNSTATED and len(fence.shapes) > 1:
        notes.append(f"{fence.source}: {insides[0].where} is the fence, and the rest keep-outs.")
    for file in keep_out_files:
        # Keep-outs are often saved as inclusions. Drop those only if the file marks its keep-outs.
        has_own = any(shape.role is Role.KEEP_OUT for shape in file.shapes)
        shapes = [each for each in file.shapes if not (has_own and each.role is Role.INSIDE)]
        near = [parts for shape in shapes if (parts := list(_on_field(shape, outline, frame)))]
        notes.append(f"{file.source}: {len(near)} of its {len(shapes)} keep-outs touch the field.")
        found += chain.from_iterable(near)
    if len(found) > MAX_KEEP_OUTS:
        raise BadInput(
            f"{fence.source}: {len(found)} keep-outs touch this field, and the limit is "
            f"{MAX_KEEP_OUTS}. Draw a smaller fence, or one shape round those that lie together."
        )
    made = FlyingField(frame, _corners(outline, -1), tuple(found), notes)
    if made.airspace.region.is_empty:
        raise BadInput(f"{fence.source}: keep-outs cover the whole field. Choose another field.")
    return made


def _by_role(fence: FenceFile) -> tuple[list[DrawnShape], list[DrawnShape]]:
    """Splits the file's shapes into inclusions and keep-outs.

    A shape that states no role is a keep-out, except that the largest is taken as the fence if the
    file has no inclusion.
    """
    insides, keep_outs, unstated = (
        [shape for shape in fence.shapes if shape.role is role] for role in Role
    )
    if unstated and not insides:
        insides = [unstated.pop(_outermost(unstated, fence.source))]
    if not insides:
        text = "it has only keep-outs. Give it as --keep-out, and name a fence too."
        if any(shape.name for shape in keep_outs):
            text += ' If one is the fence, take "keep-out" or "no-fly" out of its name'
            text += " and its folder's."
        raise BadInput(f"{fence.source}: {text}")
    return insides, keep_outs + unstated


def _outermost(shapes: list[DrawnShape], source: str) -> int:
    """The index of the largest shape, which is taken as the fence.

    Raises BadInput on any doubt, because a wrong guess would put the course in a keep-out.
    """
    frame = LocalFrame(*shapes[0].points_deg[0])
    regions = [_filled(shape, frame) for shape in shapes[:_MAX_SHAPES]]
    areas_m2 = shapely.area(regions)
    largest = int(np.argmax(areas_m2))
    within_m2 = shapely.area(shapely.intersection(regions[largest], regions))
    named = [shape for shape in shapes if _FENCE_WORDS.search(shape.name)]
    is_apart = (within_m2 < areas_m2 / 2).any() and named != [shapes[largest]]
    if len(shapes) > _MAX_SHAPES or is_apart:
        raise BadInput(
            f"{source}: it has {len(shapes)} shapes, and none holds the others. If all are "
            'keep-outs, give it as --keep-out. Otherwise put "keep-out" in the names of those.'
        )
    if named and shapes[largest] not in named:
        raise BadInput(
            f"{source}, {named[0].where}: this is named like the fence, but lies inside "
            f"{shapes[largest].where}. If it is a keep-out, say so in its name. "
            "Otherwise remove the outer one."
        )
    return largest


def _frame_of(inside: DrawnShape, fence: FenceFile) -> LocalFrame:
    first_deg = inside.points_deg[0]
    for place_deg in inside.points_deg:
        if distance_m(first_deg, place_deg) + inside.radius_m > _MAX_REACH_M:
            raise BadInput(
                f"{fence.source}, {inside.where}: at {degrees_text(place_deg)} it is over "
                f"{_MAX_REACH_M / 1000:.0f} km wide. Mend that corner, or draw a smaller fence."
            )
    return LocalFrame(*first_deg)


def _allowed(
    insides: list[DrawnShape], fence: FenceFile, frame: LocalFrame, home_deg: Degrees | None
) -> shapely.Polygon:
    """The area inside every inclusion, as on ArduPilot, or inside any if `fence.unites`.

    If that area is in several parts, returns the part that holds home, or else the largest.
    """
    regions = [_inclusion(shape, fence, frame) for shape in insides]
    parts = polygons_of(reduce(shapely.union if fence.unites else shapely.intersection, regions))
    if not parts:
        raise BadInput(
            f"{fence.source}: its inclusions ({', '.join(each.where for each in insides[:8])}) "
            "do not overlap, and an aircraft must be inside all of them. Keep only one."
        )
    home_m = frame.to_local(*home_deg) if home_deg else (math.inf, math.inf)
    return max(parts, key=lambda part: (shapely.contains_xy(part, *home_m), part.area))


def _inclusion(shape: DrawnShape, fence: FenceFile, frame: LocalFrame) -> Region:
    if shape.radius_m:
        return disc(frame.to_local(*shape.points_deg[0]), shape.radius_m)
    region = _as_drawn(shape, frame)
    if not region.is_valid:
        raise BadInput(
            f"{fence.source}, {shape.where}: this polygon's edges cross, or it has no area. "
            "List its corners in order around."
        )
    return region


def _as_drawn(shape: DrawnShape, frame: LocalFrame) -> shapely.Polygon:
    outer, *holes = (
        np.column_stack(frame.to_local(*np.transpose(ring_deg)))
        for ring_deg in (shape.points_deg, *shape.holes_deg)
    )
    return shapely.Polygon(outer, holes)


def _filled(shape: DrawnShape, frame: LocalFrame) -> Region:
    """The area that a shape covers. A polygon whose edges cross covers all that they enclose."""
    if shape.radius_m:
        return disc(frame.to_local(*shape.points_deg[0]), shape.radius_m, covering=True)
    return shapely.make_valid(_as_drawn(shape, frame), method="structure", keep_collapsed=False)


def _on_field(shape: DrawnShape, outline: Region, frame: LocalFrame) -> Iterator[KeepOut]:
    # The local frame folds over on the far side of the world, so skip distant shapes first.
    offsets_deg = np.subtract(shape.points_deg, (frame.lat_deg, frame.lon_deg))
    if (np.abs((offsets_deg + 180) % 360 - 180).max(axis=1) > _FAR_DEG).all():
        return
    region = _filled(shape, frame)
    name = "".join(filter(str.isprintable, shape.name)).strip() or None
    if not (region & outline).area:
        return
    if shape.radius_m and shape.radius_m < _MAX_REACH_M / 10:
        centre_m = _rounded(*frame.to_local(*shape.points_deg[0]))
        yield KeepOut(name=name, centre=centre_m, radius_m=math.ceil(10 * shape.radius_m) / 10)
        return
    for part in polygons_of(region & outline.buffer(_BEYOND_FENCE_M, quad_segs=1)):
        if (part & outline).area:
            yield KeepOut(name=name, polygon=_corners(part, 1))


def _corners(region: shapely.Polygon, outward: int) -> Points:
    """The corners of the region's outline, rounded to a tenth of a metre.

    An outline with too many corners is simplified toward the safe side: `outward` is 1 to grow the
    region, or -1 to shrink it.
    """
    ring, tolerance_m = shapely.Polygon(region.exterior), 0.1
    thinned: Region = ring
    while True:
        largest = max(polygons_of(thinned), key=shapely.area, default=ring)
        corners_m = tuple(dict.fromkeys(_rounded(*each) for each in largest.exterior.coords))
        if 2 < len(corners_m) <= MAX_CORNERS and shapely.Polygon(corners_m).is_valid:
            return corners_m
        if tolerance_m > _MAX_REACH_M:
            raise BadInput("The fence is too thin to hold anything. Draw it again.")
        thinned = ring.buffer(outward * tolerance_m, quad_segs=1).simplify(tolerance_m)
        tolerance_m *= 2


def _rounded(east_m: float, north_m: float, *_: float) -> tuple[float, float]:
    return round(float(east_m), 1) + 0.0, round(float(north_m), 1) + 0.0
