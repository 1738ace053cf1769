"""What a study predicted, to set beside what was flown."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.mission.differences import differing_keys
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.comparison import MEASURES, is_counted
from ctaa_hil.study.store import SUMMARY, read_manifest

Case = tuple[Mission, dict[str, Any]]
_NOT_OF_THE_COURSE = ("origin", "home", "sitl", "safety", "after")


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
        _, mission = max(own, key=lambda pair: is_counted(pair[0]))
        cases = (_nearest_case(group["law"], mission, each) for each in every)
        group["predicted"] = [each for each in cases if each]


def _read_cases(folder: Path) -> list[Case]:
    """Each case's mission, and its figures."""
    manifest, summary = read_manifest(folder), folders.read_json(folder / SUMMARY)
    try:
        return [
            (Mission.model_validate(asked["mission"]), _figures(found, folder, summary["fidelity"]))
            for asked, found in zip(manifest["cases"], summary["cases"], strict=True)
        ]
    except (KeyError, TypeError, ValueError):
        raise BadInput(
            f"{folder / SUMMARY}: missing or damaged. Run that study's command again to finish it."
        ) from None


def _nearest_case(law: str, flown: Mission, cases: list[Case]) -> dict[str, Any] | None:
    """The case of that law whose mission is nearest, and the values in which it differs."""
    found = [
        figures | {"differs_in": _differences(mission, flown)}
        for mission, figures in cases
        if mission.guidance.law == law
    ]
    return min(found, key=lambda each: len(each["differs_in"]), default=None)


def _differences(studied: Mission, flown: Mission) -> list[str]:
    keys = differing_keys([studied, flown])
    return [
        k for k in keys if not k.startswith(_NOT_OF_THE_COURSE) and not k.endswith(".simulated")
    ]


def _figures(case: dict[str, Any], folder: Path, fidelity: str) -> dict[str, Any]:
    kept = {key: case[key] for key in ("label", "trials", "successes", "success_rate", "interval")}
    means = {key: {"mean": case.get(f"mean_{key}")} for key in MEASURES}
    return kept | {"study": str(folder), "fidelity": fidelity, "measures": means}
