"""Plans a study, runs what is left of it, and sums it up."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.launch.simulators import ardupilot_binary, fleet_for, plan_for
from ctaa_hil.mission.aircraft_file import REPLACED_KEYS
from ctaa_hil.mission.files import changed
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.pursuers import emulator, nominal
from ctaa_hil.study import store
from ctaa_hil.study.fidelities import POINT_MASSES, Fidelity, backend_of
from ctaa_hil.study.plan import Case, StudyPlan
from ctaa_hil.study.result import StudySummary
from ctaa_hil.study.summary import allow_for_many, compare_with, summarise
from ctaa_hil.study.workers import ClusterWorkers, LocalWorkers, Workers, rows_in_order

MAX_CASES = 500
Progress = Callable[[int], None]  # told how many rows are done


def plan_study(
    mission: Mission,
    laws: Sequence[str] = (),
    sweeps: Mapping[str, Sequence[Any]] | None = None,
    fidelity: Fidelity = "unicycle",
    seed: int = 0,
    trials: int = 100,
) -> StudyPlan:
    sweeps, cases = sweeps or {}, []
    for key in sweeps:
        if reason := _why_inert(key.lower(), mission, bool(laws), fidelity):
            raise BadInput(f"--sweep {key}: this would change nothing, since {reason}.")
    for point in itertools.product(*sweeps.values()):
        values = dict(zip(sweeps, point, strict=True))
        varied = changed(mission, values) if values else mission
        _require_runnable(varied, fidelity, len(mission.vehicles))
        for law in laws or [""]:
            named, _ = choose_law(varied, law)
            cases.append(Case(named, law if ":" in law else named.guidance.law, values))
        if len(cases) > MAX_CASES:
            raise BadInput(f"--sweep: more than {MAX_CASES} cases. Use fewer values.")
    return StudyPlan(tuple(cases), fidelity, seed, trials)


def _why_inert(key: str, mission: Mission, has_laws: bool, fidelity: Fidelity) -> str:
    if key == "guidance.law" and has_laws:
        return "--law decides the law"
    if key.startswith("wind") and mission.study.max_wind_mps:
        return "study.max_wind_mps decides the wind"
    if key.endswith(".phase") and mission.study.random_phase:
        return "study.random_phase decides the phase"
    if key == "seed":
        return "--seed decides each trial's seed"
    if fidelity in POINT_MASSES and key.startswith(
        (*POINT_MASSES[fidelity].ignored_keys, "safety")
    ):
        return f"a {fidelity} has no autopilot. Use --fidelity builtin"
    if mission.airframe.measured and key in REPLACED_KEYS:
        return "the aircraft file decides it. Sweep airframe.measured.turn_lag_s.value"
    return ""


def _require_runnable(mission: Mission, fidelity: Fidelity, team_size: int) -> None:
    if len(mission.vehicles) != team_size:
        raise BadInput("--sweep: every case must have the same number of vehicles.")
    for threat in mission.threats:
        emulator(threat, nominal(threat))
    if fidelity in POINT_MASSES:
        if reason := POINT_MASSES[fidelity].why_unfit(mission):
            raise BadInput(f"{mission.name}: {reason}")
        return
    plan, binary = plan_for(mission), ardupilot_binary(mission, backend_of(fidelity))
    if plan.required_names:
        with fleet_for(plan, binary):  # starting it refuses any unknown parameter
            pass


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_trials(
    plan: StudyPlan,
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done: None,
) -> None:
    with store.open_rows(folder, plan) as (file, done):
        if done > plan.rows:
            held = -(-done // len(plan.cases))
            raise BadInput(f"{folder} already has {held} trials. Use --trials {held} or more.")
        progress(done)
        if done == plan.rows:
            return
        pool: Workers = (
            ClusterWorkers(scheduler) if scheduler else LocalWorkers(workers or usable_cores())
        )
        with closing(pool):
            for text in rows_in_order(plan, done, pool):
                file.write(text.encode())
                file.flush()
                done += text.count("\n")
                progress(done)


def conclude(
    plan: StudyPlan, folder: Path, against: Sequence[Path] = (), plots: bool = True
) -> StudySummary:
    from ctaa_hil.study.plots import write_plots

    summary, first_successes = summarise(folder, plan)
    for baseline in against:
        summary.comparisons += compare_with(baseline, folder, plan)
    allow_for_many(summary.comparisons)
    folders.write_json(folder / store.SUMMARY, summary.as_json())
    if plots:
        write_plots(summary.cases, first_successes, folder)
    return summary
