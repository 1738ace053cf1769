"""Records what a batch of trials did at each step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ctaa_hil.compiled import kernel
from ctaa_hil.records import AircraftTable, Array, ScoreTable, SteeringTable, ThreatTable
from ctaa_hil.scoring.engagement import Engagement

# A step's row is its trial and its time, then these for each aircraft, then these for each threat.
AIRCRAFT_VALUES = (
    *("east_m", "north_m", "course_rad", "speed_mps", "turn_rate_rps"),
    *("wanted_course_rad", "wanted_turn_rate_rps", "margin_m", "risk"),
)
THREAT_VALUES = ("east_m", "north_m", "heading_rad", "speed_mps", "present")
_EACH_AIRCRAFT, _EACH_THREAT = len(AIRCRAFT_VALUES), len(THREAT_VALUES)


class Steps(NamedTuple):
    """The steps of some trials, as 32-bit floats. An aircraft that is not flying has NaN."""

    rows: Array
    logged_names: list[str]
    logged: Array  # [name, row, aircraft]

    def of_trial(self, k: int) -> "Steps":
        """Those of trial `k` of the batch."""
        own = self.rows[:, 0] == k
        return Steps(self.rows[own], self.logged_names, self.logged[:, own])

    def split(self, aircraft: int) -> tuple[Array, Array, Array]:
        """The times, and the aircraft's and the threats' values as [step, which, value]."""
        rows, end = self.rows.astype(float), 2 + aircraft * _EACH_AIRCRAFT
        threats = (rows.shape[1] - end) // _EACH_THREAT
        return (
            rows[:, 1],
            rows[:, 2:end].reshape(len(rows), aircraft, _EACH_AIRCRAFT),
            rows[:, end:].reshape(len(rows), threats, _EACH_THREAT),
        )


class TrajectoryRecorder:
    """Each aircraft has a step for each decision, and one more in which its outcome fell."""

    def __init__(self, engagement: Engagement) -> None:
        self._engagement, shape = engagement, engagement.aircraft.shape
        self._was_in_play = np.zeros(shape, bool)
        width = 2 + shape[1] * _EACH_AIRCRAFT + engagement.threats.shape[1] * _EACH_THREAT
        self._rows, self._count = np.empty((256 * shape[0], width), np.float32), 0
        self._logged: dict[str, list[tuple[int, Array]]] = {}  # values, from a row on

    def add_step(self, steering: SteeringTable, logged: Mapping[str, Array]) -> None:
        world, first = self._engagement, self._count
        if first + len(world.aircraft) > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty_like(self._rows)])
        tables = (world.aircraft, world.threats, world.scores, steering)
        self._count += _write_rows(world.time_s, *tables, self._was_in_play, self._rows[first:])
        for name, values in logged.items():
            trials = self._rows[first : self._count, 0].astype(int)
            own = np.where(world.aircraft["in_play"], values, math.nan)[trials]
            self._logged.setdefault(name, []).append((first, own))

    def steps(self) -> Steps:
        shape = (len(self._logged), self._count, self._was_in_play.shape[1])
        logged = np.full(shape, math.nan, np.float32)
        with np.errstate(over="ignore"):
            for table, parts in zip(logged, self._logged.values(), strict=True):
                for first, values in parts:
                    table[first : first + len(values)] = values
        return Steps(self._rows[: self._count], list(self._logged), logged)


@kernel
def _write_rows(
    time_s: float,
    aircraft: AircraftTable,
    threats: ThreatTable,
    scores: ScoreTable,
    steering: SteeringTable,
    was_in_play: Array,
    rows: Array,
) -> int:
    """Writes a row for each trial that is still flying, or has just ended. Returns how many."""
    count = 0
    for trial in range(len(aircraft)):
        is_live = False
        for n in range(aircraft.shape[1]):
            is_live |= aircraft[trial, n].in_play or was_in_play[trial, n]
        if not is_live:
            continue
        rows[count, 0], rows[count, 1], at = trial, time_s, 2
        for n in range(aircraft.shape[1]):
            own, score, wanted = aircraft[trial, n], scores[trial, n], steering[trial, n]
            is_shown, was_in_play[trial, n] = own.in_play or was_in_play[trial, n], own.in_play
            motion = (own.east_m, own.north_m, own.course_rad, own.speed_mps, own.turn_rate_rps)
            asked = (wanted.course_rad, wanted.turn_rate_rps) if own.in_play else (np.nan, np.nan)
            for value in (*motion, *asked, score.margin_m, score.risk):
                rows[count, at], at = value if is_shown else math.nan, at + 1
        for j in range(threats.shape[1]):
            threat = threats[trial, j]
            present = 1.0 if threat.active or threat.spent else 0.0
            pose = (threat.east_m, threat.north_m, threat.heading_rad, threat.speed_mps)
            for value in (*pose, present):
                rows[count, at], at = value, at + 1
        count += 1
    return count
