"""The airspace: an outer polygon less its keep-outs, between a floor and a ceiling."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely

from ctaa_hil.airspace.region import Region, line, points_m, polygon, polygons_of, rings_m
from ctaa_hil.records import Array

Corners = Sequence[tuple[float, float]]


class Airspace:
    """The volume that an aircraft may fly in. Places are complex: east + j north, in metres."""

    def __init__(
        self,
        fence_m: Corners,
        keep_outs: Sequence[Region] = (),
        floor_m: float = -math.inf,
        ceiling_m: float = math.inf,
    ) -> None:
        self.fence_m, self.floor_m, self.ceiling_m = fence_m, floor_m, ceiling_m
        self.outline = polygon(fence_m)
        self.keep_outs = tuple(each for each in keep_outs if (each & self.outline).area > 0)
        self.region = self.outline
        if self.keep_outs:
            left = self.outline - shapely.union_all(self.keep_outs)
            self.region = shapely.MultiPolygon(polygons_of(left))
        self._boundary = self.region.boundary
        shapely.prepare([self.region, self._boundary])

    def narrowed(self, allowed: Region, floor_m: float, ceiling_m: float) -> "Airspace":
        """Returns this airspace cut down by another fence, whose outside becomes a keep-out."""
        forbidden = () if allowed.covers(self.region) else (self.outline - allowed,)
        limits_m = max(self.floor_m, floor_m), min(self.ceiling_m, ceiling_m)
        if not forbidden and limits_m == (self.floor_m, self.ceiling_m):
            return self
        return Airspace(self.fence_m, (*self.keep_outs, *forbidden), *limits_m)

    def __eq__(self, other: object) -> bool:
        """Compares by value, so that an airspace that is built again reuses cached detours."""
        return isinstance(other, Airspace) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[bytes, float, float]:
        return self.region.wkb, self.floor_m, self.ceiling_m

    @cached_property
    def rings_m(self) -> Array:
        return rings_m(self.region) if self.keep_outs else np.array(self.fence_m)

    @cached_property
    def is_convex(self) -> bool:
        return bool(self.region.area >= self.region.convex_hull.area * (1 - 1e-9))

    @cached_property
    def deepest_m(self) -> complex:
        """The place with the most room around it."""
        return deepest_place_m(self.region)

    def room_m(self, *path_m: complex) -> float:
        """Returns the least distance from a place, or a path, to the airspace's edge.

        If any of the path is outside, the result is minus its greatest distance outside.
        """
        return self.room_around_m(line(path_m))

    def room_around_m(self, shape: Region) -> float:
        if self.region.is_empty:
            return -math.inf
        if self.region.covers(shape):
            # Unlike `distance`, this uses the prepared boundary's index.
            return float(shapely.length(shapely.shortest_line(self._boundary, shape)))
        outside = shapely.segmentize(shape - self.region, max(shape.length / 50, 1e-6))
        corners = shapely.points(shapely.get_coordinates(outside))
        return -float(shapely.distance(self.region, corners).max(initial=1e-9))

    def places_with_room(self, room_m: float, near_m: complex) -> list[complex]:
        """Returns places with `room_m` all round them, sorted by distance from `near_m`.

        Each separate area with that much room gives one place: its nearest to `near_m`.
        """
        here = line([near_m])
        parts = _parts_with_room(self, room_m)
        places_m = [points_m(shapely.shortest_line(part, here))[0] for part in parts]
        return sorted(places_m, key=lambda place_m: abs(place_m - near_m))


@lru_cache(64)
def _parts_with_room(airspace: Airspace, room_m: float) -> list[shapely.Polygon]:
    return polygons_of(airspace.region.buffer(-room_m))


def deepest_place_m(region: Region) -> complex:
    whole = shapely.MultiPolygon(polygons_of(region))
    return points_m(shapely.maximum_inscribed_circle(whole, math.sqrt(whole.area) / 1000))[0]
