"""The arrays that kernels share. Each has one row a trial, and a flight is a single trial."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A kernel reads a record's fields as attributes, which NumPy's types cannot express.
Record = Any
Records = Any
NOBODY = -1


def _record(floats: str, integers: str = "", flags: str = "") -> np.dtype[np.void]:
    groups = ((floats, "f8"), (integers, "i4"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


# The goal is the next waypoint, if there is one, and `onward_m` is the rest of the route.
AIRCRAFT = _record(
    "east_m north_m course_rad speed_mps turn_rate_rps goal_east_m goal_north_m onward_m",
    flags="in_play",
)

THREAT = _record(
    """
    east_m north_m heading_rad speed_mps
    range_m zone_speed_mps turn_radius_m capture_radius_m
    sigma_position_m sigma_heading_rad sigma_speed_mps sigma_range_m sigma_turn_radius_m
    shift_east_m shift_north_m
    last_east_m last_north_m last_heading_rad
    """,
    integers="chasing",
    flags="active was_active spent",
)

STEERING = _record("course_rad turn_rate_rps")

# An aircraft's score so far, and its values at the last sample.
SCORE = _record(
    """
    weight time_s path_m closest_m in_zone_s peak_risk exposure_s violation_s
    east_m north_m margin_m risk risk_sum excess_sum
    """,
    integers="outcome captured_by role_of leg",
    flags="in_play",
)

FLYING, GOAL, CAPTURED, TIMEOUT, ABORTED = range(5)
OUTCOMES = ("flying", "goal", "captured", "timeout", "aborted")
