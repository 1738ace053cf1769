"""The paper's reactive law: blend the goal direction with the gradient of the worst margin."""

import math

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.guidance.law import BatchLaw, turn_toward
from ctaa_hil.records import (
    NOBODY,
    AircraftRecord,
    AircraftTable,
    Row,
    SteeringTable,
    ThreatRecord,
    ThreatTable,
    each_index,
)
from ctaa_hil.zones.csbez import SWEEP_HEADINGS, margin_m, worst_margin_m

_ALPHA = 2.0
_GRADIENT_STEP_RANGES = 1 / 30
_LITERAL_UNIT_RANGES = 1 / 3  # the paper's metre, at its range of 3 m


class Csbez(BatchLaw):
    """Steers along a unit vector to the goal, plus the safety gradient while in a zone."""

    literal = False

    def steer(
        self, time_s: float, aircraft: AircraftTable, threats: ThreatTable, steering: SteeringTable
    ) -> None:
        _steer(aircraft, threats, self.literal, self.setting.max_turn_rate_rps, steering)


class CsbezLiteral(Csbez):
    """The paper's equation as printed: the whole offset to the goal, and the gradient always."""

    literal = True


@kernel
def safety_gradient(own: AircraftRecord, threats: Row[ThreatRecord]) -> tuple[int, float, float]:
    """The most dangerous threat, and the gradient of its worst margin toward east and north."""
    x, y, speed = own.east_m, own.north_m, own.speed_mps
    worst, least_m, scratch = NOBODY, math.inf, np.empty(SWEEP_HEADINGS)
    for j in range(len(threats)):
        if threats[j].active:
            margin = worst_margin_m(x, y, speed, threats[j], scratch)
            if margin < least_m:
                worst, least_m = j, margin
    if worst == NOBODY:
        return worst, 0.0, 0.0
    threat = threats[worst]
    h = _GRADIENT_STEP_RANGES * threat.range_m
    east = worst_margin_m(x + h, y, speed, threat, scratch)
    east -= worst_margin_m(x - h, y, speed, threat, scratch)
    north = worst_margin_m(x, y + h, speed, threat, scratch)
    north -= worst_margin_m(x, y - h, speed, threat, scratch)
    return worst, east / (2 * h), north / (2 * h)


@kernel
def _in_a_zone(own: AircraftRecord, threats: Row[ThreatRecord]) -> bool:
    for threat in threats:  # noqa: SIM110 (Numba has no generator expressions)
        if threat.active and margin_m(own, threat) <= 0:
            return True
    return False


@kernel
def _steer(
    aircraft: AircraftTable,
    threats: ThreatTable,
    literal: bool,
    max_turn_rate_rps: float,
    steering: SteeringTable,
) -> None:
    for trial, n in each_index(aircraft.shape):
        own = aircraft[trial, n]
        if not own.in_play:
            continue
        east, north = own.goal_east_m - own.east_m, own.goal_north_m - own.north_m
        if literal or _in_a_zone(own, threats[trial]):
            worst, away_east, away_north = safety_gradient(own, threats[trial])
            if worst != NOBODY:
                unit_m = math.hypot(east, north)
                if literal:
                    unit_m = _LITERAL_UNIT_RANGES * threats[trial, worst].range_m
                east += _ALPHA * away_east * unit_m
                north += _ALPHA * away_north * unit_m
        turn_toward(math.atan2(north, east), own, max_turn_rate_rps, steering[trial, n])
