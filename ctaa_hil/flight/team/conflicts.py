"""Finds the aircraft of a team that are too close to each other."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from autopilot_bridge.state import Position

CLOSE_HEIGHT_GAP_M = 10.0
_MIN_MISS_M = 30.0
_MISS_LOOK_AHEAD_S = 4.0


@dataclass
class Neighbours:
    """What one aircraft has to know of its teammates now."""

    aloft: Sequence[Position] = ()  # those that share its air
    unheard_heights_m: Sequence[float] = ()  # that are assigned to teammates who are not heard
    lost: Sequence[str] = ()  # the names of those that fell silent in the air
    must_give_way: bool = False


def conflicts(positions: Sequence[Position]) -> Iterator[tuple[int, int]]:
    """The pairs of aircraft at nearly one height that are close, or soon will be."""
    order = sorted(range(len(positions)), key=lambda n: positions[n].altitude_msl_m)
    for rank, low in enumerate(order):
        for high in order[rank + 1 :]:
            first, second = positions[low], positions[high]
            if second.altitude_msl_m - first.altitude_msl_m >= CLOSE_HEIGHT_GAP_M:
                break
            if _miss_m(first, second) < _MIN_MISS_M:
                yield low, high


def _miss_m(first: Position, second: Position) -> float:
    offset_m = complex(second.east_m - first.east_m, second.north_m - first.north_m)
    drift_mps = complex(*second.velocity_mps) - complex(*first.velocity_mps)
    nearest_s = -(offset_m / drift_mps).real if drift_mps else math.inf
    return abs(offset_m + drift_mps * min(max(nearest_s, 0.0), _MISS_LOOK_AHEAD_S))
