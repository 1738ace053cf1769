"""Combines a fence file and any keep-out files into one flying field, in metres."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import chain

import numpy as np
import shapely

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame, distance_m
from ctaa_hil.airspace.region import Region, polygons_of
from ctaa_hil.airspace.volume import Airspace, deepest_place_m
from ctaa_hil.mission.fields import Points
from ctaa_hil.mission.formats.fences.maps import passed_over
from ctaa_hil.mission.formats.fences.outlines import (
    MAX_REACH_M,
    corners_of,
    filled,
    inclusion,
    places_m,
    rounded_m,
)
from ctaa_hil.mission.formats.fences.roles import with_roles
from ctaa_hil.mission.formats.fences.shapes import DrawnShape, FenceFile, Role, too_few
from ctaa_hil.mission.model import MAX_KEEP_OUTS, KeepOut
from ctaa_hil.mission.places import Degrees, degrees_text

_BEYOND_FENCE_M = 20.0  # a long keep-out is cut off this far outside
_FLAW_MATTERS_M = 1000.0
_FAR_DEG = 20.0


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
    fence: FenceFile,
    keep_out_files: Sequence[FenceFile],
    home_deg: Degrees | None,
    area: str | None = None,
) -> FlyingField:
    """`area` names the shape of a map that is the fence."""
    fence = replace(fence, notes=list(fence.notes))
    fence.shapes = with_roles(fence, area)
    if not (insides := _of_role(fence, Role.INSIDE)):
        raise BadInput(
            f"{fence.source}: it has only keep-outs. Give it as --keep-out, and name a fence too."
        )
    fences = [fence, replace(fence, shapes=list(fence.also_within))]
    limiting = [each for each in fences if _of_role(each, Role.INSIDE)]
    frame = _frame_of(insides[0], fence)
    centre_m = deepest_place_m(_allowed(limiting, frame, home_deg)[0])
    frame = LocalFrame(*(round(deg, 6) for deg in frame.to_global(centre_m.real, centre_m.imag)))
    allowed, *others = _allowed(limiting, frame, home_deg)
    if others and not (home_deg and shapely.contains_xy(allowed, *frame.to_local(*home_deg))):
        fence.notes.append("of its separate areas the largest is used. For another, give --home")
    outline = shapely.Polygon(allowed.exterior)
    found = [KeepOut(polygon=corners_of(shapely.Polygon(ring), 1)) for ring in allowed.interiors]
    for shape in chain.from_iterable(_of_role(each, Role.KEEP_OUT) for each in fences):
        found += _on_field(shape, outline, frame, fence.source)
    for file in (fence, *keep_out_files):
        _pass_over_flawed(file, outline, frame)
    notes = [f"{each.source}: {note}." for each in (fence, *keep_out_files) for note in each.notes]
    for file in keep_out_files:
        # Keep-outs are often saved as inclusions. Drop those only if the file marks its keep-outs.
        has_own = any(shape.role is Role.KEEP_OUT for shape in file.shapes)
        shapes = [each for each in file.shapes if not (has_own and each.role is Role.INSIDE)]
        on_field = (list(_on_field(shape, outline, frame, file.source)) for shape in shapes)
        near = list(filter(None, on_field))
        notes.append(f"{file.source}: {len(near)} of its {len(shapes)} keep-outs touch the field.")
        found += chain.from_iterable(near)
    if len(found) > MAX_KEEP_OUTS:
        raise BadInput(
            f"{fence.source}: {len(found)} keep-outs touch this field, and the limit is "
            f"{MAX_KEEP_OUTS}. Draw a smaller fence, or one shape round those that lie together."
        )
    made = FlyingField(frame, corners_of(outline, -1), tuple(found), notes)
    if made.airspace.region.is_empty:
        raise BadInput(f"{fence.source}: keep-outs cover the whole field. Choose another field.")
    return made


def _frame_of(inside: DrawnShape, fence: FenceFile) -> LocalFrame:
    first_deg = inside.points_deg[0]
    for place_deg in inside.points_deg:
        if distance_m(first_deg, place_deg) + inside.radius_m > MAX_REACH_M:
            raise BadInput(
                f"{fence.source}, {inside.where}: at {degrees_text(place_deg)} it is over "
                f"{MAX_REACH_M / 1000:.0f} km wide. Mend that corner, or draw a smaller fence."
            )
    return LocalFrame(*first_deg)


def _allowed(
    fences: list[FenceFile], frame: LocalFrame, home_deg: Degrees | None
) -> list[shapely.Polygon]:
    """The parts of the area that every fence allows: first that which holds home, or the largest.

    As on ArduPilot, a fence allows what is inside all its inclusions, or any if it unites them.
    """
    each_allows = [
        reduce(
            shapely.union if fence.unites else shapely.intersection,
            [inclusion(shape, frame, fence.source) for shape in _of_role(fence, Role.INSIDE)],
        )
        for fence in fences
    ]
    if not (parts := polygons_of(reduce(shapely.intersection, each_allows))):
        places = [shape.where for fence in fences for shape in _of_role(fence, Role.INSIDE)]
        raise BadInput(
            f"{fences[0].source}: its inclusions ({', '.join(places[:8])}) do not overlap, and an "
            "aircraft must be inside all of them. Keep only one, or give the --params of an "
            "aircraft whose FENCE_OPTIONS unites them."
        )
    home_m = frame.to_local(*home_deg) if home_deg else (math.inf, math.inf)
    return sorted(parts, key=lambda part: (not shapely.contains_xy(part, *home_m), -part.area))


def _of_role(fence: FenceFile, role: Role) -> list[DrawnShape]:
    return [shape for shape in fence.shapes if shape.role is role]


def _pass_over_flawed(file: FenceFile, outline: Region, frame: LocalFrame) -> None:
    """A polygon with too few corners cannot matter if it is far away. Raises BadInput if not."""
    for shape in file.flawed:
        if not _is_far(shape, outline, frame, _FLAW_MATTERS_M):
            raise BadInput(f"{file.source}, {shape.where}: {too_few(shape.points_deg)}")
    why = "it has under three corners, and is far from the field"
    file.notes += passed_over(why, [each.where for each in file.flawed])


def _is_far(shape: DrawnShape, outline: Region, frame: LocalFrame, far_m: float) -> bool:
    # The local frame folds over on the far side of the world, so degrees are compared first.
    offsets_deg = np.subtract(shape.points_deg, (frame.lat_deg, frame.lon_deg))
    if (np.abs((offsets_deg + 180) % 360 - 180).max(axis=1) > _FAR_DEG).all():
        return True
    corners_m = places_m(shape.points_deg, frame)
    around = shapely.envelope(shapely.multipoints([corners_m.min(axis=0), corners_m.max(axis=0)]))
    return bool(around.distance(outline) > far_m + 1.1 * shape.radius_m)


def _on_field(
    shape: DrawnShape, outline: Region, frame: LocalFrame, source: str
) -> Iterator[KeepOut]:
    if _is_far(shape, outline, frame, _BEYOND_FENCE_M):
        return
    region = filled(shape, frame, source)
    name = "".join(filter(str.isprintable, shape.name)).strip() or None
    if not (region & outline).area:
        return
    if shape.radius_m and shape.radius_m < MAX_REACH_M / 10:
        centre_m = rounded_m(*frame.to_local(*shape.points_deg[0]))
        yield KeepOut(name=name, centre=centre_m, radius_m=math.ceil(10 * shape.radius_m) / 10)
        return
    for part in polygons_of(region & outline.buffer(_BEYOND_FENCE_M, quad_segs=1)):
        if (part & outline).area:
            yield KeepOut(name=name, polygon=corners_of(part, 1))
