"""A page to print for the pilot and the safety officer. It has no script, and loads nothing."""

import base64
import html
import tempfile
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from ctaa_hil.checklist import LEVEL_GROUND_ASSUMED, Check, Level
from ctaa_hil.mission.differences import differing_keys, task_values
from ctaa_hil.mission.duration import between_runs_s, run_s
from ctaa_hil.mission.formats.card import PlannedRun
from ctaa_hil.mission.model import Mission
from ctaa_hil.report.calls import Call, routine_calls, urgent_calls
from ctaa_hil.report.layout import AircraftLayout
from ctaa_hil.report.preview import draw_mission
from ctaa_hil.results.text_table import TextTable
from ctaa_hil.run.announcements import AnnouncedRun

BRIEFING = "briefing.html"
_NO_GROUND_STATION = "This mission may be flown with no ground station. You then hear no call."
_LONGEST_VALUE = 60  # characters


class Briefing(NamedTuple):
    mission: Mission
    layouts: Sequence[AircraftLayout]  # one for each vehicle, to draw
    run_layouts: Sequence[Sequence[AircraftLayout]]  # the same, for each kind of run
    runs: Sequence[PlannedRun]
    findings: Sequence[Check]  # those that are not GO
    response: Check


def briefing_text(briefing: Briefing) -> str:
    mission, runs = briefing.mission, briefing.runs
    first = AnnouncedRun(1, len(runs), runs[0].law_name, runs[0].is_changed)
    is_go = all(each.level is not Level.NO_GO for each in briefing.findings)
    page = resources.files("ctaa_hil.report.page") / "briefing.html"
    style = resources.files("ctaa_hil.report.page") / "briefing.css"
    return page.read_text("utf-8").format(
        css=style.read_text("utf-8"),
        title=html.escape(mission.name),
        verdict="" if is_go else "<p class=stop>NO-GO. See the open warnings.</p>",
        summary="".join(f"<li>{html.escape(each)}</li>" for each in _summary(briefing)),
        picture=_picture(briefing),
        heights=_heights(briefing),
        runs=_runs(briefing),
        findings=_findings(briefing),
        urgent=_calls(urgent_calls(mission.flyable.driver.hold_mode)),
        routine=_calls(routine_calls(first)),
    )


def _summary(briefing: Briefing) -> list[str]:
    mission, frame = briefing.mission, briefing.mission.airframe
    channel, hold = mission.safety.engage_channel, mission.flyable.driver.hold_mode
    switch = f", with the engage switch on (channel {channel})" if channel else ""
    first, second = ("RTL", hold) if mission.after == "return" else (hold, "RTL")
    return [
        f"{len(mission.vehicles)} x {frame.kind}, at {frame.speed_mps:g} m/s, turning at up to "
        f"{frame.max_turn_rate_dps:g} degrees a second, in wind of up to "
        f"{mission.wind.peak_mps:g} m/s. Its response is {briefing.response.finding}.",
        f"Heights are above home, and {LEVEL_GROUND_ASSUMED}.",
        *([f"Here {mission.elevation_note}."] if mission.elevation_note else []),
        *([] if mission.safety.ground_station else [_NO_GROUND_STATION]),
        f"To give it to the computer, select GUIDED in the air{switch}.",
        "To take it back at any time, change the mode with the transmitter.",
        f"After the last run the computer selects {first}, or {second} if only that has room. "
        "The pilot lands.",
    ]


def _picture(briefing: Briefing) -> str:
    with tempfile.TemporaryDirectory(prefix="ctaa-hil-") as folder:
        path = Path(folder, "map.png")
        draw_mission(briefing.mission, path, briefing.layouts)
        return base64.b64encode(path.read_bytes()).decode()


def _heights(briefing: Briefing) -> str:
    rows = []
    for n, vehicle in enumerate(briefing.mission.vehicles):
        layouts = [each[n] for each in briefing.run_layouts]
        heights_m = (
            {run.mission.vehicles[n].altitude_m for run in briefing.runs},
            {each.airspace.floor_m for each in layouts},
            {each.airspace.ceiling_m for each in layouts},
            {each.return_height_m for each in layouts},
        )
        cells = (", ".join(f"{m:g}" for m in sorted(each)) + " m" for each in heights_m)
        rows.append((vehicle.label, vehicle.sysid, *cells))
    return TextTable(
        ("Aircraft", "Sysid", "Flies at", "Floor", "Ceiling", "RTL at"), rows
    ).as_html()


def _runs(briefing: Briefing) -> str:
    rows = []
    for number, run in enumerate(briefing.runs, start=1):
        own, values = run.mission, task_values(run.mission)
        changes = (
            f"{key} = {str(values.get(key, 'none'))[:_LONGEST_VALUE]}"
            for key in differing_keys([briefing.mission, own])
        )
        limit = f"{own.time_limit_s:g} s"
        minutes = f"{(between_runs_s(own) + run_s(run)) / 60:.1f}"
        details = ("", "") if run.calibrates else (limit, "; ".join(changes))
        rows.append((number, run.name or "", run.law_name, minutes, *details))
    total_s = sum(between_runs_s(run.mission) + run_s(run) for run in briefing.runs)
    return (
        TextTable(("Run", "Name", "Law", "Minutes", "Time limit", "Changes"), rows).as_html()
        + f"<p>Expect {total_s / 60:.0f} minutes in GUIDED, with each line-up. A strong wind, "
        "or a run that is flown again, adds to that.</p>"
    )


def _findings(briefing: Briefing) -> str:
    ranked = sorted(briefing.findings, key=lambda each: each.level is not Level.NO_GO)
    rows = [(each.level, each.item, each.finding, each.remedy) for each in ranked]
    return TextTable(("", "Item", "Finding", "Remedy"), rows).as_html() if rows else "<p>None.</p>"


def _calls(calls: Sequence[Call]) -> str:
    rows = [(each.text, each.action, "; ".join(each.causes)) for each in calls]
    header = ("You hear", "What to do", "It may go on")
    width = len(header) if any(each.causes for each in calls) else len(header) - 1
    return TextTable(header[:width], [row[:width] for row in rows]).as_html()
