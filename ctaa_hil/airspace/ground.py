"""The ground under the airspace, from its heights at the posts of a grid."""

from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from ctaa_hil.airspace.region import Region
from ctaa_hil.records import Array

_EDGE_STEP_M = 10.0  # along a shape's edge, between the places that are looked at


class Ground:
    """Heights are in metres, and NaN where they are not known. Places are east + j north."""

    def __init__(self, posts_m: Array, heights_m: Array) -> None:
        self._posts_m, self._heights_m = posts_m, heights_m
        self.top_m = float(np.nanmax(heights_m))

    def counted_from(self, base_m: float) -> "Ground":
        return Ground(self._posts_m, self._heights_m - base_m)

    def heights_at_m(self, places_m: Array) -> Array:
        """Interpolates between the four posts round each place, as ArduPilot does."""
        posts_m, heights_m = self._posts_m, self._heights_m
        last = np.subtract(posts_m.shape, 1)
        steps_m = (np.array([posts_m[-1, 0], posts_m[0, -1]]) - posts_m[0, 0]) / last
        offsets_m = places_m - posts_m[0, 0]
        # The row and the column of each place, with their fractions.
        cells = np.linalg.solve([steps_m.real, steps_m.imag], [offsets_m.real, offsets_m.imag]).T
        corners = np.clip(np.floor(cells).astype(int), 0, last - 1)
        (row, column), (north, east) = corners.T, (cells - corners).T
        south_m = (1 - east) * heights_m[row, column] + east * heights_m[row, column + 1]
        north_m = (1 - east) * heights_m[row + 1, column] + east * heights_m[row + 1, column + 1]
        is_on_grid = ((cells > -0.1) & (cells < last + 0.1)).all(axis=1)
        return np.where(is_on_grid, (1 - north) * south_m + north * north_m, np.nan)

    def highest(self, shape: Region) -> tuple[float, complex]:
        """The height of the highest known ground under a shape, and its place."""
        places_m = self._places_in_m(shape)
        heights_m = np.nan_to_num(self.heights_at_m(places_m), nan=-np.inf)
        n = heights_m.argmax()
        return float(heights_m[n]), complex(places_m[n])

    def is_known_under(self, shape: Region) -> bool:
        return bool(np.isfinite(self.heights_at_m(self._places_in_m(shape))).all())

    def higher_than(self, height_m: float) -> Region:
        if height_m >= self.top_m:
            return shapely.Polygon()
        posts_m, heights_m = self._posts_m, np.ma.masked_invalid(self._heights_m)
        contours = contour_generator(posts_m.real, posts_m.imag, heights_m, fill_type="OuterOffset")
        areas: Any = contours.filled(height_m, self.top_m + 1)
        rings = (np.split(points, starts[1:-1]) for points, starts in zip(*areas, strict=True))
        return shapely.union_all([shapely.Polygon(edge, holes).buffer(0) for edge, *holes in rings])

    def _places_in_m(self, shape: Region) -> Array:
        """The ground is highest at a post, or on the shape's edge."""
        posts_m = self._posts_m.ravel()
        edge_m = shapely.get_coordinates(shapely.segmentize(shape, _EDGE_STEP_M)) @ [1, 1j]
        is_inside = shapely.contains_xy(shape, posts_m.real, posts_m.imag)
        return np.concatenate([edge_m, posts_m[is_inside]])
