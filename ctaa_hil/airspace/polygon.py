"""The distance from a point to a fence, and a test for edges that cross."""

import math

from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array


@kernel
def room_m(east_m: float, north_m: float, fence_m: Array) -> float:
    """The distance to the fence: positive inside, negative outside.

    `fence_m` is a polygon's corners, or closed rings that each follow a row of NaN.
    """
    least, inside = math.inf, False
    for k in range(len(fence_m)):
        x, y = east_m - fence_m[k - 1, 0], north_m - fence_m[k - 1, 1]
        dx, dy = fence_m[k, 0] - fence_m[k - 1, 0], fence_m[k, 1] - fence_m[k - 1, 1]
        if math.isnan(dx):
            continue
        along = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        least = min(least, (x - along * dx) ** 2 + (y - along * dy) ** 2)
        if (fence_m[k - 1, 1] > north_m) != (fence_m[k, 1] > north_m) and x < dx * y / dy:
            inside = not inside
    return math.sqrt(least) if inside else -math.sqrt(least)


def straddles(edge: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
    """Whether `other` has an end on each side of the line through `edge`.

    Edges that share a corner do not count.
    """
    first, second = (((end - edge[0]) * (edge[1] - edge[0]).conjugate()).imag for end in other)
    return first * second < 0 and not {*edge} & {*other}
