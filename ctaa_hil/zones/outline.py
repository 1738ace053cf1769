"""The shape of a zone, for drawing."""

import math
from functools import cache

import numpy as np
import shapely

from ctaa_hil.records import Array

_STEPS = 180  # along each curve


@cache
def reach_outline_m(range_m: float, turn_radius_m: float) -> list[Array]:
    """Loops around all that a pursuer at the origin, facing along x, can reach.

    An aircraft's zone is this shape, moved back along its course by the distance that it covers
    while the pursuer flies its range. A loop around a hole runs clockwise.
    """
    turns_rad = np.linspace(0, min(range_m / turn_radius_m, math.tau), _STEPS + 1)
    arc_m = 1j * turn_radius_m * (1 - np.exp(1j * turns_rad))
    # After each turn the pursuer flies straight for the rest of its range, tracing an involute.
    ends_m = arc_m + (range_m - turn_radius_m * turns_rad) * np.exp(1j * turns_rad)
    pieces = []
    # The area swept in a whole circle would touch itself, so build it from two overlapping parts.
    for part in (slice(None, 2 * _STEPS // 3), slice(_STEPS // 3, None)):
        ring_m = np.concatenate([arc_m[part], ends_m[part][::-1]])
        for side in (1, -1):
            piece = shapely.Polygon(np.column_stack([ring_m.real, side * ring_m.imag]))
            pieces.append(piece.buffer(0))
    whole = shapely.orient_polygons(shapely.union_all(pieces))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(whole))]
