"""Takes corners out of a fence's polygons, without ever allowing what they forbade."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely

from ctaa_hil.airspace.region import points_m

Ring = tuple[complex, ...]
_HAIR_M = 1e-6


class Cut(NamedTuple):
    """A polygon with one corner fewer."""

    lost_m2: float
    corners_m: Ring


def best_cut(corners_m: Ring, is_keep_out: bool) -> Cut | None:
    """The cut that forbids the least area. A keep-out grows, and a fence shrinks."""
    before = _polygon(corners_m)
    ring = tuple(points_m(shapely.orient_polygons(before, exterior_cw=is_keep_out).exterior)[:-1])
    for cut in sorted(_cuts(ring), key=lambda each: each.lost_m2) if len(ring) > 3 else ():
        after = _polygon(cut.corners_m)
        outer, inner = (after, before) if is_keep_out else (before, after)
        if after.is_valid and outer.buffer(_HAIR_M).covers(inner):
            return cut
    return None


def _cuts(ring: Ring) -> Iterator[Cut]:
    """Each cut that takes area from the allowed side, which is on the left of the ring."""
    for n in range(len(ring)):
        first, second, third, fourth, *rest = ring[n:] + ring[:n]
        # Cut a corner off.
        if (turn_m2 := _cross(second - first, third - second)) >= 0:
            yield Cut(turn_m2 / 2, (first, third, fourth, *rest))
        # Or drop an edge, and let its two neighbours run on until they meet.
        if across := _cross(second - first, fourth - third):
            along = _cross(third - first, fourth - third) / across
            meet_m = first + along * (second - first)
            if along > 0 and (added_m2 := _cross(third - second, meet_m - second)) > 0:
                yield Cut(added_m2 / 2, (first, meet_m, fourth, *rest))


def _cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag


def _polygon(corners_m: Ring) -> shapely.Polygon:
    return shapely.Polygon([(each.real, each.imag) for each in corners_m])
