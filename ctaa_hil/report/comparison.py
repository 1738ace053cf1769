"""One page that compares many runs, and opens each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ctaa_hil import folders
from ctaa_hil.replay.comparison import compare, is_counted, measures_of
from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report import comparison_tables as tables
from ctaa_hil.report.html import REPORT
from ctaa_hil.report.outputs import write_outputs
from ctaa_hil.report.pages import library_text, numbers, page_text
from ctaa_hil.report.scenery import airspace_data
from ctaa_hil.report.terms import COMPARISON_TERMS

_LIBRARY = "plotly.min.js"  # the runs' reports share one copy
_MAX_POINTS, _MAX_TRACK_POINTS = 60_000, 200


def comparison_of(timelines: Sequence[Timeline]) -> dict[str, Any]:
    missions = [each.mission for each in timelines if each.mission]
    return compare([each.result for each in timelines], missions)


def write_comparison(
    found: dict[str, Any],
    timelines: Sequence[Timeline],
    folder: Path,
    run_folders: Sequence[Path],
    figures: bool = True,
) -> None:
    """Each run's own report goes in its entry of `run_folders`, which are inside `folder`."""
    tables.write_tables(found, folder)
    folders.write_atomically(folder / _LIBRARY, library_text())
    for timeline, own in zip(timelines, run_folders, strict=True):
        write_outputs(timeline, own, f"../{_LIBRARY}", figures)
    title = f"{', '.join(dict.fromkeys(run['mission'] for run in found['runs']))}: comparison"
    data = _data(found, timelines) | {
        "title": title,
        "links": [f"{quote(each.name)}/{REPORT}" for each in run_folders],
    }
    folders.write_atomically(folder / REPORT, page_text("compare", title, data))


def _data(found: dict[str, Any], timelines: Sequence[Timeline]) -> dict[str, Any]:
    runs, labels = found["runs"], [group["label"] for group in found["groups"]]
    tracks = sum(len(each.aircraft_series) for each in timelines)
    points = max(min(_MAX_POINTS // tracks, _MAX_TRACK_POINTS), 2)
    valid, first = sum(map(is_counted, runs)), timelines[0].mission
    places = {each.mission.origin.model_dump_json() for each in timelines if each.mission}
    return {
        "headline": f"{len(runs)} run{'s' * (len(runs) != 1)}, of which {valid} valid.",
        "groupTable": [tables.GROUP_COLUMNS, *tables.group_rows(found)],
        "runTable": [tables.RUN_COLUMNS, *tables.run_rows(found)],
        "groups": found["groups"],
        "runs": [
            {
                "group": labels.index(run["group"]),
                "valid": is_counted(run),
                "in_zone_s": measures_of(run)["in_zone_s"],
                "tracks": _tracks(timeline, points),
            }
            for run, timeline in zip(runs, timelines, strict=True)
        ],
        "airspace": airspace_data(first),
        "patrols": [threat.path for threat in first.threats if threat.path] if first else [],
        "notes": tables.notes(found)
        + ["The runs have different origins, and each is drawn from its own."] * (len(places) > 1),
        "terms": COMPARISON_TERMS,
    }


def _tracks(timeline: Timeline, points: int) -> list[dict[str, Any]]:
    """From the start to each aircraft's outcome."""
    tracks = []
    for each in timeline.aircraft_series:
        columns, times_s = each.columns, np.linspace(0.0, each.ended_s, points)
        places = {
            axis: numbers(np.interp(times_s, columns["time_s"], columns[key]))
            for axis, key in (("x", "east_m"), ("y", "north_m"))
        }
        tracks.append({"name": each.name, "outcome": each.outcome, **places})
    return tracks
