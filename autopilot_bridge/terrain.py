"""Reads the ground's altitude from the autopilot's own terrain data, if it has any.

ArduPilot gets that data from its SD card or from a ground station, so it may arrive at any time.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from autopilot_bridge.state import VehicleState

_METRES_PER_DEG = 111_318.845  # the figure that ArduPilot lays out its grid with
_MAX_POSTS = 900
_FAST_HZ, _SLOW_HZ, _MAX_BURST = 30.0, 2.0, 4
_ROUND_GAP_S = 1.0
_SETTLED_AFTER_S = 12.0  # with no new post. A ground station takes seconds to send each block
_BELOW_PERIOD_S, _LOOK_FOR_DATA_PERIOD_S = 0.5, 3.0
_NEAR_M = 100.0

Place = tuple[int, int]  # latitude and longitude, in 1e-7 degrees


class Terrain(NamedTuple):
    """The ground's altitude at each post of a grid, in rows from south to north."""

    posts_m: NDArray[np.complex128]
    altitudes_msl_m: NDArray[np.float64]  # NaN where the autopilot has no data


class GroundBelow(NamedTuple):
    """The ground's height above home, at the last place that the autopilot reported it."""

    place_m: complex
    rise_m: float


class TerrainReader:
    def __init__(self, state: VehicleState, send: Callable[[str, dict[str, Any]], None]) -> None:
        self.terrain: Terrain | None = None
        self.revision = 0  # counts the changes to `terrain`
        self.below: GroundBelow | None = None
        self.spacing_m = 0  # of its grid. It is 0 until it has data for where it is
        self.has_answered = False
        self.is_settled = False  # all that it has, or is soon likely to get, has been read
        self._state, self._send = state, send
        self._area_m: Sequence[complex] = ()
        self._rows: list[list[Place]] = []
        self._altitudes_m: dict[Place, float] = {}
        self._queue: deque[Place] = deque()
        self._has_news = self._was_armed = False
        self._due_at_s = self._below_due_at_s = self._news_at_s = -math.inf

    def start(self, area_m: Sequence[complex]) -> None:
        """Starts reading the ground under these places, under home, and between them."""
        self._area_m = area_m

    def maintain(self, now_s: float) -> None:
        if not self._area_m or (place_deg := self._state.place_deg) is None:
            return
        if now_s >= self._below_due_at_s:
            period_s = _BELOW_PERIOD_S if self.spacing_m else _LOOK_FOR_DATA_PERIOD_S
            self._below_due_at_s = now_s + (period_s if self.has_answered else _BELOW_PERIOD_S)
            self._ask((round(place_deg[0] * 1e7), round(place_deg[1] * 1e7)))
        if self.spacing_m:
            self._ask_for_posts(now_s)

    def hear(self, report: Any) -> None:
        place, at = (report.lat, report.lon), self._state.position
        has_data = report.spacing and math.isfinite(report.terrain_height + report.current_height)
        if has_data and math.isnan(self._altitudes_m.get(place, 0.0)):
            self._altitudes_m[place], self._has_news = report.terrain_height, True
        if (
            place not in self._altitudes_m
            and at
            and abs(self._local_m(place) - at.place_m) < _NEAR_M
        ):
            self.has_answered = True
            self.spacing_m = self.spacing_m or (report.spacing if has_data else 0)
            if has_data and report.current_height:  # which is 0 where it has none below itself
                self.below = GroundBelow(at.place_m, at.height_m - report.current_height)

    def _ask_for_posts(self, now_s: float) -> None:
        self._due_at_s = max(self._due_at_s, now_s - _MAX_BURST / _FAST_HZ)
        if not self._queue and now_s >= self._due_at_s:
            self._plan_round(now_s)
        while self._queue and now_s >= self._due_at_s:
            self._ask(self._queue.popleft())
            self._due_at_s += 1 / (_SLOW_HZ if self.is_settled else _FAST_HZ)
            self._due_at_s += 0.0 if self._queue else _ROUND_GAP_S

    def _plan_round(self, now_s: float) -> None:
        # As it arms, ArduPilot shifts its terrain to agree with home. So a part cannot be added to.
        if not self._rows or (self._lacking() and self._state.armed != self._was_armed):
            self._rows, self._was_armed, self._news_at_s = self._grid(), self._state.armed, now_s
            self._altitudes_m = {post: math.nan for row in self._rows for post in row}
        elif self._has_news:
            posts_m = np.array([[self._local_m(post) for post in row] for row in self._rows])
            altitudes_m = np.array(
                [[self._altitudes_m[post] for post in row] for row in self._rows]
            )
            self.terrain, self.revision = Terrain(posts_m, altitudes_m), self.revision + 1
            self._news_at_s = now_s
        self._has_news = False
        self._queue += self._lacking()
        self.is_settled = not self._queue or now_s > self._news_at_s + _SETTLED_AFTER_S
        if not self._queue:
            self._due_at_s = math.inf

    def _lacking(self) -> list[Place]:
        return [post for post, altitude_m in self._altitudes_m.items() if math.isnan(altitude_m)]

    def _grid(self) -> list[list[Place]]:
        """The autopilot's own posts, since a summit between any others would be missed.

        ArduPilot counts them from the whole degree to the south-west. A large area gets only some.
        """
        state = self._state
        area_m = np.array([*self._area_m, *([complex(*state.home_m)] if state.home_m else [])])
        lats_deg, lons_deg = state.frame.to_global(area_m.real, area_m.imag)
        south_deg, west_deg = math.floor(state.frame.lat_deg), math.floor(state.frame.lon_deg)
        step_deg = self.spacing_m / _METRES_PER_DEG

        def east_step_deg(lat_deg: Any) -> Any:
            return step_deg / np.cos(np.radians((lat_deg + south_deg) / 2))

        rows = (lats_deg - south_deg) / step_deg
        columns = ((lons_deg - west_deg + 180) % 360 - 180) / east_step_deg(lats_deg)
        stride = math.ceil(math.sqrt((np.ptp(rows) + 2) * (np.ptp(columns) + 2) / _MAX_POSTS))
        grid = []
        for lat_deg in (south_deg + row * step_deg for row in _spanning(rows, stride)):
            row_deg = (west_deg + n * east_step_deg(lat_deg) for n in _spanning(columns, stride))
            grid.append(
                [(round(lat_deg * 1e7), round(((x + 180) % 360 - 180) * 1e7)) for x in row_deg]
            )
        return grid

    def _local_m(self, place: Place) -> complex:
        return complex(*self._state.frame.to_local(place[0] / 1e7, place[1] / 1e7))

    def _ask(self, place: Place) -> None:
        self._send("TERRAIN_CHECK", {"lat": place[0], "lon": place[1]})


def _spanning(indices: NDArray[np.float64], stride: int) -> range:
    return range(math.floor(indices.min()), math.floor(indices.max()) + stride + 1, stride)
