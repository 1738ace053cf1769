"""One page that compares many runs, and opens each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ctaa_hil.replay.comparison import compare
from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report.comparison_tables import write_tables


def comparison_of(timelines: Sequence[Timeline]) -> dict[str, Any]:
    missions = [each.mission for each in timelines if each.mission]
    return compare([each.result for each in timelines], missions)


def write_comparison(
    found: dict[str, Any], timelines: Sequence[Timeline], folder: Path, run_folders: Sequence[Path]
) -> None:
    write_tables(found, folder)
