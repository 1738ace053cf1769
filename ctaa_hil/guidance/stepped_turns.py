"""The calibration flight's path: a weave round a wide circle, with turns that grow in steps.

The aircraft turns left until it points inside the circle, and then right until it points outside.
So it stays near the circle however slowly it answers, and each reversal shows how it rolls.
"""

import cmath
import math
from typing import NamedTuple

from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import Motion

SHARES = (0.4, 0.6, 0.8, 1.0)  # of the mission's greatest turn rate, in each step
STEP_S = 45.0
_LEAST_RADIUS_TURNS, _MOST_RADIUS_TURNS = 1.15, 4.0
_NEAR_TURNS = 1.5  # the steps are flown only within this many turn radii of the circle
_SWING_S = 3.0  # the turn is reversed once the course is this much turning from the circle's
_CATCH_UP = 1.3  # a left turn must be this much tighter than the circle
_JOINING_GAIN_PER_S, _LOOK_AHEAD_TURNS = 0.2, 2.0


class Orbit(NamedTuple):
    """The circle that the aircraft weaves round, counter-clockwise."""

    centre_m: complex
    radius_m: float
    turn_m: float  # the radius of the aircraft's tightest turn, downwind

    @classmethod
    def within(cls, bounds: Bounds) -> "Orbit":
        """It lies in the roomiest place, and takes half of that room if the turn allows."""
        centre_m, turn_m = bounds.airspace.deepest_m, bounds.widest_turn_m
        turns = bounds.airspace.room_m(centre_m) / 2 / turn_m
        turns = min(max(turns, _LEAST_RADIUS_TURNS), _MOST_RADIUS_TURNS)
        return cls(centre_m, turns * turn_m, turn_m)

    @property
    def least_share(self) -> float:
        """The gentlest left turn that can follow it downwind, as a share of the greatest turn."""
        return min(_CATCH_UP * self.turn_m / self.radius_m, 1.0)

    def is_near(self, place_m: complex) -> bool:
        return abs(abs(place_m - self.centre_m) - self.radius_m) < _NEAR_TURNS * self.turn_m

    def off_course_rad(self, motion: Motion) -> float:
        """How far the aircraft points to the left of the course that leads on to the circle."""
        outward_m = motion.place_m - self.centre_m
        inward_rad = math.atan2(abs(outward_m) - self.radius_m, _LOOK_AHEAD_TURNS * self.turn_m)
        course_rad = cmath.phase(1j * outward_m) + inward_rad
        return math.remainder(cmath.phase(motion.velocity_mps) - course_rad, math.tau)


class SteppedTurns:
    """Chooses each turn rate. `flown_s` counts only the time that was spent in the steps."""

    def __init__(self, max_turn_rate_rps: float) -> None:
        self.flown_s = 0.0
        self._full_rps, self._is_turning_left = max_turn_rate_rps, True

    @property
    def is_done(self) -> bool:
        return self.flown_s >= len(SHARES) * STEP_S

    @property
    def share(self) -> float:
        return SHARES[min(int(self.flown_s / STEP_S), len(SHARES) - 1)]

    def join_rps(self, orbit: Orbit, motion: Motion) -> float:
        """The turn that brings the aircraft gently on to the circle, and round it."""
        round_rps = abs(motion.velocity_mps) / orbit.radius_m
        limit_rps = max(SHARES[0] * self._full_rps, _CATCH_UP * round_rps)
        wanted_rps = round_rps - _JOINING_GAIN_PER_S * orbit.off_course_rad(motion)
        return min(max(wanted_rps, -limit_rps), limit_rps)

    def advance(self, orbit: Orbit, motion: Motion, lead_rad: float, step_s: float) -> float:
        """Flies `step_s` more of the steps, and returns the turn rate.

        `lead_rad` is how much farther the aircraft would turn, if it were told to roll out now.
        """
        self.flown_s += step_s
        rate_rps, off_rad = self.share * self._full_rps, orbit.off_course_rad(motion) + lead_rad
        # Round a tight circle a right turn could not be made up, so the aircraft only levels out.
        right_share = min(max((orbit.radius_m / orbit.turn_m - 1.5) / 1.5, 0.0), 1.0)
        if off_rad > right_share * rate_rps * _SWING_S:
            self._is_turning_left = False
        elif off_rad < -rate_rps * _SWING_S:
            self._is_turning_left = True
        if self._is_turning_left:
            return max(rate_rps, _CATCH_UP * abs(motion.velocity_mps) / orbit.radius_m)
        return -right_share * rate_rps
