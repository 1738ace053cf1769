"""The built-in vehicle's fence. As on ArduPilot, it can be on or off whatever FENCE_ENABLE says."""

import shapely

from autopilot_bridge.fence import (
    CEILING,
    FLOOR,
    HOME_CIRCLE,
    SHAPES,
    FenceItem,
    FenceShape,
    fence_shapes,
)
from autopilot_bridge.geodesy import LocalFrame

ALL_PARTS = CEILING | HOME_CIRCLE | SHAPES | FLOOR


class Fence:
    def __init__(self, parameters: dict[str, float], frame: LocalFrame) -> None:
        self.items: list[FenceItem] = []
        self.is_breached = False
        self._parameters, self._frame = parameters, frame
        self._shapes: tuple[FenceShape, ...] = ()
        self._enabled_parts, self._last_enable = 0, 0.0
        self._has_passed_floor = False

    @property
    def parts(self) -> int:
        present = ALL_PARTS if self._shapes else ALL_PARTS & ~SHAPES
        return self._enabled_parts & present & int(self._parameters["FENCE_TYPE"])

    @property
    def is_on(self) -> bool:
        return bool(self.parts and self._parameters["FENCE_ACTION"])

    def load(self, items: list[FenceItem]) -> None:
        shapes = fence_shapes(items, self._frame.to_local) or ()
        self.items, self._shapes = items, tuple(each.placed((0.0, 0.0)) for each in shapes)

    def switch(self, on: bool, parts: int = ALL_PARTS) -> None:
        parts &= int(self._parameters["FENCE_TYPE"])
        self._enabled_parts = self._enabled_parts | parts if on else self._enabled_parts & ~parts

    def check_for_new_breach(self, place_m: complex, height_m: float) -> bool:
        if (enable := self._parameters["FENCE_ENABLE"]) != self._last_enable:
            self._enabled_parts, self._last_enable = 0, enable
            self.switch(bool(enable))
        was_breached, self.is_breached = self.is_breached, self.forbids(place_m, height_m)
        self._has_passed_floor |= height_m > self._parameters["FENCE_ALT_MIN"] + 2
        return self.is_breached and not was_breached

    def forbids(self, place_m: complex, height_m: float) -> bool:
        parts, limits = self.parts, self._parameters
        return bool(
            (parts & CEILING and height_m > limits["FENCE_ALT_MAX"])
            or (parts & FLOOR and self._has_passed_floor and height_m < limits["FENCE_ALT_MIN"])
            or (parts & HOME_CIRCLE and abs(place_m) > limits["FENCE_RADIUS"])
            or (parts & SHAPES and any(_holds(s, place_m) == s.is_keep_out for s in self._shapes))
        )


def _holds(shape: FenceShape, place_m: complex) -> bool:
    if shape.radius_m:
        return abs(place_m - complex(*shape.points_m[0])) < shape.radius_m
    return bool(shapely.contains_xy(shapely.Polygon(shape.points_m), place_m.real, place_m.imag))
