"""The shape of a zone, for drawing."""

from functools import cache

import contourpy
import numpy as np

from ctaa_hil.records import Array
from ctaa_hil.zones.csbez import csbez_margin


@cache
def reach_outline_m(range_m: float, turn_radius_m: float) -> list[Array]:
    """Loops around all that a pursuer at the origin, facing along x, can reach.

    An aircraft's zone is this shape, moved back along its course by the distance that it covers
    while the pursuer flies its range.
    """
    axis_m = np.linspace(-1.05, 1.05, 161) * range_m
    x, y = np.meshgrid(axis_m, axis_m)
    margins_m = csbez_margin(x, y, 0, 0, 0, 0, 0, 1, turn_radius_m, range_m)
    return [np.asarray(loop) for loop in contourpy.contour_generator(x, y, margins_m).lines(0.0)]
