"""Plays the contest again on logged positions, and asks the law again at each of them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.state import Position
from ctaa_hil.analysis.contest import Contest
from ctaa_hil.analysis.flown import Flown
from ctaa_hil.analysis.game import Mover
from ctaa_hil.analysis.navigator import Navigator
from ctaa_hil.analysis.run_folder import Line
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import ABORTED, FLYING, OUTCOMES, Array

_RULINGS = ("in_play", "ruled_out", "judged_by_feed")
_MAX_GAP_S = 5.0  # an aircraft is not scored along a longer silence


@dataclass
class Scored:
    verdict: dict[str, Any]
    # One row a tick.
    times_s: Array
    threats: Array
    scores: Array
    # For each aircraft, rows of time, wanted course and wanted turn rate.
    wanted: list[Array]


def rescore(
    mission: Mission,
    team: Sequence[Flown | None],
    movers: Sequence[Mover],
    law: LawFactory | None,
    rulings: Sequence[Line] | None = None,
    max_ticks: float = math.inf,
) -> Scored:
    """`rulings` are the flight's own word on who was in play. Without them, anyone logged is."""
    start = next((line for line in rulings or () if line.kind == "start"), Line(kind="start"))
    contest = Contest(mission, movers, start.tick_s)
    game = contest.game
    ahead = [deque(each.positions(-1, mission.time_limit_s + 1) if each else ()) for each in team]
    unasked = [deque(row for row in rows if row[0] >= 0) for rows in ahead]
    navigators = [Navigator(game, n, law) for n in range(len(team))] if law else []
    pending = deque(line for line in rulings or () if line.kind in _RULINGS)
    wanted: list[list[tuple[float, ...]]] = [[] for _ in team]
    threats, scores = [], []
    while game.flying and contest.ticks < max_ticks:
        time_s = contest.next_tick_s
        while pending and pending[0].time_s <= time_s:
            _apply(pending.popleft(), contest)
        for n, rows in enumerate(ahead):
            gap_s = _report_past(contest, n, rows, time_s)
            if rulings is None:
                contest.in_play[n] = gap_s <= _MAX_GAP_S
            if math.isinf(gap_s):
                game.rule_out(n, ABORTED)
        contest.catch_up(time_s)
        if contest.next_tick_s == time_s:
            break
        threats.append(game.threats[0].copy())
        scores.append(game.scores[0].copy())
        for n, navigator in enumerate(navigators):
            while unasked[n] and unasked[n][0][0] < contest.next_tick_s:
                at_s, position = unasked[n].popleft()
                if contest.in_play[n] and contest.outcome(n) == FLYING:
                    wanted[n].append((at_s, *_ask(navigator, position, at_s)))
    for line in pending:
        _apply(line, contest)
    return Scored(
        contest.verdict(),
        np.round(np.arange(len(scores)) * contest.tick_s, 6),
        np.array(threats, game.threats.dtype).reshape(len(scores), len(movers)),
        np.array(scores, game.scores.dtype).reshape(len(scores), len(team)),
        [np.reshape(rows, (-1, 3)) for rows in wanted],
    )


def _report_past(
    contest: Contest, n: int, rows: deque[tuple[float, Position]], time_s: float
) -> float:
    """Feeds positions until one is past the time. Returns the gap that spans it."""
    reports = contest.reports[n]
    while rows and not reports.reaches(time_s):
        reports.add(*rows.popleft())
    return reports.last_gap_s if reports.reaches(time_s) else math.inf


def _apply(line: Line, contest: Contest) -> None:
    team, threats = contest.in_play, contest.game.mission.threats
    if line.kind == "in_play" and len(line.in_play) == len(team):
        contest.in_play = list(line.in_play)
    elif line.kind == "judged_by_feed" and 0 <= line.captor < len(threats):
        contest.game.defer_captures(line.captor)
    elif (
        line.outcome in OUTCOMES
        and 0 <= line.index < len(team)
        and -1 <= line.captor < len(threats)
    ):
        contest.game.rule_out(line.index, OUTCOMES.index(line.outcome), line.captor)


def _ask(navigator: Navigator, position: Position, time_s: float) -> tuple[float, float]:
    navigator.place(position)
    try:
        return navigator.decide(time_s)
    except Exception as error:
        raise BadInput(f"--law failed at {time_s:.1f} s: {type(error).__name__}: {error}") from None
