"""Brings an aircraft to its start point, on course, at an agreed moment.

A line-up works in the start's own frame. The origin is the start point, x runs along the start
course, and y points to the side on which the aircraft waits.
"""

import cmath
from abc import ABC, abstractmethod
from typing import NamedTuple

from ctaa_hil.guidance.law import Bounds, Setting


class Motion(NamedTuple):
    place_m: complex  # east + j north
    velocity_mps: complex
    wind_mps: complex


class LineUpCommand(NamedTuple):
    turn_rate_rps: float
    speed_mps: float
    course_rad: float | None = None  # only a copter is given one


class Crossing(NamedTuple):
    """How an aircraft is going to cross its start."""

    in_s: float
    aside_m: float
    off_course_rad: float
    speed_mps: float


class NoRoom(Exception):
    """The airspace leaves too little room. The argument says what is needed."""


class Footprint(NamedTuple):
    """A line segment in the start's frame, and the room that it needs on every side."""

    from_m: complex
    to_m: complex
    room_m: float


class LineUp(ABC):
    """Steers one aircraft to a waiting place, and from there across its start on time."""

    waiting_place_m: complex
    on_final = False
    has_arrived = False  # at its waiting place

    def __init__(
        self, start_m: complex, course_rad: float, setting: Setting, bounds: Bounds, alone: bool
    ) -> None:
        """Lays out the pattern, or raises NoRoom.

        An aircraft that is `alone` has no teammate to keep time with, and may choose the moment.
        """
        self._start_m, self._along, self._side = start_m, cmath.rect(1, course_rad), 1.0
        self._setting, self._bounds, self._alone = setting, bounds, alone
        self._lay_out()
        self.restart()

    @staticmethod
    @abstractmethod
    def footprints(bounds: Bounds, alone: bool) -> list[Footprint]:
        """Returns the room that this airframe's usual pattern takes."""

    @abstractmethod
    def _lay_out(self) -> None: ...

    @property
    @abstractmethod
    def track_m(self) -> list[complex]:
        """The pattern's path, for drawing. It ends at the start point."""

    def restart(self) -> None:
        self.on_final = self.has_arrived = False

    def note_arrival(self, motion: Motion) -> None:
        self.has_arrived = self.has_arrived or self._is_at_waiting_place(motion)

    @abstractmethod
    def _is_at_waiting_place(self, motion: Motion) -> bool: ...

    @abstractmethod
    def earliest_s(self, motion: Motion) -> float | None:
        """How soon the aircraft could cross the start, or None unless at its waiting place."""

    def longest_notice_s(self, motion: Motion) -> float:
        """The most that `earliest_s` can be, while it waits."""
        return self.earliest_s(motion) or 0.0

    @abstractmethod
    def crossing(self, motion: Motion, to_start_s: float) -> Crossing | None:
        """Predicts how the aircraft will cross the start. None until it is on its way in."""

    @abstractmethod
    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        """Returns the next command. `to_start_s` is infinite until a start time is agreed."""

    @abstractmethod
    def steer_to(self, motion: Motion, place_m: complex) -> LineUpCommand:
        """Returns a command that takes the aircraft straight to `place_m`."""

    def _rotate(self, vector: complex) -> complex:
        local = vector / self._along
        return complex(local.real, local.imag * self._side)

    def _to_own_frame(self, motion: Motion) -> Motion:
        place_m, velocity_mps, wind_mps = motion
        return Motion(*map(self._rotate, (place_m - self._start_m, velocity_mps, wind_mps)))

    def _to_mission_frame(self, place_m: complex) -> complex:
        return self._start_m + complex(place_m.real, place_m.imag * self._side) * self._along

    def _spare_m(self, footprint: Footprint) -> float:
        ends_m = map(self._to_mission_frame, footprint[:2])
        return self._bounds.airspace.room_m(*ends_m) - footprint.room_m
