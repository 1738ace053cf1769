"""Writes everything that a replay makes."""

from collections.abc import Sequence
from pathlib import Path

from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report.figures import write_figures
from ctaa_hil.report.html import write_report, write_series


def write_outputs(timelines: Sequence[Timeline], folder: Path) -> None:
    write_report(timelines, folder)
    for n, timeline in enumerate(timelines, start=1):
        own = folder if n == 1 else folder / f"run-{n}"
        own.mkdir(exist_ok=True)
        write_series(timeline, own)
        write_figures(timeline, own)
