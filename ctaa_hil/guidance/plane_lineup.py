"""A plane cannot hover, so it circles just behind its start, and rolls out on to its final.

A plane that must start at an agreed time stretches its last lap into a racetrack. The racetrack
reaches forward, over the course, where there is room anyway. To correct what error is left, the
plane shifts its last turn a little, and trims its speed.

The circle's "foot" is the point where it touches the line of the final.
"""

import cmath
import math
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

from ctaa_hil.guidance.fence import GUARD_MARGIN_RADII
from ctaa_hil.guidance.law import HEADING_GAIN, Bounds
from ctaa_hil.guidance.lineup import Crossing, Footprint, LineUp, LineUpCommand, Motion, NoRoom

# The circle's radius and the room around it, in downwind turn radii. The first that fits is used.
_SIZES = ((1.15, 0.75), (1.05, 0.55))
_FINAL_S, _SHIFT_S = 5.5, 1.5  # lengths, as times at the downwind speed
_STRETCH_CIRCLES = 3.4  # in circle radii. Flown out and back, this takes as long as a lap
_LEAST_NOTICE_RAD = 1.5
_SPEED_TRIM, _TRIM_ENDS_S = 0.12, 3.0
_MAX_GAIN_PER_S, _LOOK_AHEAD_S = 0.7, 3.5  # any sharper, and the roll cannot keep up
_BRISK_LEAD_S = 1.5  # of the plane that those two suit
_SLOW_TO_SETTLE = 2.0  # a plane this many times slower is still weaving at the end of a usual final


def _clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class _Leg(Enum):
    CIRCLE = auto()
    STRETCH = auto()
    OUTBOUND = auto()
    BASE = auto()
    FINAL = auto()


class _Pattern(NamedTuple):
    """The dimensions of the circle, the racetrack and the final."""

    radius_m: float
    margin_m: float
    final_m: float  # from the foot of the circle to the start
    shift_m: float  # how far the last turn may move, each way
    stretch_m: float

    @classmethod
    def sized(cls, bounds: Bounds, alone: bool, size: tuple[float, float]) -> "_Pattern":
        radius_m, margin_m = (each * bounds.widest_turn_m for each in size)
        shift_m = 0.0 if alone else _SHIFT_S * bounds.fastest_mps
        stretch_m = 0.0 if alone else _STRETCH_CIRCLES * radius_m
        return cls(radius_m, margin_m, _FINAL_S * bounds.fastest_mps + shift_m, shift_m, stretch_m)

    @property
    def racetrack(self) -> Footprint:
        centre_m = complex(-self.final_m, self.radius_m)
        room_m = self.radius_m + self.margin_m
        return Footprint(centre_m - self.shift_m, centre_m + self.stretch_m, room_m)

    def beside_final(self, turn_m: float) -> Footprint:
        """The room for a turn to one side of the final.

        Without that room on at least one side, the fence guard would turn the plane off its final.
        """
        room_m = (1 + GUARD_MARGIN_RADII) * abs(turn_m)
        return Footprint(complex(-self.final_m, turn_m), complex(0, turn_m), room_m)


class PlaneLineUp(LineUp):
    @staticmethod
    def footprints(bounds: Bounds, alone: bool) -> list[Footprint]:
        pattern = _Pattern.sized(bounds, alone, _SIZES[0])
        return [pattern.racetrack, pattern.beside_final(bounds.widest_turn_m)]

    def _lay_out(self) -> None:
        bounds, turn_m = self._bounds, self._bounds.widest_turn_m
        # How far back to move the circle, in stretches. Each makes the final longer.
        backs = (1.0, 0.5, 0.0) if self._slowness > _SLOW_TO_SETTLE else (0.0, 0.5, 1.0)
        for size, back, side in product(_SIZES, backs, (1.0, -1.0)):
            usual = _Pattern.sized(bounds, self._alone, size)
            final_m = usual.final_m + back * _STRETCH_CIRCLES * usual.radius_m
            pattern = self._pattern = usual._replace(final_m=final_m)
            self._side = side
            finals = (pattern.beside_final(each) for each in (turn_m, -turn_m))
            if self._spare_m(pattern.racetrack) > 0 and max(map(self._spare_m, finals)) > 0:
                self.waiting_place_m = self._to_mission_frame(complex(-final_m, usual.radius_m))
                return
        back_m, _, room_m = usual.racetrack
        raise NoRoom(
            f"{math.ceil(room_m - back_m.real)} m behind its start to line up, and "
            f"{math.ceil(room_m + back_m.imag)} m to one side, for turns of {turn_m:.0f} m downwind"
        )

    @property
    def track_m(self) -> list[complex]:
        radius_m, _, final_m, _, stretch_m = self._pattern
        rim_m = [cmath.rect(radius_m, math.tau * (n / 48 - 0.25)) for n in range(49)]
        lap_m = [each + stretch_m for each in rim_m[:25]] + rim_m[24:]
        track_m = [complex(-final_m, radius_m) + each for each in (rim_m[0], *lap_m)]
        return [*map(self._to_mission_frame, track_m), self._start_m]

    def restart(self) -> None:
        super().restart()
        self._leg = _Leg.CIRCLE
        self._near_m = self._far_m = -self._pattern.final_m  # the centres of the two turns
        self._airspeed_mps = self._setting.speed_mps  # the measured true airspeed
        self._was_short_of_foot = False

    def _is_at_waiting_place(self, motion: Motion) -> bool:
        """Whether the plane is on the circle, and flying along it."""
        place_m, velocity_mps, _ = self._to_own_frame(motion)
        outward_m = self._outward_m(place_m)
        off_course_rad = cmath.phase(velocity_mps / cmath.rect(1, cmath.phase(outward_m * 1j)))
        return (
            abs(abs(outward_m) / self._pattern.radius_m - 1) <= 0.2 and abs(off_course_rad) <= 0.4
        )

    def earliest_s(self, motion: Motion) -> float | None:
        if not self._is_at_waiting_place(motion):
            return None
        place_m, _, wind_mps = self._to_own_frame(motion)
        course_rad = cmath.phase(self._outward_m(place_m) * 1j)
        to_foot_rad = (-course_rad - _LEAST_NOTICE_RAD) % math.tau + _LEAST_NOTICE_RAD
        turn_rad = to_foot_rad if self._alone else to_foot_rad + math.tau
        return self._way_in_s(turn_rad, self._near_m, wind_mps)

    def longest_notice_s(self, motion: Motion) -> float:
        wind_mps = self._to_own_frame(motion).wind_mps
        return self._way_in_s(_LEAST_NOTICE_RAD + 2 * math.tau, self._near_m, wind_mps)

    def crossing(self, motion: Motion, to_start_s: float) -> Crossing | None:
        if self._leg not in (_Leg.BASE, _Leg.FINAL):
            return None
        place_m, velocity_mps, wind_mps = self._to_own_frame(motion)
        if self._leg is _Leg.BASE:
            return Crossing(self._base_s(place_m, wind_mps), math.inf, math.pi, abs(velocity_mps))
        in_s = -place_m.real / max(velocity_mps.real, 1.0)
        aside_m = place_m.imag + velocity_mps.imag * in_s / 2
        return Crossing(in_s, abs(aside_m), abs(cmath.phase(velocity_mps)), abs(velocity_mps))

    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        place_m, velocity_mps, wind_mps = self._to_own_frame(motion)
        setting, ground_mps, radius_m = self._setting, abs(velocity_mps), self._pattern.radius_m
        if self._leg not in (_Leg.BASE, _Leg.FINAL):  # on those two legs the speed is trimmed
            self._airspeed_mps += 0.02 * (abs(velocity_mps - wind_mps) - self._airspeed_mps)
        # It takes this long to roll into or out of the circle's turn.
        share = min(ground_mps / radius_m / setting.max_turn_rate_rps, 1.0)
        lead_s = self._bounds.response.lead_s(share)
        soon_m = place_m + lead_s * velocity_mps
        self._choose_leg(soon_m, wind_mps, to_start_s - lead_s)
        outward_m = self._outward_m(place_m)
        course_rad, inside_m = cmath.phase(outward_m * 1j), radius_m - abs(outward_m)
        is_straight = self._near_m < soon_m.real < self._far_m
        if self.on_final:
            course_rad, inside_m, is_straight = 0.0, place_m.imag, True
        course_rad -= math.atan2(inside_m, _LOOK_AHEAD_S * self._slowness * ground_mps)
        bend_rps = 0.0 if is_straight else ground_mps / max(radius_m, abs(outward_m))
        rate_rps = self._turn_rps(course_rad, velocity_mps, bend_rps)
        return LineUpCommand(self._side * rate_rps, self._speed_mps(motion, to_start_s))

    def steer_to(self, motion: Motion, place_m: complex) -> LineUpCommand:
        offset_m, velocity_mps = place_m - motion.place_m, motion.velocity_mps
        rate_rps = self._turn_rps(cmath.phase(offset_m), velocity_mps)
        # The plane would only orbit a place inside its turning circle, so it first flies on.
        turn_m = abs(velocity_mps) / self._setting.max_turn_rate_rps
        centre_m = cmath.rect(math.copysign(turn_m, rate_rps), cmath.phase(1j * velocity_mps))
        is_inside = abs(offset_m - centre_m) < 0.9 * turn_m
        return LineUpCommand(0.0 if is_inside else rate_rps, self._setting.speed_mps)

    def _choose_leg(self, soon_m: complex, wind_mps: complex, left_s: float) -> None:
        """Moves on to the next leg of the pattern, if that is due.

        `soon_m` is where the plane will be once it has rolled, and `left_s` is the time that will
        then be left until the start.
        """
        radius_m, _, final_m, shift_m, stretch_m = self._pattern
        is_low, x_m = soon_m.imag < radius_m, soon_m.real
        passes_foot = is_low and self._was_short_of_foot and x_m >= self._near_m
        self._was_short_of_foot = is_low and x_m < self._near_m
        if self._leg is _Leg.BASE and passes_foot:
            self._leg, self.on_final = _Leg.FINAL, True
        elif self._leg is _Leg.CIRCLE and math.isfinite(left_s):
            lap_s = self._way_in_s(math.tau, 0.0, wind_mps)
            if self._alone:
                if x_m < self._near_m and left_s < self._base_s(soon_m, wind_mps) + lap_s / 2:
                    self._leg = _Leg.BASE
            elif passes_foot and left_s < self._way_in_s(2 * math.tau, -final_m, wind_mps) - 1:
                self._leg, self._far_m = _Leg.STRETCH, math.inf
        elif self._leg is _Leg.STRETCH:
            outbound_s = (x_m + final_m) / self._ground_speed_mps(math.pi, wind_mps)
            needed_s = outbound_s + self._way_in_s(math.tau, -final_m, wind_mps)
            if left_s <= needed_s or x_m > stretch_m - final_m:
                self._leg, self._far_m = _Leg.OUTBOUND, x_m
                self._near_m = -final_m - shift_m
        elif self._leg is _Leg.OUTBOUND and not is_low:
            may_turn = x_m < min(shift_m - final_m, self._far_m)
            is_due = left_s <= self._way_in_s(math.pi, x_m, wind_mps) or x_m <= self._near_m
            if may_turn and is_due:
                self._leg, self._near_m = _Leg.BASE, x_m

    def _speed_mps(self, motion: Motion, to_start_s: float) -> float:
        is_timed = not self._alone and _TRIM_ENDS_S < to_start_s < math.inf
        crossing = self.crossing(motion, to_start_s) if is_timed else None
        late_s = crossing.in_s - to_start_s if crossing else 0.0
        return self._setting.speed_mps * (1 + _clamp(late_s / _TRIM_ENDS_S / 2, _SPEED_TRIM))

    def _turn_rps(self, course_rad: float, velocity_mps: complex, bend_rps: float = 0.0) -> float:
        limit_rps = self._setting.max_turn_rate_rps
        error_rad = math.remainder(course_rad - cmath.phase(velocity_mps), math.tau)
        gain_per_s = min(HEADING_GAIN * limit_rps, _MAX_GAIN_PER_S) / self._slowness
        return _clamp(bend_rps + gain_per_s * error_rad, limit_rps)

    @property
    def _slowness(self) -> float:
        """How many times more gently a plane with a long lag must be steered, or it will weave."""
        return max(self._bounds.response.lead_s(share=1.0) / _BRISK_LEAD_S, 1.0)

    def _outward_m(self, place_m: complex) -> complex:
        centre_m = min(max(place_m.real, self._near_m), self._far_m)
        return place_m - complex(centre_m, self._pattern.radius_m)

    def _ground_speed_mps(self, course_rad: float, wind_mps: complex) -> float:
        wind_mps /= cmath.rect(1, course_rad)
        along_mps = math.sqrt(max(self._airspeed_mps**2 - wind_mps.imag**2, 0.0)) + wind_mps.real
        return max(along_mps, 0.1 * self._setting.speed_mps)

    def _base_s(self, place_m: complex, wind_mps: complex) -> float:
        to_foot_rad = (0.5 - cmath.phase(self._outward_m(place_m) * 1j)) % math.tau - 0.5
        return self._way_in_s(to_foot_rad, self._near_m, wind_mps)

    def _way_in_s(self, turn_rad: float, foot_m: float, wind_mps: complex) -> float:
        """The time to turn through `turn_rad` on to the start course, and then fly the final."""
        pieces = max(math.ceil(2 * turn_rad), 1)
        courses_rad = (-turn_rad * (n + 0.5) / pieces for n in range(pieces))
        piece_m = self._pattern.radius_m * turn_rad / pieces
        turn_s = sum(piece_m / self._ground_speed_mps(course, wind_mps) for course in courses_rad)
        return turn_s - foot_m / self._ground_speed_mps(0.0, wind_mps)
