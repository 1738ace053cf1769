"""The paper's experiments, at one fidelity or several."""

from collections.abc import Sequence
from pathlib import Path
from shutil import rmtree
from typing import Any, NamedTuple

from autopilot_bridge.errors import CannotFly
from ctaa_hil import folders
from ctaa_hil.mission.files import load_mission
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.replay.run_folder import read_run_folder
from ctaa_hil.report.outputs import write_outputs
from ctaa_hil.study.draws import unperturbed
from ctaa_hil.study.plan import Fidelity, StudyPlan
from ctaa_hil.study.runner import conclude, plan_study, run_trials
from ctaa_hil.study.single import fly_trial
from ctaa_hil.study.store import study_folder
from ctaa_hil.study.suite import Bar


class Experiment(NamedTuple):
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


def redo_paper(
    folder: Path,
    fidelities: Sequence[Fidelity],
    seed: int,
    trials: int,
    workers: int | None,
    bar: Bar,
) -> dict[str, Any]:
    """Whatever the folder already holds is kept, so that an interrupted run goes on."""
    found: dict[str, Any] = {"format": folders.RESULT_FORMAT, "seed": seed, "experiments": []}
    for experiment in EXPERIMENTS:
        for n, fidelity in enumerate(fidelities):
            family = "paper" if fidelity == "unicycle" else "gauntlet"
            mission = load_mission(f"{family}-{experiment.mission}")
            plan = plan_study(mission, [experiment.law], None, fidelity, seed, trials)
            entry = {
                "name": experiment.name,
                "fidelity": fidelity,
                "nominal": _nominal_run(plan, folder / f"{experiment.name}-{fidelity}-nominal"),
            }
            if experiment.name != "reactive":  # the paper flies that one only once
                own = study_folder(folder / f"{experiment.name}-{fidelity}", plan)
                with bar(f"{experiment.name}, {fidelity}", plan) as progress:
                    run_trials(plan, own, workers, None, progress)
                earlier = [folder / f"{experiment.name}-{other}" for other in fidelities[:n]]
                entry["study"] = conclude(plan, own, earlier)
            found["experiments"].append(entry)
    return found


def _nominal_run(plan: StudyPlan, folder: Path) -> dict[str, Any]:
    case = plan.cases[0]
    if not (folder / folders.RESULT).is_file() or read_run_folder(folder).result.get("stopped_by"):
        if (folder / folders.CLAIM).is_file():
            rmtree(folder)  # our own, and unfinished
        flown = fly_trial(unperturbed(case.mission), case.law, plan.fidelity, 0, 0, folder)
        if flown.result.get("stopped_by"):
            raise CannotFly(f"{folder}: {flown.result['stopped_by']}")
        write_outputs(replay([folder], ReplayOptions())[0], folder)
    return read_run_folder(folder).result
