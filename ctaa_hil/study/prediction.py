"""What a study predicted, to set beside what was flown."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.mission.differences import course_differences
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.comparison import MEASURES, is_counted
from ctaa_hil.study.store import SUMMARY, case_missions, read_manifest

_ONLY_IN_A_STUDY = ("random_phase", "max_wind_mps", "max_delay_s")  # and off by default


class _Case(NamedTuple):
    mission: Mission
    law_source: str | None
    figures: dict[str, Any]


def add_predictions(
    found: dict[str, Any], flown: Sequence[Mission], studies: Sequence[Path]
) -> None:
    """To each group of a comparison. `flown` has the mission of each of its runs."""
    every = [_read_cases(folder) for folder in studies]
    for group in found["groups"]:
        own = [
            pair
            for pair in zip(found["runs"], flown, strict=True)
            if pair[0]["group"] == group["label"]
        ]
        run, mission = max(own, key=lambda pair: is_counted(pair[0]))
        cases = (_nearest_case(run, mission, each) for each in every)
        group["predicted"] = [each for each in cases if each]


def _read_cases(folder: Path) -> list[_Case]:
    manifest, summary = read_manifest(folder), folders.read_json(folder / SUMMARY)
    try:
        missions = case_missions(folder)
        sources = manifest.get("law_source") or [None] * len(missions)
        figures = [_figures(each, folder, summary["fidelity"]) for each in summary["cases"]]
        return [_Case(*each) for each in zip(missions, sources, figures, strict=True)]
    except (KeyError, TypeError, ValueError):
        raise BadInput(
            f"{folder / SUMMARY}: missing or damaged. Run that study's command again to finish it."
        ) from None


def _nearest_case(run: dict[str, Any], flown: Mission, cases: list[_Case]) -> dict[str, Any] | None:
    """The case of that law whose mission is nearest, and the values in which it differs."""
    found = [
        case.figures | {"differs_in": _differences(case, flown, run.get("law_source"))}
        for case in cases
        if case.mission.guidance.law == run["law"]
    ]
    return min(found, key=lambda each: len(each["differs_in"]), default=None)


def _differences(case: _Case, flown: Mission, law_source: str | None) -> list[str]:
    keys = ["law_source"] if law_source and case.law_source not in (None, law_source) else []
    keys += [f"study.{key}" for key in _ONLY_IN_A_STUDY if getattr(case.mission.study, key)]
    return keys + course_differences(case.mission, flown)


def _figures(case: dict[str, Any], folder: Path, fidelity: str) -> dict[str, Any]:
    kept = {key: case[key] for key in ("label", "trials", "successes", "success_rate", "interval")}
    means = {key: {"mean": case.get(f"mean_{key}")} for key in MEASURES}
    return kept | {"study": str(folder), "fidelity": fidelity, "measures": means}
