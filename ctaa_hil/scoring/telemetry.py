"""Scores the engagement from telemetry, with the same result live and in replay."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from autopilot_bridge.geodesy import wrap_rad
from autopilot_bridge.state import Position
from ctaa_hil.guidance.navigator import motion_of
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import FLYING
from ctaa_hil.scoring.engagement import Engagement, ThreatMotion
from ctaa_hil.scoring.scores import TeamScore, rounded

TICK_S = 0.1


class RecentPositions:
    """One aircraft's recent positions, in mission time."""

    def __init__(self) -> None:
        self._timed: deque[tuple[float, Position]] = deque(maxlen=10_000)
        self.last_gap_s = 0.0

    def add(self, time_s: float, position: Position) -> None:
        self.last_gap_s = time_s - (self._timed[-1][0] if self._timed else 0.0)
        self._timed.append((round(time_s, 6), position))

    def reaches(self, time_s: float) -> bool:
        return bool(self._timed) and self._timed[-1][0] >= time_s

    def advance_to(self, time_s: float) -> Position | None:
        """Returns the position interpolated at this time, and forgets older reports."""
        timed = self._timed
        while len(timed) > 1 and timed[1][0] <= time_s:
            timed.popleft()
        if len(timed) < 2 or time_s <= timed[0][0]:
            return timed[0][1] if timed else None
        (before_s, before), (after_s, after) = timed[0], timed[1]
        share = (time_s - before_s) / (after_s - before_s)
        turn_rad = wrap_rad(after.course_rad - before.course_rad)
        after = after._replace(course_rad=before.course_rad + turn_rad)
        return Position(*(a + (b - a) * share for a, b in zip(before, after, strict=True)))


class TelemetryScorer:
    """Scores at fixed ticks of mission time, each once all aircraft in play report past it."""

    def __init__(
        self, mission: Mission, motions: Sequence[ThreatMotion], tick_s: float = TICK_S
    ) -> None:
        self.tick_s = tick_s
        self.engagement = Engagement(mission, motions)
        count = len(mission.vehicles)
        self.reports = [RecentPositions() for _ in range(count)]
        self.in_play = [False] * count
        self.positions: list[Position | None] = [None] * count  # at the last tick
        self.ticks = 0
        self.on_tick: list[Callable[[], None]] = []
        self._idle_ticks = [0] * count
        self._start_errors = [(math.inf, math.inf)] * count
        self._least_separation_m = self._least_height_gap_m = math.inf

    @property
    def has_begun(self) -> bool:
        return self.ticks > 0

    @property
    def next_tick_s(self) -> float:
        return round(self.ticks * self.tick_s, 6)

    def outcome(self, n: int) -> int:
        return int(self.engagement.scores["outcome"][0, n])

    def catch_up(self, now_s: float) -> None:
        while self.engagement.flying and self.next_tick_s <= now_s + 1e-6 and self._all_reported():
            self._tick(self.next_tick_s)

    def score(self) -> TeamScore:
        score = self.engagement.score()
        for n, vehicle in enumerate(score.vehicles):
            off_point_m, off_course_deg = self._start_errors[n]
            vehicle.start_error_m = rounded(off_point_m, 2)
            vehicle.start_error_deg = rounded(off_course_deg, 2)
            vehicle.interrupted_s = round(self._idle_ticks[n] * self.tick_s, 4)
        score.least_separation_m = rounded(self._least_separation_m, 2)
        score.least_height_gap_m = rounded(self._least_height_gap_m, 2)
        return score

    def _all_reported(self) -> bool:
        return all(
            reports.reaches(self.next_tick_s) or not self.in_play[n] or self.outcome(n) != FLYING
            for n, reports in enumerate(self.reports)
        )

    def _tick(self, time_s: float) -> None:
        aircraft = self.engagement.aircraft[0]
        kept = aircraft[["goal_east_m", "goal_north_m", "onward_m", "age_s", "role_of"]].tolist()
        self.positions = [reports.advance_to(time_s) for reports in self.reports]
        for n, at in enumerate(self.positions):
            if not self.in_play[n] and self.outcome(n) == FLYING:
                self._idle_ticks[n] += 1
            if at is None:
                aircraft["in_play"][n] = False
                continue
            aircraft[n] = (*motion_of(at), *kept[n], self.in_play[n])
            if not self.has_begun and self.in_play[n]:
                self._note_start(n, at)
        self._note_separation(time_s)
        self.engagement.advance(time_s)
        self.ticks += 1
        for listener in self.on_tick:
            listener()

    def _note_start(self, n: int, at: Position) -> None:
        vehicle = self.engagement.mission.vehicles[n]
        off_course_rad = wrap_rad(at.course_rad - vehicle.start_course_rad)
        off_point_m = math.dist((at.east_m, at.north_m), vehicle.start)
        self._start_errors[n] = (off_point_m, abs(math.degrees(off_course_rad)))

    def _note_separation(self, time_s: float) -> None:
        """Updates the least distance and height gap between any two aircraft that still report.

        Aircraft that are out of play count too: one that is holding is still in the air.
        """
        places_m = np.array(
            [
                (at.east_m, at.north_m, at.altitude_msl_m)
                for at, reports in zip(self.positions, self.reports, strict=True)
                if at and reports.reaches(time_s - 1)
            ]
        )
        if len(places_m) > 1:
            gaps_m = places_m[:, None] - places_m
            gaps_m[np.diag_indices(len(places_m))] = math.inf
            least_m = math.sqrt((gaps_m**2).sum(axis=2).min())
            self._least_separation_m = min(self._least_separation_m, least_m)
            self._least_height_gap_m = min(self._least_height_gap_m, abs(gaps_m[..., 2]).min())
