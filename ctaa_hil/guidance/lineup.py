"""Brings an aircraft to its start point, on course, at an agreed moment.

A plane cannot wait on a line. It circles behind its start, leaves the circle outbound, turns in
when the time is right, and trims its speed on the final leg. A copter hovers and takes a run-up.

Both work in the start's own frame: x along the start course, y to the side of the circle.
"""

import cmath
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.guidance.law import HEADING_GAIN, Setting

# Circle radius in turn radii, and final leg in seconds: the first that fits the fence is used.
_PATTERNS = ((1.55, 14.0), (1.4, 11.0), (1.25, 8.0))
_FENCE_MARGIN_RADII = 0.75
_SPARE_S = 3.0
_DECIDED_RAD = 0.4
_RUN_UP_S, _STEADY_S = 4.0, 2.0


class Motion(NamedTuple):
    place_m: complex  # east + j north
    velocity_mps: complex
    wind_mps: complex


class LineUpCommand(NamedTuple):
    turn_rate_rps: float
    speed_mps: float
    course_rad: float | None = None  # only a copter is given one


class NoRoom(Exception):
    """The fence leaves too little room. The argument says what is needed."""


class LineUp(ABC):
    waiting_place_m: complex
    on_final = False

    def __init__(self, start_m: complex, course_rad: float, setting: Setting, alone: bool) -> None:
        self._start_m, self._setting = start_m, setting
        self._along = cmath.rect(1, course_rad)
        self._side = 1.0
        self._turn_radius_m = setting.speed_mps / setting.max_turn_rate_rps

    @abstractmethod
    def restart(self) -> None: ...

    @abstractmethod
    def earliest_s(self, motion: Motion) -> float | None:
        """How soon it could cross the start, or None until it has reached its waiting place."""

    @abstractmethod
    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        """`to_start_s` is infinite until the start is agreed."""

    def _rotate(self, vector: complex) -> complex:
        local = vector / self._along
        return complex(local.real, local.imag * self._side)

    def _to_own_frame(self, motion: Motion) -> Motion:
        place_m, velocity_mps, wind_mps = motion
        return Motion(*map(self._rotate, (place_m - self._start_m, velocity_mps, wind_mps)))

    def _to_mission_frame(self, place_m: complex) -> complex:
        return self._start_m + complex(place_m.real, place_m.imag * self._side) * self._along

    def _room_m(self, place_m: complex) -> float:
        place_m = self._to_mission_frame(place_m)
        return room_m(place_m.real, place_m.imag, self._setting.fence_m)


class PlaneLineUp(LineUp):
    def __init__(self, start_m: complex, course_rad: float, setting: Setting, alone: bool) -> None:
        super().__init__(start_m, course_rad, setting, alone)
        # An outbound leg of half a lap absorbs any wait. Alone, it can choose its own moment.
        for leg_radii in (3.6, 0.6) if alone else (3.6,):
            for radii, final_s in _PATTERNS:
                self._radius_m = radii * self._turn_radius_m
                self._final_m = final_s * setting.speed_mps
                self._farthest_m = self._final_m + leg_radii * self._radius_m
                for self._side in (1.0, -1.0):
                    if self._fits():
                        self.waiting_place_m = self._to_mission_frame(-self._final_m)
                        self.restart()
                        return
        wide_m = self._radius_m + _FENCE_MARGIN_RADII * self._turn_radius_m
        raise NoRoom(
            f"{math.ceil(self._farthest_m + wide_m)} m behind its start to line up, "
            f"and {math.ceil(self._radius_m + wide_m)} m to one side"
        )

    def restart(self) -> None:
        self._leg, self.on_final = "circle", False
        self._centre_m = complex(-self._final_m, self._radius_m)
        self._airspeed_mps = self._setting.speed_mps  # true, as measured
        self._was_short_of_exit = False

    def earliest_s(self, motion: Motion) -> float | None:
        place_m, velocity_mps, wind_mps = self._to_own_frame(motion)
        outward_m = place_m - self._centre_m
        course_rad = cmath.phase(outward_m * 1j)
        off_circle = abs(abs(outward_m) / self._radius_m - 1) > 0.2
        if off_circle or abs(cmath.phase(velocity_mps / cmath.rect(1, course_rad))) > 0.4:
            return None
        # It decides a little before the exit, so one that is almost there may have to go round.
        to_exit_rad = (math.pi - course_rad - _DECIDED_RAD) % math.tau + _DECIDED_RAD
        to_exit_s = self._arc_s(course_rad, to_exit_rad, wind_mps)
        return to_exit_s + self._return_s(self._final_m, wind_mps) + _SPARE_S

    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        place_m, velocity_mps, wind_mps = self._to_own_frame(motion)
        self._choose_leg(place_m, velocity_mps, wind_mps, to_start_s)
        speed_mps = self._setting.speed_mps
        if self._leg == "outbound":
            course_rad, left_m, bend_rps = math.pi, 2 * self._radius_m - place_m.imag, 0.0
        elif self._leg == "final":
            course_rad, left_m, bend_rps = 0.0, place_m.imag, 0.0
            late_m = -place_m.real - to_start_s * self._ground_speed_mps(0.0, wind_mps)
            if to_start_s > _SPARE_S:  # so that it is back at cruise when it crosses
                speed_mps += late_m / max(to_start_s / 2, _SPARE_S)
        else:
            outward_m = place_m - self._centre_m
            course_rad, left_m = cmath.phase(outward_m * 1j), self._radius_m - abs(outward_m)
            bend_rps = abs(velocity_mps) / max(self._radius_m, abs(outward_m))
        course_rad -= math.atan(left_m / self._turn_radius_m)
        error_rad = math.remainder(course_rad - cmath.phase(velocity_mps), math.tau)
        limit_rps = self._setting.max_turn_rate_rps
        rate_rps = max(-limit_rps, min(limit_rps, bend_rps + HEADING_GAIN * limit_rps * error_rad))
        return LineUpCommand(self._side * rate_rps, speed_mps)

    def _choose_leg(
        self, place_m: complex, velocity_mps: complex, wind_mps: complex, to_start_s: float
    ) -> None:
        if not self.on_final:
            self._airspeed_mps += 0.02 * (abs(velocity_mps - wind_mps) - self._airspeed_mps)
        from_centre_m = place_m - self._centre_m
        # Half the roll into a turn as tight as the circle.
        lag_s = self._setting.turn_lag_s
        lag_s += self._setting.roll_time_s * self._turn_radius_m / self._radius_m / 2
        lag_m = abs(velocity_mps) * lag_s
        if self._leg == "circle":
            on_top = from_centre_m.imag > self._radius_m / 2 and velocity_mps.real < 0
            passing_exit = on_top and self._was_short_of_exit and from_centre_m.real <= lag_m
            self._was_short_of_exit = on_top and from_centre_m.real > lag_m
            if passing_exit:
                lap_s = self._arc_s(0.0, math.tau, wind_mps)
                if to_start_s < lap_s + self._return_s(self._final_m, wind_mps) + _SPARE_S / 2:
                    self._leg = "outbound"
        elif self._leg == "outbound":
            behind_m = lag_m - place_m.real
            needed_s = lag_s + self._return_s(behind_m, wind_mps)
            if to_start_s <= needed_s or behind_m > self._farthest_m:
                self._leg, self._centre_m = "turn", complex(-behind_m, self._radius_m)
        elif self._leg == "turn" and from_centre_m.imag < 0 and from_centre_m.real > -lag_m:
            self._leg, self.on_final = "final", True

    def _fits(self) -> bool:
        needed_m = self._radius_m + _FENCE_MARGIN_RADII * self._turn_radius_m
        spine_m = [self._final_m + n / 20 * (self._farthest_m - self._final_m) for n in range(21)]
        return all(self._room_m(complex(-x, self._radius_m)) > needed_m for x in spine_m)

    def _ground_speed_mps(self, course_rad: float, wind_mps: complex) -> float:
        wind_mps /= cmath.rect(1, course_rad)
        along_mps = math.sqrt(max(self._airspeed_mps**2 - wind_mps.imag**2, 0.0)) + wind_mps.real
        return max(along_mps, 0.1 * self._setting.speed_mps)

    def _arc_s(self, from_course_rad: float, turn_rad: float, wind_mps: complex) -> float:
        courses_rad = (from_course_rad + turn_rad * (n + 0.5) / 8 for n in range(8))
        piece_m = self._radius_m * turn_rad / 8
        return sum(piece_m / self._ground_speed_mps(course, wind_mps) for course in courses_rad)

    def _return_s(self, behind_m: float, wind_mps: complex) -> float:
        inbound_s = behind_m / self._ground_speed_mps(0.0, wind_mps)
        return self._arc_s(math.pi, math.pi, wind_mps) + inbound_s


class CopterLineUp(LineUp):
    def __init__(self, start_m: complex, course_rad: float, setting: Setting, alone: bool) -> None:
        super().__init__(start_m, course_rad, setting, alone)
        self._run_up_m = setting.speed_mps * (_RUN_UP_S / 2 + _STEADY_S)
        self.waiting_place_m = self._to_mission_frame(-self._run_up_m)
        if (room := self._room_m(-self._run_up_m)) < 2 * self._turn_radius_m:
            raise NoRoom(
                f"{math.ceil(2 * self._turn_radius_m)} m all round to line up, at a point "
                f"{self._run_up_m:.0f} m behind its start, and has {math.floor(max(room, 0))} m"
            )

    def restart(self) -> None:
        self.on_final = False

    def earliest_s(self, motion: Motion) -> float | None:
        near = abs(motion.place_m - self.waiting_place_m) < self._run_up_m / 10
        return _RUN_UP_S + _STEADY_S + 1 if near else None

    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        cruise_mps = self._setting.speed_mps
        running_s = max(0.0, _RUN_UP_S + _STEADY_S - to_start_s)
        share = min(running_s / _RUN_UP_S, 1.0)
        run_m = cruise_mps * (_RUN_UP_S * share**2 / 2 + max(0.0, running_s - _RUN_UP_S))
        miss_m = self.waiting_place_m + run_m * self._along - motion.place_m
        self.on_final = running_s > 0 and abs(miss_m) < self._run_up_m
        speed_mps, course_rad = cmath.polar(cruise_mps * share * self._along + 0.4 * miss_m)
        return LineUpCommand(0.0, min(speed_mps, cruise_mps), course_rad)
