"""What a study predicted, to set beside what was flown."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission.differences import course_differences
from ctaa_hil.mission.model import Mission
from ctaa_hil.results.comparison import ComparedRun, Comparison, Prediction
from ctaa_hil.results.summary import Summary, summarise
from ctaa_hil.study.store import SUMMARY, case_missions, read_cases, read_manifest

_ONLY_IN_A_STUDY = ("random_phase", "max_wind_mps", "max_delay_s")  # and off by default


class _StudiedCase(NamedTuple):
    study: Path
    fidelity: str
    missions: list[Mission]
    law_source: str | None
    figures: Summary


def add_predictions(found: Comparison, studies: Sequence[Path]) -> None:
    """Sets each group's `predicted` to the case of each study that best matches the group."""
    every = [_read_cases(folder) for folder in studies]
    for group in found.groups:
        own = [run for run in found.runs if run.group == group.label]
        run = max(own, key=lambda each: each.result.is_counted)
        group.predicted = list(filter(None, (_nearest_case(run, cases) for cases in every)))


def _read_cases(folder: Path) -> list[_StudiedCase]:
    manifest = read_manifest(folder)
    if not (folder / SUMMARY).is_file():
        raise BadInput(f"{folder / SUMMARY}: missing. Run that study's command again to finish it.")
    cases = zip(
        manifest.cases, case_missions(folder), manifest.law_source, read_cases(folder), strict=False
    )
    return [
        _StudiedCase(
            folder,
            manifest.fidelity,
            missions,
            source,
            summarise(rows, case.label, missions[0].vehicles),
        )
        for case, missions, source, rows in cases
    ]


def _nearest_case(run: ComparedRun, cases: list[_StudiedCase]) -> Prediction | None:
    """The case of the run's law whose mission differs from the run's in the fewest values."""
    found = [
        Prediction(
            **dict(case.figures),
            study=str(case.study),
            fidelity=case.fidelity,
            differs_in=_differences(case, run),
        )
        for case in cases
        if case.missions[0].guidance.law == run.result.law
    ]
    return min(found, key=lambda each: len(each.differs_in), default=None)


def _differences(case: _StudiedCase, run: ComparedRun) -> list[str]:
    law_source = run.result.law_source
    keys = ["law_source"] if law_source and case.law_source not in (None, law_source) else []
    mission, *others = case.missions
    keys += ["missions"] if others else []
    keys += [f"study.{key}" for key in _ONLY_IN_A_STUDY if getattr(mission.study, key)]
    return keys + course_differences(mission, run.mission)
