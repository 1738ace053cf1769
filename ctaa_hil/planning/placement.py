"""Finds where, and turned which way, a course has the room that it needs."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.guidance.lineup import Footprint
from ctaa_hil.records import Array

_CELLS, _CENTRES, _HEADINGS = 700, 3000, 72
_STEP_ROOMS = 0.4  # between the points that stand for a footprint
Choice = Sequence[Sequence[Footprint]]  # alternatives: every footprint of at least one must fit


class RoomMap:
    """A grid of each place's distance to the airspace's edge, which errs on the small side."""

    def __init__(self, airspace: Airspace, around_m: complex, reach_m: float) -> None:
        near = shapely.Point(around_m.real, around_m.imag).buffer(reach_m, cap_style="square")
        west_m, south_m, east_m, north_m = (airspace.region & near).bounds
        self._cell_m = max(east_m - west_m, north_m - south_m) / _CELLS
        self._corner_m = complex(west_m, south_m) - 2 * self._cell_m * (1 + 1j)
        counts = (
            round(span_m / self._cell_m) + 5 for span_m in (east_m - west_m, north_m - south_m)
        )
        columns, rows = np.meshgrid(*map(np.arange, counts), indexing="ij")
        places_m = self._corner_m + self._cell_m * (columns + 1j * rows)
        # Shrunk by a cell, so that no keep-out is too thin to show.
        inner = (airspace.region & near).buffer(-self._cell_m)
        is_in = shapely.contains_xy(inner, places_m.real, places_m.imag)
        cells = distance_transform_edt(is_in) - distance_transform_edt(~is_in) - 0.5
        self._rooms_m, self._places_m = self._cell_m * cells, places_m

    def rooms_m(self, places_m: Array) -> Array:
        cells = (places_m - self._corner_m) / self._cell_m
        columns, rows = (
            np.clip(np.rint(each), 0, count - 1).astype(int)
            for each, count in zip((cells.real, cells.imag), self._rooms_m.shape, strict=True)
        )
        beyond_m = self._cell_m * np.maximum(np.abs(cells - (columns + 1j * rows)) - 1, 0)
        return np.asarray(self._rooms_m[columns, rows] - beyond_m)

    def placements(self, needs: Sequence[Choice], least_spare_m: float = 0.0) -> list[Array]:
        """Finds every placement that meets `needs` with at least `least_spare_m` to spare.

        Returns three arrays: the centres, the turns as unit complex numbers, and the spare room.
        """
        is_in = self._rooms_m > 0
        stride = max(round(math.sqrt(is_in.sum() / _CENTRES)), 1)
        grid_m = self._places_m[::stride, ::stride][is_in[::stride, ::stride]]
        turns = np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS)
        centres_m, turns = (each.ravel() for each in np.meshgrid(grid_m, turns))
        spares_m = np.full(len(turns), np.inf)
        for choice in needs:
            each_m = [self._spares_m(way, centres_m, turns, least_spare_m) for way in choice]
            spares_m = np.minimum(spares_m, np.max(each_m, axis=0))
            fits = spares_m >= least_spare_m
            centres_m, turns, spares_m = centres_m[fits], turns[fits], spares_m[fits]
        return [centres_m, turns, spares_m]

    def _spares_m(
        self, footprints: Sequence[Footprint], centres_m: Array, turns: Array, least_m: float
    ) -> Array:
        spares_m, left = np.full(len(turns), np.inf), np.arange(len(turns))
        for from_m, to_m, room_m in footprints:
            count = math.ceil(abs(to_m - from_m) / (_STEP_ROOMS * room_m)) + 1
            # The ends rule out the most, so they come first.
            for share in sorted(np.linspace(0, 1, count), key=lambda each: -abs(each - 0.5)):
                places_m = centres_m[left] + turns[left] * (from_m + share * (to_m - from_m))
                found_m = self.rooms_m(places_m) - room_m * math.hypot(1, _STEP_ROOMS / 2)
                spares_m[left] = np.minimum(spares_m[left], found_m)
                left = left[spares_m[left] >= least_m]
        return spares_m
