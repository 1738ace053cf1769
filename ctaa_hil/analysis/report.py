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

from autopilot_bridge.geodesy import compass_deg
from ctaa_hil import folders
from ctaa_hil.analysis import verdict
from ctaa_hil.analysis.story import COLOURS, COLUMNS, THREAT_COLOUR, Story, chases
from ctaa_hil.records import Array
from ctaa_hil.zones.outline import reach_outline_m

REPORT, SERIES = "report.html", "series.csv"
# These keep the page to a few megabytes, whatever the size of the log.
_MAX_POINTS = 30_000
_MAX_STRANDS = 64
_MAX_MOMENTS = 2000


def write_report(stories: Sequence[Story], folder: Path) -> None:
    page = resources.files("ctaa_hil.analysis.page")
    parts = {name: (page / f"report.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    data = {"colours": COLOURS, "threatColour": THREAT_COLOUR, "runs": list(map(_run, stories))}
    # With no "<" in it, no text from a log can end the script element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    title = html.escape(" and ".join(story.title for story in stories))
    text = parts["html"].format(title=title, css=parts["css"], js=parts["js"], data=embedded)
    folders.write_atomically(folder / REPORT, text)


def write_series(story: Story, folder: Path) -> None:
    with (folder / SERIES).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(("vehicle", *COLUMNS))
        for strand in story.strands:
            name = folders.as_text(strand.name)
            columns = [_numbers(strand.columns[key], 3) for key in COLUMNS]
            writer.writerows((name, *row) for row in zip(*columns, strict=True))


def _numbers(values: Array, digits: int = 2) -> list[float | None]:
    rounded = np.round(values, digits).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded.tolist())


def _run(story: Story) -> dict[str, Any]:
    result, mission, notes = story.result, story.mission, list(story.notes)
    strands, moments = story.strands[:_MAX_STRANDS], sorted(story.moments)
    for name, limit, count in (
        ("tracks", _MAX_STRANDS, len(story.strands)),
        ("events", _MAX_MOMENTS, len(moments)),
    ):
        notes += [f"This page shows the first {limit} of {count} {name}."] * (count > limit)
    stride = 1 + sum(len(each.columns["time_s"]) for each in strands) // _MAX_POINTS
    tables = [[verdict.TRACK_COLUMNS, *verdict.track_rows(result)[:_MAX_STRANDS]]]
    if mission:
        tables.insert(0, [verdict.VEHICLE_COLUMNS, *verdict.vehicle_rows(result)])
    return {
        "title": story.title,
        "headline": verdict.headline(result),
        "good": result.get("success"),
        "remarks": verdict.remarks(result) if mission else [],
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
            for each in strands
        ],
        "moments": [(round(each.time_s, 1), *each[1:]) for each in moments[:_MAX_MOMENTS]],
        **_scenery(story),
    }


def _scenery(story: Story) -> dict[str, Any]:
    mission = story.mission
    if mission is None:
        return {"fence": [], "goals": [], "threats": [], "chases": [], "threshold": None}
    stride = 1 + story.threats.size // _MAX_POINTS
    threats = []
    for j, spec in enumerate(mission.threats if len(story.threat_times_s) else ()):
        rows, zone = story.threats[::stride, j], spec.zone
        shown = rows["active"] | rows["spent"]
        loops_m = reach_outline_m(zone.range_m, zone.turn_radius_m)
        threats.append(
            {
                "name": spec.name,
                "lead_s": zone.range_m / zone.speed_mps,
                "capture_m": spec.capture_radius_m,
                "outline": [loop_m[::2].round(2).tolist() for loop_m in loops_m],
                "time_s": _numbers(story.threat_times_s[::stride]),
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
        "goals": [(*vehicle.goal, mission.goal_radius_m) for vehicle in mission.vehicles],
        "threats": threats,
        "chases": chases(mission, story.threat_times_s, story.threats)[:_MAX_MOMENTS],
        "threshold": mission.risk.threshold,
    }
