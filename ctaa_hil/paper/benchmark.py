"""Runs the laws on the benchmark's layouts, on the twin and then on any autopilot."""

import math
from collections.abc import Sequence
from pathlib import Path

from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.benchmark import VERSION, BenchmarkPart, benchmark_missions
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.study.plan import plan_study
from ctaa_hil.study.runner import conduct
from ctaa_hil.study.summary import StudySummary
from ctaa_hil.study.vehicles.fidelities import POINT_MASSES, Fidelity

_LAWS = ("csbez", "direct", "predictive")  # the others are each compared with the first
_SINGLES_FOR_A_TEAM = 4  # as in the numbers of layouts


class BenchmarkResult(JsonModel):
    """How each law did on one kind of layout, at one fidelity."""

    name: str  # of its study's folder
    version: int
    part: str
    teams: bool
    is_whole: bool  # otherwise there were too few trials to fly every layout
    study: StudySummary


def run_benchmark(
    folder: Path,
    part: BenchmarkPart,
    fidelities: Sequence[Fidelity],
    seed: int,
    trials: int,
    workers: int | None,
    own_laws: Sequence[ChosenLaw],
) -> list[BenchmarkResult]:
    """`trials` are shared among the single layouts, and a quarter as many among the teams.

    Each layout gets the same number, rounded up. With too few, only the first layouts are flown.
    """
    found = []
    levels: list[Fidelity] = ["twin", *(each for each in fidelities if each not in POINT_MASSES)]
    for teams in (False, True):
        layouts = benchmark_missions(part, teams=teams)
        wanted = math.ceil(trials / _SINGLES_FOR_A_TEAM) if teams else trials
        flown, earlier = layouts[:wanted], list[Path]()
        for fidelity in levels:
            name = f"benchmark-{part}-{len(flown)}-{'teams' if teams else 'singles'}-{fidelity}"
            each = math.ceil(wanted / len(flown))
            plan = plan_study(flown, [*_LAWS, *own_laws], None, fidelity, seed, each)
            _, study = conduct(plan, folder / name, name, workers, against=earlier, plots=False)
            earlier = [*earlier, folder / name]
            found.append(
                BenchmarkResult(
                    name=name,
                    version=VERSION,
                    part=part,
                    teams=teams,
                    is_whole=flown == layouts,
                    study=study,
                )
            )
    return found
