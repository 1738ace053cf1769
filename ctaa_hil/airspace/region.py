"""Areas of any shape, for checks. The compiled kernels take them as rings."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry as Region

from ctaa_hil.records import Array

__all__ = ["Region", "disc", "polygon", "rings_m"]
_SEGMENTS_A_QUARTER = 16


def polygon(corners_m: Sequence[tuple[float, float]]) -> Region:
    """One whose edges cross counts as ArduPilot counts it, by the even-odd rule."""
    return shapely.make_valid(shapely.Polygon(corners_m)).buffer(0)


def disc(centre_m: tuple[float, float], radius_m: float, covering: bool = False) -> Region:
    """A polygon just inside the circle, or else one that covers it."""
    stretch = 1 / math.cos(math.pi / 4 / _SEGMENTS_A_QUARTER) if covering else 1.0
    return shapely.Point(centre_m).buffer(radius_m * stretch, quad_segs=_SEGMENTS_A_QUARTER)


def rings_m(region: Region) -> Array:
    """As `room_m` takes it."""
    rings = shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(region, 1e-6)))
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(np.vstack([shapely.get_coordinates(ring), gap]) for ring in rings)])
