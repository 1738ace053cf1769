"""Runs trials and formats their results as CSV rows. This is all that a worker does."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from typing import Any, NamedTuple

from ctaa_hil.folders import as_text
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.model import Mission
from ctaa_hil.results.table import CRASHED, NOT_VALID, OK, Columns, trial_columns
from ctaa_hil.study import trajectory_files
from ctaa_hil.study.draws import as_mission, draw
from ctaa_hil.study.plan import StudyPlan
from ctaa_hil.study.trajectory import Steps, TrajectoryRecorder
from ctaa_hil.study.vehicles.fidelities import POINT_MASSES, Fidelity, backend_of
from ctaa_hil.study.vehicles.flown_trial import fly_on_an_autopilot
from ctaa_hil.study.vehicles.point_mass import engagement_for
from ctaa_hil.study.vehicles.twin import Twin
from ctaa_hil.user_errors import explained

Cells = Sequence[Any]
_MAX_ERROR = 400  # characters


class FinishedRows(NamedTuple):
    text: str  # CSV
    trajectories: dict[str, bytes]  # files, by name

    def joined(self, later: "FinishedRows") -> "FinishedRows":
        return FinishedRows(self.text + later.text, self.trajectories | later.trajectories)


def run_rows(plan: StudyPlan, rows: range) -> FinishedRows:
    """Runs the trials of these rows of the plan, in a batch for each case and mission."""
    count, cells, files = len(plan.cases), dict[int, Cells](), dict[str, bytes]()
    stride = count * len(plan.missions)
    for first in rows[:stride]:
        own_rows = range(first, rows.stop, stride)
        with redirect_stdout(sys.stderr):  # a user's law may print
            results = _run_batch(plan, first % count, [row // count for row in own_rows], files)
        cells |= dict(zip(own_rows, results, strict=True))
    return FinishedRows(_as_csv(plan, sorted(cells.items())), files)


def crashed_row(plan: StudyPlan, row: int, error: str) -> FinishedRows:
    return FinishedRows(_as_csv(plan, [(row, _crashed(plan, error))]), {})


def fly_batch(
    mission: Mission,
    law: ChosenLaw,
    fidelity: Fidelity,
    seed: int,
    trials: Sequence[int],
    is_recorded: bool,
) -> tuple[Columns, Steps | None]:
    """The columns from `status` to `error`, and the batch's steps if they are wanted."""
    draws, flaws = draw(mission, seed, trials), ""
    if fidelity in POINT_MASSES:
        engagement = engagement_for(mission, draws)
        recorder = TrajectoryRecorder(engagement) if is_recorded else None
        POINT_MASSES[fidelity](engagement, draws).fly(law, recorder.add_step if recorder else None)
    else:
        flown = as_mission(mission, draws)
        engagement, recorder, flaws = fly_on_an_autopilot(flown, law, backend_of(fidelity))
    columns = trial_columns(engagement, NOT_VALID if flaws else OK)
    columns["error"] = [as_text(flaws)] * len(trials)
    return columns, recorder.steps() if recorder and is_recorded else None


def _run_batch(plan: StudyPlan, n: int, trials: list[int], files: dict[str, bytes]) -> list[Cells]:
    case = plan.cases[n]
    mission, is_stored = (
        case.missions[trials[0] % len(case.missions)],
        plan.stores_trajectories_of(case),
    )
    try:
        columns, steps = fly_batch(mission, case.law, plan.fidelity, plan.seed, trials, is_stored)
    except Exception as error:
        if len(trials) == 1:
            return [_crashed(plan, explained(error), _starts(plan, mission, trials[0]))]
        # One trial has crashed the batch. Run each alone, so that the others still count.
        return [cells for trial in trials for cells in _run_batch(plan, n, [trial], files)]
    if steps:
        files |= trajectory_files.packed(n, trials, steps)
    return list(zip(*columns.values(), strict=True))


def _as_csv(plan: StudyPlan, rows: Iterable[tuple[int, Cells]]) -> str:
    text = io.StringIO()
    labels = [as_text(each.label) for each in plan.cases]
    names = [as_text(each.name) for each in plan.missions]
    writer = csv.writer(text, lineterminator="\n")
    for row, cells in rows:
        trial, case = divmod(row, len(labels))
        writer.writerow((trial, case, *cells, labels[case], names[trial % len(names)]))
    return text.getvalue()


def _starts(plan: StudyPlan, mission: Mission, trial: int) -> list[int]:
    """Whether each aircraft of a trial that crashed began in a zone. Empty if that is not known.

    A law may crash only when it is in one, and must not seem the better there for it.
    """
    draws = draw(mission, plan.seed, [trial])
    try:
        engagement = engagement_for(mission, draws)
        POINT_MASSES.get(plan.fidelity, Twin)(engagement, draws)  # which places the aircraft
        engagement.advance(0.0)
    except Exception:  # it was a pursuer's code that failed
        return []
    return [int(each) for each in engagement.scores["started_in_zone"][0]]


def _crashed(plan: StudyPlan, error: str, starts: Sequence[int] = ()) -> Cells:
    cells = {"status": CRASHED, "success": 0, "primary_success": 0}
    cells |= {f"v{n}_started_in_zone": each for n, each in enumerate(starts, start=1)}
    cells["started_in_zone"] = max(starts, default="")
    cells["error"] = as_text(" ".join(error.split())[:_MAX_ERROR])
    return [cells.get(name, "") for name in plan.header[2:-2]]
