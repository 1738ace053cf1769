"""Asks a law what one aircraft should do at one position report, in flight and in replay."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.guidance.fence import Pose, must_cross
from ctaa_hil.guidance.law import HEADING_GAIN, Bounds, Setting, turn_rate_toward_rps
from ctaa_hil.guidance.laws import FencedLaw, LawFactory
from ctaa_hil.guidance.sensing import Sensor
from ctaa_hil.guidance.user import Steering
from ctaa_hil.records import (
    AIRCRAFT,
    STEERING,
    AircraftTable,
    Array,
    ThreatTable,
    bytes_of,
    new_table,
    packer,
)

_MOTION = packer(AIRCRAFT, "east_m", "north_m", "course_rad", "speed_mps", "turn_rate_rps")
_GOAL_BYTES = slice(_MOTION.size, packer(AIRCRAFT, "onward_m").size)
_STEERING = packer(STEERING, "course_rad", "turn_rate_rps")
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
        sends_courses: bool = False,
    ) -> None:
        """With `sends_courses`, the aircraft follows a law's course, unless it plans its turns."""
        self.bounds, self._open_air = bounds, OpenAir()
        self._world, self._setting, self._sensor = world, setting, sensor
        self._n, count = n, len(setting.names)
        self._guidance = FencedLaw(law, setting, bounds, (1, count))
        self.sends_courses = sends_courses and not self._guidance.plans_its_turns
        self.logged: dict[str, float] = {}  # by the law, as it gave its last answer
        # The law is shown the whole team, of which only this aircraft is in play.
        self._team: AircraftTable = new_table(AIRCRAFT, (1, count))
        self._team["role_of"], self._team[0, n].in_play = range(count), True
        self._has_teammates, self._heard_at_s = count > 1, np.full(count, -math.inf)
        # The records are read and written as bytes, since NumPy takes several times as long.
        self._own_bytes = bytes_of(self._team)[n * AIRCRAFT.itemsize :]
        self._steering_bytes = bytes_of(self._guidance.steering)[n * STEERING.itemsize :]
        self._own_goal_bytes = self._own_bytes[_GOAL_BYTES]
        self._goal_bytes = bytes_of(world.aircraft)[n * AIRCRAFT.itemsize :][_GOAL_BYTES]

    @property
    def steering(self) -> Steering:
        """The last answer."""
        return Steering(*_STEERING.unpack_from(self._steering_bytes))

    def hear_teammate(self, n: int, time_s: float, at: ReportedMotion) -> None:
        """Takes a report of a teammate that is not in our world, as another process flies it."""
        _MOTION.pack_into(bytes_of(self._team), n * AIRCRAFT.itemsize, *motion_of(at))
        self._heard_at_s[n] = time_s

    def lose_teammate(self, n: int) -> None:
        self._heard_at_s[n] = -math.inf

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
        if self._has_teammates:
            self._see_teammates(time_s)
        self._guidance.ask_law(time_s, self._place(at), threats)
        if self.sends_courses:  # so the guard must judge the turn that the course will bring
            course_rad, limit_rps = self.steering.course_rad, self._setting.max_turn_rate_rps
            rate_rps = turn_rate_toward_rps(course_rad, at.course_rad, limit_rps, HEADING_GAIN)
            _STEERING.pack_into(self._steering_bytes, 0, course_rad, rate_rps)
        if not self._open_air.holds(at):
            self._guidance.keep_inside(self._team)
        if self._guidance.logged or self.logged:
            self.logged = {k: float(v[0, self._n]) for k, v in self._guidance.logged.items()}
        return Steering(*_STEERING.unpack_from(self._steering_bytes))

    def guard_turn_rps(self, turn_rate_rps: float, at: ReportedMotion) -> float:
        """Passes a turn that does not come from the law through the guard."""
        _STEERING.pack_into(self._steering_bytes, 0, 0.0, turn_rate_rps)
        self._guidance.keep_inside(self._place(at))
        return self.steering.turn_rate_rps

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
        return self._team

    def _see_teammates(self, time_s: float) -> None:
        world = self._world
        _see_team(world.aircraft, world.time_s, self._heard_at_s, time_s, self._n, self._team)


@kernel
def _see_team(
    scored: AircraftTable,
    scored_at_s: float,
    heard_at_s: Array,
    time_s: float,
    own: int,
    team: AircraftTable,
) -> None:
    """The first of the team are those that we score. The others have only been heard."""
    for n in range(team.shape[1]):
        if n < scored.shape[1]:
            team[0, n] = scored[0, n]
            team[0, n].age_s += time_s - scored_at_s
        else:
            team[0, n].age_s = max(time_s - heard_at_s[n], 0.0)
        team[0, n].in_play = n == own
    team[0, own].age_s = 0.0


def motion_of(at: ReportedMotion) -> tuple[float, float, float, float, float]:
    """The first fields of an `AircraftRecord`."""
    return at.east_m, at.north_m, at.course_rad, at.speed_mps, at.turn_rate_rps
