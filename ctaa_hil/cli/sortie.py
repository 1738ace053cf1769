"""What `ctaa-hil fly` says after a sortie."""

from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from ctaa_hil.cli import common
from ctaa_hil.cli.common import tell

if TYPE_CHECKING:
    from ctaa_hil.launch.sortie import FlownSortie


def finish_sortie(sortie: "FlownSortie", as_json: bool, report: bool) -> None:
    lacking, count = sortie.progress.lacking, sortie.progress.count
    is_over, found = sortie.progress.next_number is None, sortie.comparison()
    if as_json:
        verdict = {
            "sortie": str(sortie.folder),
            "complete": is_over,
            "valid": not lacking,
            "invalid_because": f"{len(lacking)} of {count} runs lack a valid try"
            if lacking
            else None,
            "stopped_by": sortie.stopped_by or None,
        }
        common.print_json(found.as_json() | verdict)
    else:
        skipped = ", ".join(map(str, sortie.progress.skipped))
        more = f" Skipped: run {skipped}." if skipped else ""
        print(f"Sortie: {count - len(lacking)} of {count} runs are valid.{more}")
        if found.runs:
            common.print_comparison(found)
    stranded = [each for run in sortie.runs for each in run.result.vehicles if each.left_in_guided]
    for text in sortie.warnings + [f"{each.name} may still be in GUIDED" for each in stranded]:
        tell(f"warning: {text}")
    if sortie.stopped_by:
        tell(f"stopped: {sortie.stopped_by}")
    if not is_over:
        tell(f"The same command goes on from run {sortie.progress.next_number}.")
    if sortie.folder.exists():
        tell(f"Sortie folder: {sortie.folder}")
    if report and found.runs:
        _write_reports(sortie.folder)
    if stranded or not is_over:
        raise Exit(common.EXIT_STOPPED)
    raise Exit(common.EXIT_FAILED if lacking else 0)


def _write_reports(folder: Path) -> None:
    from ctaa_hil.replay.logs import ReplayOptions, replay
    from ctaa_hil.report.comparison import comparison_of, write_comparison
    from ctaa_hil.run.layout import REPORT
    from ctaa_hil.run.sortie import started_runs

    try:
        timelines = replay([folder], ReplayOptions())
        write_comparison(
            comparison_of(timelines, [folder]), timelines, folder, started_runs(folder)
        )
    except Exception as error:  # the runs' results stand without a report
        tell(f"warning: no report: {error}")
    else:
        tell(f"Report: {folder / REPORT}")
