"""Writes everything that a replay makes."""

from pathlib import Path

from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report.html import write_report
from ctaa_hil.report.series import write_series


def write_outputs(
    timeline: Timeline, folder: Path, library_url: str | None = None, figures: bool = True
) -> None:
    """Writes a timeline's report, series and figures into `folder`.

    With `library_url`, the report loads plotly.js from that relative file instead of embedding it.
    """
    folder.mkdir(parents=True, exist_ok=True)
    write_report(timeline, folder, library_url)
    write_series(timeline, folder)
    if figures:
        from ctaa_hil.report.flight_figures import write_figures  # Matplotlib is slow to import

        write_figures(timeline, folder)
