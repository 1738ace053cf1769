"""Asks a law what one aircraft should do at one position report, in flight and in replay."""

import math
from struct import Struct
from typing import NamedTuple, Protocol

from ctaa_hil.guidance.fence import Pose, must_cross
from ctaa_hil.guidance.law import Bounds, Setting
from ctaa_hil.guidance.laws import FencedLaw, LawFactory
from ctaa_hil.guidance.sensing import Sensor
from ctaa_hil.guidance.user import Steering
from ctaa_hil.records import (
    AIRCRAFT,
    AircraftTable,
    ThreatTable,
    bytes_of,
    new_table,
)

# The first fields of an `AircraftRecord`, those that follow them, and a `SteeringRecord`.
_MOTION, _GOAL, _STEERING = Struct("5d"), Struct("3d"), Struct("2d")
_SPEED_ALLOWANCE = 1.05  # for what it may gain by its next report


class ReportedMotion(Protocol):
    """What a law needs from a position report."""

    @property
    def east_m(self) -> float: ...
    @property
    def north_m(self) -> float: ...
    @property
    def course_rad(self) -> float: ...
    @property
    def speed_mps(self) -> float: ...
    @property
    def turn_rate_rps(self) -> float: ...


class World(Protocol):
    """The goals and the threats, as they were when last scored."""

    time_s: float
    aircraft: AircraftTable
    threats: ThreatTable


class OpenAir(NamedTuple):
    """A disc in which the guard has nothing to do. It is found while no setpoint is waiting."""

    east_m: float = 0.0
    north_m: float = 0.0
    radius_m: float = 0.0
    top_speed_mps: float = 0.0

    def holds(self, at: ReportedMotion) -> bool:
        moved_m = math.hypot(at.east_m - self.east_m, at.north_m - self.north_m)
        return moved_m < self.radius_m and at.speed_mps < self.top_speed_mps


class Navigator:
    """The law and the fence guard of aircraft `n`."""

    def __init__(
        self,
        world: World,
        n: int,
        law: LawFactory,
        setting: Setting,
        bounds: Bounds,
        sensor: Sensor,
    ) -> None:
        self.bounds, self._open_air = bounds, OpenAir()
        self._world, self._setting, self._sensor = world, setting, sensor
        self._guidance = FencedLaw(law, setting, bounds, (1, 1))
        self._own: AircraftTable = new_table(AIRCRAFT, (1, 1))
        self._own[0, 0].in_play = True
        # The records are read and written as bytes, since NumPy takes several times as long.
        self._own_bytes, self._steering_bytes = (
            bytes_of(self._own),
            bytes_of(self._guidance.steering),
        )
        self._own_goal_bytes = self._own_bytes[_MOTION.size : _MOTION.size + _GOAL.size]
        goal_at = n * AIRCRAFT.itemsize + _MOTION.size
        self._goal_bytes = bytes_of(world.aircraft)[goal_at : goal_at + _GOAL.size]

    def confine_to(self, bounds: Bounds) -> None:
        self.bounds, self._open_air = bounds, OpenAir()
        self._guidance.confine_to(bounds)

    def note_sent(self, turn_rate_rps: float, delay_s: float, wait_s: float = 0.0) -> None:
        """Tells the guard of the turn that is on its way, and of how late the next may be."""
        self._guidance.sent_rps[:] = turn_rate_rps
        self._guidance.allow_for_link(delay_s, wait_s)
        east_m, north_m, _, speed_mps, _ = _MOTION.unpack_from(self._own_bytes)
        speed_mps *= _SPEED_ALLOWANCE
        radius_m = self._guidance.spare_room_m(east_m, north_m, speed_mps)
        self._open_air = OpenAir(east_m, north_m, radius_m, speed_mps)

    def steer(self, time_s: float, at: ReportedMotion) -> Steering:
        """The course and turn rate that the law wants, unless the guard overrules it."""
        threats = self._sensor.observe(self._world.threats, time_s, time_s - self._world.time_s)
        self._guidance.ask_law(time_s, self._place(at), threats)
        if not self._open_air.holds(at):
            self._guidance.keep_inside(self._own)
        return Steering(*_STEERING.unpack(self._steering_bytes))

    def guard_turn_rps(self, turn_rate_rps: float, at: ReportedMotion) -> float:
        """Passes a turn that does not come from the law through the guard."""
        _STEERING.pack_into(self._steering_bytes, 0, 0.0, turn_rate_rps)
        self._guidance.keep_inside(self._place(at))
        return Steering(*_STEERING.unpack(self._steering_bytes)).turn_rate_rps

    def must_cross_fence(self, at: ReportedMotion) -> bool:
        setting, bounds = self._setting, self.bounds
        return must_cross(
            Pose(at.east_m, at.north_m, at.course_rad),
            at.speed_mps,
            bounds.airspace.rings_m,
            setting.max_turn_rate_rps,
            bounds.response.sudden_lag_s,
            bounds.threads_gaps,
        )

    def _place(self, at: ReportedMotion) -> AircraftTable:
        _MOTION.pack_into(self._own_bytes, 0, *motion_of(at))
        self._own_goal_bytes[:] = self._goal_bytes
        return self._own


def motion_of(at: ReportedMotion) -> tuple[float, float, float, float, float]:
    """The first fields of an `AircraftRecord`."""
    return at.east_m, at.north_m, at.course_rad, at.speed_mps, at.turn_rate_rps
