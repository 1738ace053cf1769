"""What a study predicted, to set beside what was flown."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission.differences import course_differences
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.comparison import MEASURES, ComparedRun, Comparison, Prediction
from ctaa_hil.scoring.statistics import MeanSummary
from ctaa_hil.study.result import CaseFigures, StoredSummary
from ctaa_hil.study.store import SUMMARY, case_missions, read_manifest

_ONLY_IN_A_STUDY = ("random_phase", "max_wind_mps", "max_delay_s")  # and off by default


class _StudiedCase(NamedTuple):
    study: Path
    fidelity: str
    missions: list[Mission]
    law_source: str | None
    figures: CaseFigures


def add_predictions(found: Comparison, studies: Sequence[Path]) -> None:
    """Sets each group's `predicted` to the case of each study that best matches the group."""
    every = [_read_cases(folder) for folder in studies]
    for group in found.groups:
        own = [run for run in found.runs if run.group == group.label]
        run = max(own, key=lambda each: each.result.is_counted)
        group.predicted = list(filter(None, (_nearest_case(run, cases) for cases in every)))


def _read_cases(folder: Path) -> list[_StudiedCase]:
    manifest, missions = read_manifest(folder), case_missions(folder)
    summary, sources = StoredSummary.read(folder / SUMMARY), manifest.law_source
    if summary is None or not len(summary.cases) == len(sources) == len(missions):
        raise BadInput(
            f"{folder / SUMMARY}: missing or damaged. Run that study's command again to finish it."
        )
    cases = zip(missions, sources, summary.cases, strict=True)
    return [_StudiedCase(folder, summary.fidelity, *each) for each in cases]


def _nearest_case(run: ComparedRun, cases: list[_StudiedCase]) -> Prediction | None:
    """The case of the run's law whose mission differs from the run's in the fewest values."""
    found = [_prediction(case, run) for case in cases if case.figures.law == run.result.law]
    return min(found, key=lambda each: len(each.differs_in), default=None)


def _prediction(case: _StudiedCase, run: ComparedRun) -> Prediction:
    figures = case.figures
    return Prediction(
        label=figures.label,
        trials=figures.trials,
        loses_aircraft=any(each.success_rate < 1 for each in figures.vehicles),
        successes=figures.successes,
        success_rate=figures.success_rate,
        interval=figures.interval,
        primary_success=figures.primary_success,
        study=str(case.study),
        fidelity=case.fidelity,
        measures={key: MeanSummary(mean=getattr(figures, f"mean_{key}", None)) for key in MEASURES},
        differs_in=_differences(case, run),
    )


def _differences(case: _StudiedCase, run: ComparedRun) -> list[str]:
    law_source = run.result.law_source
    keys = ["law_source"] if law_source and case.law_source not in (None, law_source) else []
    mission, *others = case.missions
    keys += ["missions"] if others else []
    keys += [f"study.{key}" for key in _ONLY_IN_A_STUDY if getattr(mission.study, key)]
    return keys + course_differences(mission, run.mission)
