"""Scores logged positions again, and asks the law again at each of them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.state import Position
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import ABORTED, FLYING, OUTCOMES, Array
from ctaa_hil.replay.local_track import LocalTrack
from ctaa_hil.replay.run_folder import EventLine
from ctaa_hil.scoring.engagement import ThreatMotion
from ctaa_hil.scoring.navigator import Navigator
from ctaa_hil.scoring.telemetry import TelemetryScorer

_SCORING_FACTS = ("in_play", "ruled_out", "judged_by_feed")
_MAX_GAP_S = 5.0  # an aircraft is not scored along a longer silence


@dataclass
class Rescored:
    verdict: dict[str, Any]
    # One row a tick.
    times_s: Array
    threats: Array
    scores: Array
    # For each aircraft, rows of time, wanted course and wanted turn rate.
    wanted: list[Array]


def rescore(
    mission: Mission,
    team: Sequence[LocalTrack | None],
    motions: Sequence[ThreatMotion],
    law: LawFactory | None,
    facts: Sequence[EventLine] | None = None,
    max_ticks: float = math.inf,
    ends_s: Sequence[float] = (),
) -> Rescored:
    """`facts` are the flight's record of who was scored when.

    Without it, anyone logged is, up to its time in `ends_s`.
    """
    start = next((line for line in facts or () if line.kind == "start"), EventLine(kind="start"))
    scorer = TelemetryScorer(mission, motions, start.tick_s)
    engagement = scorer.engagement
    ahead = [
        deque(each.positions(-1, min(end_s, mission.time_limit_s + 1)) if each else ())
        for each, end_s in zip(team, ends_s or [math.inf] * len(team), strict=True)
    ]
    unasked = [deque(row for row in rows if row[0] >= 0) for rows in ahead]
    navigators = [Navigator(engagement, n, law) for n in range(len(team))] if law else []
    pending = deque(line for line in facts or () if line.kind in _SCORING_FACTS)
    wanted: list[list[tuple[float, ...]]] = [[] for _ in team]
    threats, scores = [], []
    while engagement.flying and scorer.ticks < max_ticks:
        time_s = scorer.next_tick_s
        while pending and pending[0].time_s <= time_s:
            _apply(pending.popleft(), scorer)
        for n, rows in enumerate(ahead):
            gap_s = _report_past(scorer, n, rows, time_s)
            if facts is None:
                scorer.in_play[n] = gap_s <= _MAX_GAP_S
            if math.isinf(gap_s):
                engagement.set_outcome(n, ABORTED)
        scorer.catch_up(time_s)
        if scorer.next_tick_s == time_s:
            break
        threats.append(engagement.threats[0].copy())
        scores.append(engagement.scores[0].copy())
        for n, navigator in enumerate(navigators):
            while unasked[n] and unasked[n][0][0] < scorer.next_tick_s:
                at_s, position = unasked[n].popleft()
                if scorer.in_play[n] and scorer.outcome(n) == FLYING:
                    wanted[n].append((at_s, *_ask(navigator, position, at_s)))
    for line in pending:
        _apply(line, scorer)
    return Rescored(
        scorer.verdict(),
        np.round(np.arange(len(scores)) * scorer.tick_s, 6),
        np.array(threats, engagement.threats.dtype).reshape(len(scores), len(motions)),
        np.array(scores, engagement.scores.dtype).reshape(len(scores), len(team)),
        [np.reshape(rows, (-1, 3)) for rows in wanted],
    )


def _report_past(
    scorer: TelemetryScorer, n: int, rows: deque[tuple[float, Position]], time_s: float
) -> float:
    """Feeds positions until one is past the time. Returns the gap that spans it."""
    reports = scorer.reports[n]
    while rows and not reports.reaches(time_s):
        reports.add(*rows.popleft())
    return reports.last_gap_s if reports.reaches(time_s) else math.inf


def _apply(line: EventLine, scorer: TelemetryScorer) -> None:
    team, threats = scorer.in_play, scorer.engagement.mission.threats
    if line.kind == "in_play" and len(line.in_play) == len(team):
        scorer.in_play = list(line.in_play)
    elif line.kind == "judged_by_feed" and 0 <= line.captor < len(threats):
        scorer.engagement.defer_captures(line.captor)
    elif (
        line.outcome in OUTCOMES
        and 0 <= line.index < len(team)
        and -1 <= line.captor < len(threats)
    ):
        scorer.engagement.set_outcome(line.index, OUTCOMES.index(line.outcome), line.captor)


def _ask(navigator: Navigator, position: Position, time_s: float) -> tuple[float, float]:
    navigator.place(position)
    try:
        return navigator.decide(time_s)
    except Exception as error:
        raise BadInput(f"--law failed at {time_s:.1f} s: {type(error).__name__}: {error}") from None
