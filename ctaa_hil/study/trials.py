"""Runs trials and formats their results as CSV rows. This is all that a worker does."""

import csv
import io
import sys
import threading
from collections.abc import Sequence
from contextlib import closing, redirect_stdout
from typing import Any

import numpy as np

from ctaa_hil.folders import as_text
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.launch.connections import connect_to_fleet, new_flight, run_context
from ctaa_hil.launch.simulators import (
    Backend,
    ardupilot_binary,
    fleet_for,
    plan_for,
    simulated_options,
)
from ctaa_hil.launch.warm_up import warm_up
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import ABORTED, FLYING, GOAL, OUTCOMES
from ctaa_hil.run.events import Event
from ctaa_hil.run.judge import FlawKind, abort_reason, judge
from ctaa_hil.run.record import Heading, RunRecord
from ctaa_hil.scoring.engagement import Engagement, team_metrics
from ctaa_hil.scoring.scores import VEHICLE_MEASURES, TeamScore
from ctaa_hil.study.draws import as_mission, draw
from ctaa_hil.study.fidelities import POINT_MASSES, backend_of
from ctaa_hil.study.plan import Case, StudyPlan
from ctaa_hil.study.point_mass import engagement_for

Cells = Sequence[Any]
# Fast enough that the cores set the pace. The instances are held in step at any speed.
_ARDUPILOT_SPEEDUP = 200.0


def run_rows(plan: StudyPlan, rows: range) -> str:
    """Runs the trials of these rows of the plan, and returns the rows as CSV text."""
    count, cells = len(plan.cases), dict[int, Cells]()
    for first in rows[:count]:
        own_rows = range(first, rows.stop, count)
        with redirect_stdout(sys.stderr):  # a user's law may print
            results = _run_case(plan, plan.cases[first % count], [row // count for row in own_rows])
        cells |= dict(zip(own_rows, results, strict=True))
    return _as_csv([(*divmod(row, count), *cells[row]) for row in rows])


def crashed_row(plan: StudyPlan, row: int, error: str) -> str:
    return _as_csv([(*divmod(row, len(plan.cases)), *_crashed(plan, error))])


def _as_csv(rows: list[Cells]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _crashed(plan: StudyPlan, error: str) -> Cells:
    return ["crashed", 0, 0, *[""] * (len(plan.header) - 6), as_text(" ".join(error.split())[:300])]


def _run_case(plan: StudyPlan, case: Case, trials: list[int]) -> list[Cells]:
    try:
        mission, law = choose_law(case.mission, case.law)
        draws = draw(mission, plan.seed, trials)
        if plan.fidelity in POINT_MASSES:
            engagement = engagement_for(mission, draws)
            POINT_MASSES[plan.fidelity](engagement, draws).fly(law)
            return _cells(engagement)
        return _cells(_fly(as_mission(mission, draws), law, backend_of(plan.fidelity)))
    except Exception as error:
        if len(trials) == 1:
            return [_crashed(plan, f"{type(error).__name__}: {error}")]
        # One trial has crashed the batch. Run each alone, so that the others still count.
        return [cells for trial in trials for cells in _run_case(plan, case, [trial])]


def _fly(mission: Mission, law: LawFactory, backend: Backend) -> Engagement:
    warm_up(mission, law)
    binary = ardupilot_binary(mission, backend)
    with fleet_for(plan_for(mission, _ARDUPILOT_SPEEDUP if binary else None), binary) as fleet:
        connections = connect_to_fleet(mission, fleet)
        context = run_context(mission, simulated_options(law), connections, Heading())
        flight = new_flight(connections, threading.Event())
        with closing(connections.hub), flight.guarded():
            flight.fly(context)
    _require_fair_trial(mission, context.scorer.score(), context.log.record)
    return context.scorer.engagement


def _require_fair_trial(mission: Mission, score: TeamScore, record: RunRecord) -> None:
    """Raises if the trial says nothing about the law, so that it is recorded as a crash.

    An abort during the run does say something, and counts as an outcome.
    """
    failures = [note.text for note in record.notes if note.kind == Event.LAW_FAILED.kind]
    if cause := record.stopped_by or next(iter(failures), None):
        raise RuntimeError(cause)
    if record.start is None:
        raise RuntimeError(abort_reason(score.vehicles[0], record))
    for flaw in judge(mission, score, record).flaws:
        if flaw.kind is not FlawKind.BROKEN_OFF:
            raise RuntimeError(f"not valid: {flaw.text}")


def _cells(engagement: Engagement) -> list[Cells]:
    scores = engagement.scores
    outcomes = np.where(scores["outcome"] == FLYING, ABORTED, scores["outcome"])
    columns: list[Any] = [["ok"] * len(scores), (outcomes == GOAL).any(axis=1).astype(int).tolist()]
    columns.append(engagement.primary_successes().astype(int).tolist())
    columns += [
        values.round(4).tolist() for values in team_metrics(scores, engagement.mission).values()
    ]
    for n in range(len(engagement.mission.vehicles)):
        columns.append([OUTCOMES[code] for code in outcomes[:, n].tolist()])
        columns += [scores[key][:, n].round(4).tolist() for key in VEHICLE_MEASURES]
    return list(zip(*columns, [""] * len(scores), strict=True))
