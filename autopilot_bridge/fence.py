"""The fence items that an autopilot holds, as shapes in the local frame."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from autopilot_bridge.messages import mavlink
from autopilot_bridge.parameters import Unknown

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
HOME_CIRCLE_COMMAND = 5005  # an inclusion circle round home. Our dialect has no name for it
_MAX_RADIUS_M = 1e7


class FenceItem(NamedTuple):
    command: int
    size: float  # a polygon's count of corners, or a circle's radius in metres
    lat_deg: float
    lon_deg: float


class FenceShape(NamedTuple):
    is_keep_out: bool
    # A polygon's corners, or a circle's centre. A circle round home has none.
    points_m: tuple[tuple[float, float], ...]
    radius_m: float = 0.0

    def placed(self, home_m: tuple[float, float] | None) -> "FenceShape":
        """The shape, centred if it is a circle round home. Raises Unknown without a home."""
        if self.points_m:
            return self
        if home_m is None:
            raise Unknown("home, the centre of a fence item,")
        return self._replace(points_m=(home_m,))


def fence_shapes(
    items: Sequence[FenceItem], to_local: Callable[[float, float], tuple[float, float]]
) -> tuple[FenceShape, ...] | None:
    """Groups fence items into polygons and circles, skipping any return point.

    Returns None if the items do not make whole shapes, or if one is of an unknown kind.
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
        elif command in (*CIRCLE_COMMANDS, HOME_CIRCLE_COMMAND):
            if not 0 < size < _MAX_RADIUS_M:
                return None
            centre_m = () if command == HOME_CIRCLE_COMMAND else points_m[n : n + 1]
            shapes.append(FenceShape(CIRCLE_COMMANDS.get(command, False), centre_m, size))
        elif command != mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT:
            return None
        n += count
    return tuple(shapes)
