"""The fence items that an autopilot holds, as shapes in the local frame."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from autopilot_bridge.messages import mavlink

# The bits of FENCE_TYPE.
CEILING, HOME_CIRCLE, SHAPES, FLOOR = 1, 2, 4, 8
UNION_BIT = 1  # of FENCE_OPTIONS: the aircraft need only be inside one inclusion, not all
# For each command, whether it is a keep-out.
POLYGON_COMMANDS = {
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION: False,
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION: True,
}
CIRCLE_COMMANDS = {
    mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION: False,
    mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION: True,
}
_MAX_RADIUS_M = 1e7


class FenceItem(NamedTuple):
    command: int
    size: float  # a polygon's count of corners, or a circle's radius in metres
    lat_deg: float
    lon_deg: float


class FenceShape(NamedTuple):
    is_keep_out: bool
    points_m: tuple[tuple[float, float], ...]  # a polygon's corners, or a circle's centre
    radius_m: float = 0.0


def fence_shapes(
    items: Sequence[FenceItem], to_local: Callable[[float, float], tuple[float, float]]
) -> tuple[FenceShape, ...] | None:
    """Groups fence items into polygons and circles, skipping any return point.

    Returns None if the items do not make whole shapes.
    """
    points_m = tuple(to_local(item.lat_deg, item.lon_deg) for item in items)
    shapes, n = [], 0
    while n < len(items):
        command, size, count = items[n].command, items[n].size, 1
        if command in POLYGON_COMMANDS:
            if not 3 <= size <= len(items) - n:
                return None
            count = int(size)
            shapes.append(FenceShape(POLYGON_COMMANDS[command], points_m[n : n + count]))
        elif command in CIRCLE_COMMANDS:
            if not 0 < size < _MAX_RADIUS_M:
                return None
            shapes.append(FenceShape(CIRCLE_COMMANDS[command], points_m[n : n + 1], size))
        n += count
    return tuple(shapes)
