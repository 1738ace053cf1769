"""Rolls a fixed set of manoeuvres forward through the airframe's turn limit, roll and lag.

A manoeuvre holds some angle off the line to the goal for a while, and then flies to the goal.
Each is followed all the way there, so that putting off a hard crossing never looks cheap.
"""

import math
from typing import NamedTuple

import numpy as np

from ctaa_hil.compiled import kernel_for_simd
from ctaa_hil.guidance.law import HEADING_GAIN
from ctaa_hil.records import AircraftRecord, AircraftTable, Array, SteeringTable

STEPS = 64
_ANGLES_DEG = (7, 15, 25, 36, 48, 60, 75, 90, 110, 135)
_HOLD_STEPS = (2, 5, 9, 14, 20, 28)
_TABLE = [(0, 0)] + [(s * deg, n) for deg in _ANGLES_DEG for s in (1, -1) for n in _HOLD_STEPS]
OFFSETS_RAD = np.radians([deg for deg, _ in _TABLE])
_OFFSET_COS, _OFFSET_SIN = np.cos(OFFSETS_RAD), np.sin(OFFSETS_RAD)
_HOLDS = np.array([float(steps) for _, steps in _TABLE])
MANOEUVRES = len(_TABLE)


class RolloutLimits(NamedTuple):
    max_turn_rate_rps: float
    lag_s: float
    roll_time_s: float
    goal_radius_m: float


class Roll:
    """Keeps count of how far each aircraft has rolled toward the turns that the law has asked for.

    Its reported turn lags behind that, so a rollout that began from the report would begin late.
    It takes each turn to have been sent, and so is out for a moment after the guard overrules one.
    """

    def __init__(self) -> None:
        self._rolled_rps = self._asked_rps = np.empty((0, 0))
        self._asked_s = math.inf

    def rolled_rps(self, time_s: float, aircraft: AircraftTable, limits: RolloutLimits) -> Array:
        since_s = time_s - self._asked_s
        if limits.roll_time_s and since_s >= 0 and self._asked_rps.shape == aircraft.shape:
            most_rps = limits.max_turn_rate_rps * since_s / limits.roll_time_s
            self._rolled_rps += np.clip(self._asked_rps - self._rolled_rps, -most_rps, most_rps)
        else:
            self._rolled_rps = aircraft["turn_rate_rps"].copy()
        return self._rolled_rps

    def note_asked(self, time_s: float, steering: SteeringTable) -> None:
        self._asked_s, self._asked_rps = time_s, steering["turn_rate_rps"].copy()


@kernel_for_simd
def turn_to_come_rad(flown_rps: float, rolled_rps: float, limits: RolloutLimits) -> float:
    """How much farther an aircraft would turn, if it began to roll level now."""
    rolling_out_s = limits.roll_time_s * abs(rolled_rps) / limits.max_turn_rate_rps
    return flown_rps * limits.lag_s + rolled_rps * (rolling_out_s / 2)


@kernel_for_simd
def roll_out(
    own: AircraftRecord,
    own_rolled_rps: float,
    limits: RolloutLimits,
    step_s: float,
    places_m: Array,
    velocities_mps: Array,
    flown: Array,
) -> None:
    """Flies every manoeuvre forward, and fills in the three arrays.

    `places_m` and `velocities_mps` are indexed [step, east or north, manoeuvre]. `flown[step,
    manoeuvre]` is the share of that step that is flown before reaching the goal.

    The loop has no trigonometry and no branches, so that the compiler can use SIMD.
    """
    max_turn_rate_rps, lag_s = limits.max_turn_rate_rps, limits.lag_s
    roll_time_s, goal_radius_m = limits.roll_time_s, limits.goal_radius_m
    speed_mps, goal_x, goal_y = own.speed_mps, own.goal_east_m, own.goal_north_m
    step_m = speed_mps * step_s
    gain_per_s = min(HEADING_GAIN * max_turn_rate_rps, 1 / step_s)
    # The share of a change that the lag has let through by the end of a step, and on average.
    settled = 1 - math.exp(-step_s / max(lag_s, 1e-9 * step_s))
    averaged = 1 - settled * lag_s / step_s
    x, y = np.full(MANOEUVRES, own.east_m), np.full(MANOEUVRES, own.north_m)
    cos = np.full(MANOEUVRES, math.cos(own.course_rad))
    sin = np.full(MANOEUVRES, math.sin(own.course_rad))
    rates_rps = np.full(
        MANOEUVRES, min(max(own.turn_rate_rps, -max_turn_rate_rps), max_turn_rate_rps)
    )
    # The most that the turn can change in a step, and where the roll has got to.
    roll_rps = max_turn_rate_rps * step_s / max(roll_time_s, 1e-9 * step_s)
    rolled_rps = np.full(
        MANOEUVRES, min(max(own_rolled_rps, -max_turn_rate_rps), max_turn_rate_rps)
    )
    going = np.ones(MANOEUVRES)
    for k in range(STEPS):
        for n in range(len(going)):
            to_x, to_y = goal_x - x[n], goal_y - y[n]
            distance_m = max(math.sqrt(to_x * to_x + to_y * to_y), 1e-9 * step_m)
            off_cos = _OFFSET_COS[n] if k < _HOLDS[n] else 1.0
            off_sin = _OFFSET_SIN[n] if k < _HOLDS[n] else 0.0
            want_x, want_y = to_x * off_cos - to_y * off_sin, to_x * off_sin + to_y * off_cos
            error = (cos[n] * want_y - sin[n] * want_x) / distance_m
            error = math.copysign(2.0, error) if cos[n] * want_x + sin[n] * want_y < 0 else error
            error -= turn_to_come_rad(rates_rps[n], rolled_rps[n], limits)
            asked_rps = min(max(gain_per_s * error, -max_turn_rate_rps), max_turn_rate_rps)
            last_rps = rolled_rps[n]
            rolled_rps[n] = min(max(asked_rps, last_rps - roll_rps), last_rps + roll_rps)
            asked_rps = min(max(asked_rps, last_rps - roll_rps / 2), last_rps + roll_rps / 2)
            half_rad = (rates_rps[n] + averaged * (asked_rps - rates_rps[n])) * step_s / 2
            rates_rps[n] += settled * (asked_rps - rates_rps[n])
            squared = half_rad * half_rad
            half_cos = 1 - squared / 2 * (1 - squared / 12)
            half_sin = half_rad * (1 - squared / 6 * (1 - squared / 20))
            mid_x, mid_y = (
                cos[n] * half_cos - sin[n] * half_sin,
                cos[n] * half_sin + sin[n] * half_cos,
            )
            cos[n], sin[n] = (
                mid_x * half_cos - mid_y * half_sin,
                mid_x * half_sin + mid_y * half_cos,
            )
            x[n], y[n] = x[n] + step_m * mid_x, y[n] + step_m * mid_y
            share = min(max((distance_m - goal_radius_m) / step_m, 0.0), 1.0)
            arrives = (share < 1) & (mid_x * to_x + mid_y * to_y > 0.7 * distance_m)
            flown[k, n] = going[n] * (share if arrives else 1.0)
            going[n] = 0.0 if arrives else going[n]
        for n in range(len(going)):
            places_m[k, 0, n], places_m[k, 1, n] = x[n], y[n]
            velocities_mps[k, 0, n], velocities_mps[k, 1, n] = (
                speed_mps * cos[n],
                speed_mps * sin[n],
            )
