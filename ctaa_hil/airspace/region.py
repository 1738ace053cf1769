"""Areas of any shape, for checks. The compiled kernels take them as rings."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry as Region

from ctaa_hil.records import Array

__all__ = ["Region", "disc", "line", "points_m", "polygon", "polygons_of", "rings_m"]


def polygon(corners_m: Sequence[tuple[float, float]]) -> Region:
    """Makes a region from corners. Crossing edges follow the even-odd rule, as in ArduPilot."""
    return shapely.make_valid(shapely.Polygon(np.array(corners_m))).buffer(0)


@lru_cache(256)
def disc(centre_m: tuple[float, float], radius_m: float, covering: bool = False) -> Region:
    """Returns a polygon just inside the circle or, with `covering`, one just outside it."""
    quarter_edges = 8 if covering else 16
    stretch = 1 / math.cos(math.pi / 4 / quarter_edges) if covering else 1.0
    return shapely.Point(centre_m).buffer(radius_m * stretch, quad_segs=quarter_edges)


def line(places_m: Iterable[complex]) -> Region:
    places = list(places_m)
    corners_m = np.array(places, complex).view(float).reshape(-1, 2)
    is_line = places.count(places[0]) < len(places)
    return cast(Region, shapely.linestrings(corners_m) if is_line else shapely.points(corners_m[0]))


def points_m(shape: Region) -> list[complex]:
    return [complex(*row) for row in shapely.get_coordinates(shape).tolist()]


def polygons_of(region: Region) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(region))
    return [each for each in parts if isinstance(each, shapely.Polygon) and each.area > 0]


def rings_m(region: Region) -> Array:
    """Returns a region's outlines in the form that `room_m` takes: rings between rows of NaN."""
    rings = shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(region, 1e-6)))
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(np.vstack([shapely.get_coordinates(ring), gap]) for ring in rings)])
