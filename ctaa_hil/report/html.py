"""One HTML file that opens with no network, and the series as CSV."""

import csv
import html
import json
import math
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from autopilot_bridge.geodesy import compass_deg
from ctaa_hil import folders
from ctaa_hil.records import Array
from ctaa_hil.replay.timeline import COLUMNS, Timeline, chases
from ctaa_hil.report import summary
from ctaa_hil.report.colours import COLOURS, THREAT_COLOUR
from ctaa_hil.zones.outline import reach_outline_m

REPORT, SERIES = "report.html", "series.csv"
# These keep the page to a few megabytes, whatever the size of the log.
_MAX_POINTS = 30_000
_MAX_AIRCRAFT = 64
_MAX_EVENTS = 2000


def write_report(timelines: Sequence[Timeline], folder: Path) -> None:
    page = resources.files("ctaa_hil.report.page")
    parts = {name: (page / f"report.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    data = {"colours": COLOURS, "threatColour": THREAT_COLOUR, "runs": list(map(_run, timelines))}
    # With no "<" in it, no text from a log can end the script element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    title = html.escape(" and ".join(timeline.title for timeline in timelines))
    text = parts["html"].format(title=title, css=parts["css"], js=parts["js"], data=embedded)
    folders.write_atomically(folder / REPORT, text)


def write_series(timeline: Timeline, folder: Path) -> None:
    with (folder / SERIES).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(("vehicle", *COLUMNS))
        for series in timeline.aircraft_series:
            name = folders.as_text(series.name)
            columns = [_numbers(series.columns[key], 3) for key in COLUMNS]
            writer.writerows((name, *row) for row in zip(*columns, strict=True))


def _numbers(values: Array, digits: int = 2) -> list[float | None]:
    rounded = np.round(values, digits).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded.tolist())


def _run(timeline: Timeline) -> dict[str, Any]:
    result, mission, notes = timeline.result, timeline.mission, list(timeline.notes)
    aircraft_series, events = timeline.aircraft_series[:_MAX_AIRCRAFT], sorted(timeline.events)
    for name, limit, count in (
        ("tracks", _MAX_AIRCRAFT, len(timeline.aircraft_series)),
        ("events", _MAX_EVENTS, len(events)),
    ):
        notes += [f"This page shows the first {limit} of {count} {name}."] * (count > limit)
    stride = 1 + sum(len(each.columns["time_s"]) for each in aircraft_series) // _MAX_POINTS
    tables = [[summary.TRACK_COLUMNS, *summary.track_rows(result)[:_MAX_AIRCRAFT]]]
    if mission:
        tables.insert(0, [summary.VEHICLE_COLUMNS, *summary.vehicle_rows(result)])
    return {
        "title": timeline.title,
        "headline": summary.headline(result),
        "good": result.get("success") and result.get("valid") is not False,
        "remarks": summary.remarks(result) if mission else [],
        "tables": tables,
        "notes": notes,
        "aircraft": [
            {
                "name": each.name,
                "outcome": each.outcome,
                "ended_s": each.ended_s if math.isfinite(each.ended_s) else None,
                "parted": each.parted,
                **{key: _numbers(values[::stride]) for key, values in each.columns.items()},
            }
            for each in aircraft_series
        ],
        "moments": [(round(each.time_s, 1), *each[1:]) for each in events[:_MAX_EVENTS]],
        **_scenery(timeline),
    }


def _scenery(timeline: Timeline) -> dict[str, Any]:
    mission = timeline.mission
    if mission is None:
        return {
            "fence": [],
            "keepOuts": [],
            "goals": [],
            "threats": [],
            "chases": [],
            "threshold": None,
        }
    stride = 1 + timeline.threats.size // _MAX_POINTS
    threats = []
    for j, spec in enumerate(mission.threats if len(timeline.threat_times_s) else ()):
        rows, zone = timeline.threats[::stride, j], spec.zone
        shown = rows["active"] | rows["spent"]
        loops_m = reach_outline_m(zone.range_m, zone.turn_radius_m)
        threats.append(
            {
                "name": spec.name,
                "lead_s": zone.range_m / zone.speed_mps,
                "capture_m": spec.capture_radius_m,
                "outline": [loop_m[::2].round(2).tolist() for loop_m in loops_m],
                "time_s": _numbers(timeline.threat_times_s[::stride]),
                **{
                    key: _numbers(np.where(shown, rows[key], np.nan))
                    for key in ("east_m", "north_m")
                },
                "course_deg": _numbers(compass_deg(rows["heading_rad"])),
                "active": rows["active"].astype(int).tolist(),
            }
        )
    return {
        "fence": mission.fence,
        "keepOuts": [
            shapely.get_coordinates(each).round(1).tolist() for each in mission.airspace.keep_outs
        ],
        "goals": [(*vehicle.goal, mission.goal_radius_m) for vehicle in mission.vehicles],
        "threats": threats,
        "chases": chases(mission, timeline.threat_times_s, timeline.threats)[:_MAX_EVENTS],
        "threshold": mission.risk.threshold,
    }
