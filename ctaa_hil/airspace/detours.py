"""The shortest way round keep-outs and concave corners, by points that stand off from them."""

import math
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.airspace.region import points_m, polygons_of
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.compiled import kernel
from ctaa_hil.records import AIRCRAFT, NOBODY, AircraftTable, Array, each_index, new_table

# In turn radii. In a gap narrower than _EASY_GAP_RADII, an aircraft cannot always turn back.
_STAND_OFF_RADII, _CLEARANCE_RADII, _EASY_GAP_RADII = 1.1, 0.7, 5.0
_GAP_COST = 10.0  # metres of detour worth flying for each metre that a gap is too narrow
_OWN_ROOM_SHARE = 0.9  # a leg from a place near the edge need keep only this share of its room


class Graph(NamedTuple):
    """The points that a way may turn at, and what a leg between two of them must keep clear of."""

    corners_m: Array
    rings_m: Array  # the airspace's edges
    gaps: Array  # a row for each narrow gap: its two ends, and the cost of passing through it
    clearance_m: float


class Detours:
    """Finds the shortest ways through one airspace, for an aircraft with one turn radius."""

    def __init__(self, airspace: Airspace, turn_radius_m: float) -> None:
        self._airspace = airspace
        clearance_m = self._clearance_m = _CLEARANCE_RADII * turn_radius_m
        # Inside a plain fence, a law is left alone for as long as it can see its goal.
        self._direct_clearance_m = clearance_m if airspace.keep_outs else 0.0
        corners_m = _corners_m(airspace, _STAND_OFF_RADII * turn_radius_m)
        self._graph = Graph(
            corners_m, airspace.rings_m, _gaps(airspace, turn_radius_m), clearance_m
        )
        self._between_m = np.empty((0, 0)) if airspace.is_convex else _between_m(self._graph)
        self._costs_to_m = lru_cache(64)(
            lambda goal_m: _costs_to_m(goal_m, self._graph, self._between_m)
        )

    def next_place_m(self, place_m: complex, goal_m: complex) -> complex:
        """Returns the next corner to fly to, or the goal if it is in clear view or unreachable."""
        k, _ = self._choose(place_m, goal_m)
        return goal_m if k == NOBODY else complex(self._graph.corners_m[k])

    def way_m(self, start_m: complex, goal_m: complex) -> list[complex] | None:
        """Returns the points from the start to the goal, or None if there is no way."""
        way_m = [start_m]
        while len(way_m) < len(self._graph.corners_m) + 2:
            k, cost_m = self._choose(way_m[-1], goal_m)
            if math.isinf(cost_m):
                break
            if k == NOBODY:
                return [*way_m, goal_m]
            way_m.append(complex(self._graph.corners_m[k]))
        return None

    def new_memory(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Makes the cache for `redirected`: each aircraft's goal, and each corner's cost to it."""
        return np.full(shape, np.nan, complex), np.empty((*shape, len(self._graph.corners_m)))

    def redirected(self, aircraft: AircraftTable, memory: tuple[Array, Array]) -> AircraftTable:
        """Returns the aircraft with each goal replaced by the next point on the way to it."""
        if self._airspace.is_convex:
            return aircraft
        aircraft = aircraft.copy()
        _redirect(aircraft, self._graph, self._between_m, self._direct_clearance_m, *memory)
        return aircraft

    def _choose(self, place_m: complex, goal_m: complex) -> tuple[int, float]:
        if self._airspace.is_convex:
            return NOBODY, abs(goal_m - place_m)
        place_m, goal_m = complex(place_m), complex(goal_m)
        return _choose(place_m, goal_m, self._costs_to_m(goal_m), self._graph, self._clearance_m)


detours_in = lru_cache(16)(Detours)


@cache
def compile_detours() -> None:
    detours = Detours(Airspace([(0.0, 0.0), (9, 0), (9, 9), (5, 5), (0, 9)]), 1.0)  # as floats
    detours.way_m(1 + 7j, 8 + 7j)
    detours.redirected(new_table(AIRCRAFT, (1, 1)), detours.new_memory((1, 1)))


def _corners_m(airspace: Airspace, stand_off_m: float) -> Array:
    """Returns the points where the free area bends round an obstacle.

    A shortest way turns nowhere else.
    """
    free = airspace.region.buffer(-stand_off_m, quad_segs=2).simplify(stand_off_m / 12)
    found = [np.empty(0, complex)]
    for part in () if airspace.is_convex else polygons_of(shapely.orient_polygons(free)):
        for ring in (part.exterior, *part.interiors):
            corners_m = np.array(points_m(ring)[:-1])
            edges_m = corners_m - np.roll(corners_m, 1)
            found.append(corners_m[(np.roll(edges_m, -1) * edges_m.conj()).imag < 0])
    return np.concatenate(found)


def _gaps(airspace: Airspace, turn_radius_m: float) -> Array:
    easy_m, rows = _EASY_GAP_RADII * turn_radius_m, []
    for part in polygons_of(airspace.region):
        for first, second in combinations((part.exterior, *part.interiors), 2):
            across = shapely.shortest_line(first, second)
            if across.length < easy_m:
                rows.append([*points_m(across), _GAP_COST * (easy_m - across.length)])
    return np.array(rows, complex).reshape(-1, 3)


@kernel
def _crosses(first_m: complex, second_m: complex, length_m: float) -> bool:
    """Whether the edge between two points crosses a leg that runs from 0 along the real axis."""
    if (first_m.imag > 0) == (second_m.imag > 0):
        return False
    share = first_m.imag / (first_m.imag - second_m.imag)
    along_m = first_m.real + share * (second_m.real - first_m.real)
    return abs(along_m - length_m / 2) <= length_m * (0.5 + 1e-9)  # a point may lie on a gap


@kernel
def _leg_cost_m(from_m: complex, to_m: complex, clearance_m: float, graph: Graph) -> float:
    """Returns a leg's length, plus the cost of each narrow gap that it passes through.

    The cost is infinite if the leg crosses the airspace's edge, or comes within `clearance_m` of a
    corner of that edge.
    """
    rings_m, gaps = graph.rings_m, graph.gaps
    length_m = abs(to_m - from_m)
    if length_m == 0:
        return 0.0
    turn = (to_m - from_m).conjugate() / length_m
    last_m = (complex(rings_m[-1, 0], rings_m[-1, 1]) - from_m) * turn
    for k in range(len(rings_m)):
        corner_m = (complex(rings_m[k, 0], rings_m[k, 1]) - from_m) * turn
        beyond_m = max(-corner_m.real, corner_m.real - length_m, 0.0)
        is_near = beyond_m * beyond_m + corner_m.imag * corner_m.imag < clearance_m * clearance_m
        if is_near or _crosses(last_m, corner_m, length_m):
            return math.inf
        last_m = corner_m
    cost_m = length_m
    for gap in gaps:
        if _crosses((gap[0] - from_m) * turn, (gap[1] - from_m) * turn, length_m):
            cost_m += gap[2].real
    return cost_m


@kernel
def _clearance_at_m(place_m: complex, graph: Graph) -> float:
    rings_m, clearance_m = graph.rings_m, graph.clearance_m
    return min(clearance_m, _OWN_ROOM_SHARE * max(room_m(place_m.real, place_m.imag, rings_m), 0.0))


@kernel
def _between_m(graph: Graph) -> Array:
    """The least cost between each two points, by Floyd and Warshall's method."""
    corners_m, clearance_m = graph.corners_m, graph.clearance_m
    count = len(corners_m)
    costs_m = np.zeros((count, count))
    for a in range(count):
        for b in range(a):
            costs_m[a, b] = _leg_cost_m(corners_m[a], corners_m[b], clearance_m, graph)
            costs_m[b, a] = costs_m[a, b]
    for via in range(count):
        for a in range(count):
            for b in range(count):
                costs_m[a, b] = min(costs_m[a, b], costs_m[a, via] + costs_m[via, b])
    return costs_m


@kernel
def _costs_to_m(goal_m: complex, graph: Graph, between_m: Array) -> Array:
    corners_m, clearance_m = graph.corners_m, _clearance_at_m(goal_m, graph)
    costs_m = np.full(len(corners_m), math.inf)
    for last in range(len(corners_m)):
        leg_m = _leg_cost_m(corners_m[last], goal_m, clearance_m, graph)
        for k in range(len(corners_m)):
            costs_m[k] = min(costs_m[k], between_m[last, k] + leg_m)
    return costs_m


@kernel
def _choose(
    place_m: complex, goal_m: complex, to_goal_m: Array, graph: Graph, direct_clearance_m: float
) -> tuple[int, float]:
    """Returns the index of the corner to make for (NOBODY for the goal), and the way's cost."""
    corners_m, clearance_m = graph.corners_m, _clearance_at_m(place_m, graph)
    direct_m = min(direct_clearance_m, clearance_m, _clearance_at_m(goal_m, graph))
    best, least_m = NOBODY, _leg_cost_m(place_m, goal_m, direct_m, graph)
    for k in range(len(corners_m)):
        leg_m = abs(corners_m[k] - place_m)
        if leg_m > 0 and leg_m + to_goal_m[k] < least_m:
            cost_m = _leg_cost_m(place_m, corners_m[k], clearance_m, graph) + to_goal_m[k]
            if cost_m < least_m:
                best, least_m = k, cost_m
    return best, least_m


@kernel
def _redirect(
    aircraft: AircraftTable,
    graph: Graph,
    between_m: Array,
    direct_clearance_m: float,
    goals_m: Array,
    to_goals_m: Array,
) -> None:
    for trial, n in each_index(aircraft.shape):
        own = aircraft[trial, n]
        if not own.in_play:
            continue
        goal_m, to_goal_m = complex(own.goal_east_m, own.goal_north_m), to_goals_m[trial, n]
        if goal_m != goals_m[trial, n]:
            goals_m[trial, n] = goal_m
            for k, cost_m in enumerate(_costs_to_m(goal_m, graph, between_m)):
                to_goal_m[k] = cost_m
        place_m = complex(own.east_m, own.north_m)
        k, _ = _choose(place_m, goal_m, to_goal_m, graph, direct_clearance_m)
        if k != NOBODY:
            own.goal_east_m, own.goal_north_m = graph.corners_m[k].real, graph.corners_m[k].imag
            own.onward_m += abs(goal_m - graph.corners_m[k])
