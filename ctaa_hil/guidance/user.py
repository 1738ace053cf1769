"""The interface for a user's own law: plain Python, one aircraft at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ctaa_hil.guidance.law import BatchLaw, Setting, turn_rate_toward_rps
from ctaa_hil.records import AircraftTable, SteeringTable, ThreatTable


@dataclass(frozen=True)
class SeenThreat:
    """One active threat as the aircraft sees it, in the same frame as `Situation`."""

    east_m: float
    north_m: float
    heading_rad: float
    speed_mps: float
    range_m: float
    zone_speed_mps: float
    turn_radius_m: float
    capture_radius_m: float


@dataclass(frozen=True)
class Situation:
    """What a law is told at each step: its aircraft's motion, its goal and the threats.

    Places are metres east and north of the origin. Angles are radians counter-clockwise from east.
    """

    time_s: float
    east_m: float
    north_m: float
    course_rad: float
    speed_mps: float
    turn_rate_rps: float
    goal_east_m: float
    goal_north_m: float
    threats: Sequence[SeenThreat]


class Steering(NamedTuple):
    """What a law returns: the course that it wants, and the turn rate (positive to the left)."""

    course_rad: float
    turn_rate_rps: float


class Law(ABC):
    """Subclass this and write `steer`. Each aircraft of each flight gets an instance of its own.

    The turn rate is clamped, and the aircraft is kept inside the fence, whatever the law asks.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @abstractmethod
    def steer(self, situation: Situation) -> Steering: ...

    def turn_toward(self, course_rad: float, situation: Situation) -> Steering:
        """The paper's proportional turn toward a course."""
        limit_rps = self.setting.max_turn_rate_rps
        rate_rps = turn_rate_toward_rps(float(course_rad), situation.course_rad, limit_rps)
        return Steering(course_rad, rate_rps)


_OWN_FIELDS = [field.name for field in fields(Situation) if field.name not in ("time_s", "threats")]
_THREAT_FIELDS = [field.name for field in fields(SeenThreat)]


class OneAtATime(BatchLaw):
    """Runs a user's `Law` on a batch, with an instance of it for each aircraft."""

    def __init__(self, law: type[Law], setting: Setting) -> None:
        super().__init__(setting)
        self._law = law
        self._instances: dict[tuple[int, int], Law] = {}

    def steer(
        self, time_s: float, aircraft: AircraftTable, threats: ThreatTable, steering: SteeringTable
    ) -> None:
        limit_rps = self.setting.max_turn_rate_rps
        states = aircraft[_OWN_FIELDS].tolist()
        sightings = threats[[*_THREAT_FIELDS, "active"]].tolist()
        for trial, n in np.argwhere(aircraft["in_play"]).tolist():
            if (trial, n) not in self._instances:
                self._instances[trial, n] = self._law(self.setting)
            seen = tuple(SeenThreat(*row) for *row, active in sightings[trial] if active)
            situation = Situation(time_s, *states[trial][n], threats=seen)  # type: ignore[misc]
            course_rad, rate_rps = self._instances[trial, n].steer(situation)
            if not math.isfinite(course_rad + rate_rps):
                raise ValueError(f"it returned course {course_rad} and turn rate {rate_rps}")
            steering[trial, n] = (course_rad, min(max(rate_rps, -limit_rps), limit_rps))
