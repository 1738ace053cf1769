"""What a law is given, and how the built-in laws are called."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from autopilot_bridge.response import Response
from ctaa_hil.airspace.detours import Detours, detours_in
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.compiled import kernel
from ctaa_hil.records import (
    AircraftRecord,
    AircraftTable,
    Array,
    SteeringRecord,
    SteeringTable,
    ThreatTable,
)

HEADING_GAIN = 2.5  # times the greatest turn rate: the paper's 3.0 at 1.2 rad/s


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a flight."""

    speed_mps: float
    max_turn_rate_rps: float
    turn_lag_s: float
    goal_radius_m: float
    time_limit_s: float
    fence_m: Array  # corners, as rows of east and north
    known_routes_m: tuple[Array | None, ...] = ()  # for each threat, if it is marked as known
    risk_model: int = 0
    max_probability: float | None = None
    roll_time_s: float = 0.0  # the shortest time from straight to a full turn, not counting lag
    # Each keep-out's corners. A circle is given as a polygon round it.
    keep_outs_m: tuple[Array, ...] = ()


@dataclass(frozen=True)
class Bounds:
    """Where an aircraft may fly, and how much room it takes to turn there. These may change."""

    airspace: Airspace
    response: Response
    stand_off_turn_m: float  # the turn radius that detours are laid out for
    fastest_mps: float = 0.0  # over the ground, downwind
    widest_turn_m: float = 0.0  # the turn radius at that speed
    max_turn_mps2: float = math.inf
    # The aircraft may enter a gap too narrow to turn in, if it can turn beyond.
    threads_gaps: bool = False
    # Lag that the guard allows for beyond the response's, while that has not been measured.
    spare_lag_s: float = field(default=0.0, compare=False)

    @property
    def detours(self) -> Detours:
        return detours_in(self.airspace, self.stand_off_turn_m)


class BatchLaw(ABC):
    """Steers every aircraft of a batch of trials at once. A flight is a batch of one."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    def confine_to(self, bounds: Bounds) -> None:  # noqa: B027 (only some laws need it)
        """Is called before the first step, and whenever the airspace or the response changes."""

    @abstractmethod
    def steer(
        self, time_s: float, aircraft: AircraftTable, threats: ThreatTable, steering: SteeringTable
    ) -> None:
        """Fills `steering[trial, n]` for each aircraft that is in play."""


@kernel
def turn_rate_toward_rps(wanted_rad: float, course_rad: float, max_turn_rate_rps: float) -> float:
    error_rad = (wanted_rad - course_rad + math.pi) % math.tau - math.pi
    return max_turn_rate_rps * min(max(HEADING_GAIN * error_rad, -1.0), 1.0)


@kernel
def turn_toward(
    course_rad: float, own: AircraftRecord, max_turn_rate_rps: float, out: SteeringRecord
) -> None:
    out.course_rad = course_rad
    out.turn_rate_rps = turn_rate_toward_rps(course_rad, own.course_rad, max_turn_rate_rps)
