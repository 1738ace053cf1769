"""Turns a drawn shape into a region in metres. Any simplifying errs toward less airspace."""

import numpy as np
import shapely

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil.airspace.region import Region, disc, polygons_of
from ctaa_hil.mission.fields import MAX_CORNERS, Points
from ctaa_hil.mission.formats.fences.shapes import DrawnShape
from ctaa_hil.records import Array

MAX_REACH_M = 50_000.0
# The work on a jagged outline grows with the square of its corners, so close ones are merged first.
_EASY_CORNERS, _MOST_CORNERS = 5000, 20_000
_MERGING_M = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


def inclusion(shape: DrawnShape, frame: LocalFrame, source: str) -> Region:
    if shape.radius_m:
        return disc(frame.to_local(*shape.points_deg[0]), shape.radius_m)
    region, slack_m = _as_drawn(shape, frame, source)
    if slack_m:  # merging corners may have made small loops
        mended = _mended(region)
        if abs(mended.area - region.area) < 0.01 * mended.area:
            return mended.buffer(-slack_m, quad_segs=2)
    if not region.is_valid:
        raise BadInput(
            f"{source}, {shape.where}: this polygon's edges cross, or it has no area. "
            "List its corners in order around."
        )
    return region


def filled(shape: DrawnShape, frame: LocalFrame, source: str) -> Region:
    """The area that a shape covers. A polygon whose edges cross covers all that they enclose."""
    if shape.radius_m:
        return disc(frame.to_local(*shape.points_deg[0]), shape.radius_m, covering=True)
    region, slack_m = _as_drawn(shape, frame, source)
    if not slack_m:
        return _mended(region)
    return _mended(region) | region.boundary.buffer(1.1 * slack_m, quad_segs=2)


def places_m(points_deg: list[tuple[float, float]], frame: LocalFrame) -> Array:
    return np.column_stack(frame.to_local(*np.transpose(points_deg)))


def _mended(region: shapely.Polygon) -> Region:
    return shapely.make_valid(region, method="structure", keep_collapsed=False)


def _as_drawn(shape: DrawnShape, frame: LocalFrame, source: str) -> tuple[shapely.Polygon, float]:
    """The polygon, and how far its outline may have been moved."""
    drawn = [places_m(ring_deg, frame) for ring_deg in (shape.points_deg, *shape.holes_deg)]
    for slack_m in _MERGING_M:
        rings = [_merged(each, slack_m) for each in drawn] if slack_m else drawn
        if (count := sum(map(len, rings))) <= _EASY_CORNERS:
            break
    if count > _MOST_CORNERS:
        raise BadInput(
            f"{source}, {shape.where}: over {_MOST_CORNERS:,} of its corners are more than "
            f"{slack_m:g} m from the one before, which is the limit. Simplify it, or cut it down "
            "to the part near the field."
        )
    return shapely.Polygon(rings[0], rings[1:]), slack_m


def _merged(ring_m: Array, within_m: float) -> Array:
    """Leaves out each corner that is this close to the last one kept."""
    kept, last_m = [], complex(np.inf)
    for n, place_m in enumerate((ring_m @ (1, 1j)).tolist()):
        if abs(place_m - last_m) > within_m:
            kept.append(n)
            last_m = place_m
    return ring_m[kept if len(kept) > 2 else [0, len(ring_m) // 3, 2 * len(ring_m) // 3]]


def corners_of(region: shapely.Polygon, outward: int) -> Points:
    """The corners of the region's outline, rounded to a tenth of a metre.

    An outline with too many corners is simplified toward the safe side: `outward` is 1 to grow the
    region, or -1 to shrink it.
    """
    ring, tolerance_m = shapely.Polygon(region.exterior), 0.1
    thinned: Region = ring
    while True:
        largest = max(polygons_of(thinned), key=shapely.area, default=ring)
        corners_m = tuple(dict.fromkeys(rounded_m(*each) for each in largest.exterior.coords))
        if 2 < len(corners_m) <= MAX_CORNERS and shapely.Polygon(corners_m).is_valid:
            return corners_m
        if tolerance_m > MAX_REACH_M:
            raise BadInput("The fence is too thin to hold anything. Draw it again.")
        thinned = ring.buffer(outward * tolerance_m, quad_segs=1).simplify(tolerance_m)
        tolerance_m *= 2


def rounded_m(east_m: float, north_m: float, *_: float) -> tuple[float, float]:
    return round(float(east_m), 1) + 0.0, round(float(north_m), 1) + 0.0
