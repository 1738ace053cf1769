"""The paper's experiments, at one fidelity or several."""

from collections.abc import Sequence
from pathlib import Path
from shutil import rmtree
from typing import NamedTuple

from autopilot_bridge.errors import CannotFly
from ctaa_hil import folders
from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.files import load_mission
from ctaa_hil.paper.benchmark import BenchmarkResult
from ctaa_hil.paper.suite import SuiteResult
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.report.outputs import write_outputs
from ctaa_hil.run.folder import read_result
from ctaa_hil.run.result import RunResult
from ctaa_hil.study.draws import unperturbed
from ctaa_hil.study.plan import StudyPlan, plan_study
from ctaa_hil.study.runner import conduct
from ctaa_hil.study.single import fly_trial
from ctaa_hil.study.summary import StudySummary
from ctaa_hil.study.vehicles.fidelities import Fidelity


class Experiment(NamedTuple):
    """One of the paper's experiments: a mission and a law, with the results that it published."""

    name: str
    mission: str
    law: str
    # As published, where the paper has them.
    outcome: str = "-"
    measures: str = "- - - - -"  # J_WEZ, V_WEZ, m_team, and the primary's peak risk and path
    success: str = "-"


EXPERIMENTS = (
    Experiment(
        "direct", "single", "direct", "captured at 4.2 s", "18.4 12.1 -0.62 0.97 10.0", "0.26"
    ),
    Experiment("csbez", "single", "csbez", "goal at 11.2 s", "4.2 0.3 +0.33 0.68 14.1", "0.66"),
    Experiment("team", "team", "csbez", "escort captured", "3.7 0.1 +0.48 0.52 11.1", "1.00"),
    Experiment("csbez-literal", "single", "csbez-literal"),
    Experiment("team-direct", "team", "direct"),
    Experiment("reactive", "reactive", "csbez", "goal at 11.2 s, captured at 1.70 and 2.45 s"),
)


class ExperimentResult(JsonModel):
    name: str
    fidelity: str
    nominal: RunResult
    study: StudySummary | None = None


class PaperResult(JsonModel):
    """What paper.json holds."""

    format: int
    seed: int
    experiments: list[ExperimentResult]
    suite: list[SuiteResult] = []
    benchmark: list[BenchmarkResult] = []
    from_other_code: list[str] = []  # studies that the folder already held


def redo_paper(
    folder: Path,
    fidelities: Sequence[Fidelity],
    seed: int,
    trials: int,
    workers: int | None,
) -> list[ExperimentResult]:
    """Runs each experiment at each fidelity, and returns the results.

    Whatever `folder` already holds is kept, so that an interrupted command can be resumed.
    """
    found = []
    for experiment in EXPERIMENTS:
        for n, fidelity in enumerate(fidelities):
            family = "paper" if fidelity == "unicycle" else "gauntlet"
            mission = load_mission(f"{family}-{experiment.mission}")
            plan = plan_study(mission, [experiment.law], None, fidelity, seed, trials)
            nominal = _fly_nominal(plan, folder / f"{experiment.name}-{fidelity}-nominal")
            entry = ExperimentResult(name=experiment.name, fidelity=fidelity, nominal=nominal)
            if experiment.name != "reactive":  # the paper flies that one only once
                own, title = (
                    folder / f"{experiment.name}-{fidelity}",
                    f"{experiment.name}, {fidelity}",
                )
                earlier = [folder / f"{experiment.name}-{other}" for other in fidelities[:n]]
                _, entry.study = conduct(plan, own, title, workers, against=earlier)
            found.append(entry)
    return found


def _fly_nominal(plan: StudyPlan, folder: Path) -> RunResult:
    """Flies the mission as written, unless the folder already holds that run."""
    if (stored := read_result(folder)) and not stored.stopped_by:
        return stored
    if folders.is_ours(folder):
        rmtree(folder)  # the run in it is unfinished
    case = plan.cases[0]
    result = fly_trial(unperturbed(case.mission), case.law, plan.fidelity, 0, 0, folder).result
    if result.stopped_by:
        raise CannotFly(f"{folder}: {result.stopped_by}")
    write_outputs(replay([folder], ReplayOptions())[0], folder)
    return result
