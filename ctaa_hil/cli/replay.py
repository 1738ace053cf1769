"""`ctaa-hil replay`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ctaa_hil import folders
from ctaa_hil.cli import common

_MAX_PRINTED_TRACKS = 30


def replay(
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG_OR_RUN_DIR...", help="Logs of one flight, or runs to compare."),
    ],
    mission: Annotated[str | None, Option(help="Score the logs against this mission.")] = None,
    law: common.LawName = None,
    threats: Annotated[
        str | None, Option(metavar="adsb|FILE.csv", help="In place of the mission's threats.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Mission start: seconds since boot, or UTC.")
    ] = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Turn tlogs, DataFlash logs or run folders into a report that explains the flight."""
    from ctaa_hil.replay import logs as replaying
    from ctaa_hil.report import summary
    from ctaa_hil.report.html import REPORT
    from ctaa_hil.report.outputs import write_outputs

    is_number = start and re.fullmatch(r"\d+(\.\d*)?", start)
    start_s = float(start) if start and is_number else common.unix_time_s(start, "--start")
    loaded = common.mission_from(mission, None) if mission else None
    folders.require_unused(out)
    with common.clean_stdout():
        timelines = replaying.replay(logs, replaying.ReplayOptions(loaded, law, threats, start_s))
    result = timelines[0].result
    if len(timelines) > 1:
        result = result | {"compared": [timeline.result for timeline in timelines[1:]]}
    folder = folders.new_folder(out, "replays", logs[0].absolute().stem)
    folders.write_json(folder / "replay.json", result)
    for n, timeline in enumerate(timelines, start=1):
        write_outputs(timeline, folder if n == 1 else folder / f"run-{n}")
    for timeline in timelines:
        if not as_json and timeline.mission:
            common.print_verdict(timeline.result)
        elif not as_json:
            print(summary.headline(timeline.result))
            rows = summary.track_rows(timeline.result)[:_MAX_PRINTED_TRACKS]
            common.print_table(summary.TRACK_COLUMNS, rows)
        common.tell("\n".join(timeline.notes))
    if as_json:
        common.print_json(result)
    common.tell(f"Report: {folder / REPORT}")
