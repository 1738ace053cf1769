"""Writes the page that compares many runs, with a link to each run's report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ctaa_hil import folders
from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report import comparison_tables as tables
from ctaa_hil.report.outputs import write_outputs
from ctaa_hil.report.pages import library_text, numbers, page_text
from ctaa_hil.report.scenery import airspace_data
from ctaa_hil.report.terms import COMPARISON_TERMS
from ctaa_hil.results.comparison import Comparison, compare
from ctaa_hil.results.conclusions import conclusions
from ctaa_hil.results.formatting import summary_table
from ctaa_hil.results.table import team_measures
from ctaa_hil.run.layout import REPORT
from ctaa_hil.run.sortie import is_sortie, unscored_runs

_LIBRARY = "plotly.min.js"  # the runs' reports share one copy
_MAX_POINTS, _MAX_TRACK_POINTS = 60_000, 200


def comparison_of(timelines: Sequence[Timeline], paths: Sequence[Path] = ()) -> Comparison:
    """`paths` are those that were replayed."""
    missions = [each.mission for each in timelines if each.mission]
    found = compare([each.result for each in timelines if each.result], missions)
    if len(paths) == 1 and is_sortie(paths[0]):
        found.set_unscored(*unscored_runs(paths[0]))
    return found


def write_comparison(
    found: Comparison,
    timelines: Sequence[Timeline],
    folder: Path,
    run_folders: Sequence[Path],
    figures: bool = True,
) -> None:
    """Writes the comparison's page and tables into `folder`, and a report for each run.

    Each run's report goes in its entry of `run_folders`, which must be inside `folder`.
    """
    tables.write_tables(found, folder)
    folders.write_atomically(folder / _LIBRARY, library_text())
    for timeline, own in zip(timelines, run_folders, strict=True):
        write_outputs(timeline, own, f"../{_LIBRARY}", figures)
    title = f"{', '.join(dict.fromkeys(run.result.mission for run in found.runs))}: comparison"
    data = _data(found, timelines) | {
        "title": title,
        "links": [f"{quote(each.name)}/{REPORT}" for each in run_folders],
    }
    folders.write_atomically(folder / REPORT, page_text("compare", title, data))


def _data(found: Comparison, timelines: Sequence[Timeline]) -> dict[str, Any]:
    runs, labels = found.runs, [group.label for group in found.groups]
    tracks = sum(len(each.aircraft_series) for each in timelines)
    points = max(min(_MAX_POINTS // tracks, _MAX_TRACK_POINTS), 2)
    valid, first = sum(run.result.is_counted for run in runs), timelines[0].mission
    places = {each.mission.origin.model_dump_json() for each in timelines if each.mission}
    notes, each_run = tables.notes(found), tables.run_table(found)
    groups = summary_table(["law"], tables.group_rows(found))
    if len(places) > 1:
        notes.append("The runs have different origins, and each is drawn from its own.")
    return {
        "headline": f"{len(runs)} {'run' if len(runs) == 1 else 'runs'}, of which {valid} valid.",
        "conclusions": conclusions(found),
        "groupTable": groups.lines,
        "groupFootnotes": groups.notes,
        "runTable": each_run.lines,
        "runFootnotes": each_run.notes,
        "hasTeams": found.has_teams,
        "groups": [group.as_json() | {"cut_short": group.has_captures} for group in found.groups],
        "runs": [
            {
                "name": name,
                "group": labels.index(run.group),
                "valid": run.result.is_counted,
                "in_zone_s": team_measures(run.result)["in_zone_s"],
                "tracks": _tracks(timeline, points),
            }
            for name, run, timeline in zip(found.run_names, runs, timelines, strict=True)
        ],
        "airspace": airspace_data(first),
        "patrols": [threat.path for threat in first.threats if threat.path] if first else [],
        "notes": notes,
        "terms": COMPARISON_TERMS,
    }


def _tracks(timeline: Timeline, points: int) -> list[dict[str, Any]]:
    """Each aircraft's track from the start to its outcome, resampled to `points` points."""
    tracks = []
    for each in timeline.aircraft_series:
        columns, times_s = each.broken_at_gaps().columns, np.linspace(0.0, each.ended_s, points)
        places = {
            axis: numbers(np.interp(times_s, columns["time_s"], columns[key]))
            for axis, key in (("x", "east_m"), ("y", "north_m"))
        }
        tracks.append({"name": each.name, "outcome": each.outcome, **places})
    return tracks
