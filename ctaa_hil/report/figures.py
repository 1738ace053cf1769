"""The paper's kinds of figure: the tactical map, key frames, and risk over time."""

import cmath
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path as Outline

from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil.airspace.region import Region, polygons_of
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.timeline import AircraftSeries, Timeline
from ctaa_hil.report.colours import COLOURS, THREAT_COLOUR
from ctaa_hil.zones.outline import reach_outline_m

DASHES = ("-", "--", "-.", ":")
_END_MARKS = {"goal": "*", "captured": "X", "timeout": "s", "aborted": "D"}
_MAX_AIRCRAFT = 64
_MAX_LEGEND = 8
# A name is plain text, never mathematics.
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.grid": True, "grid.alpha": 0.25}


@contextmanager
def figure(*paths: Path, size: tuple[float, float]) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        made = Figure(figsize=size, layout="constrained")
        yield made
        for path in paths:
            made.savefig(path, dpi=130)
            made.set_layout_engine("none")  # laid out once, for every format


def both_formats(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.png", folder / f"{name}.pdf"


def line_style(n: int) -> dict[str, Any]:
    return {"color": COLOURS[n % len(COLOURS)], "linestyle": DASHES[n % len(DASHES)]}


def write_figures(timeline: Timeline, folder: Path) -> None:
    if not (timeline.mission and len(timeline.threat_times_s)):
        with figure(*both_formats(folder, "map"), size=(8, 6)) as made:
            draw_map(made.subplots(), timeline, np.inf, None).set_title(timeline.title)
        return
    end_s = float(timeline.threat_times_s[-1])
    with figure(*both_formats(folder, "map"), size=(8, 8)) as made:
        top, bottom = made.subplots(2, 1, height_ratios=(3, 1))
        lead = timeline.aircraft_series[0]
        margins_m = np.nan_to_num(lead.columns["margin_m"], nan=np.inf)
        worst_s = max(0.0, lead.columns["time_s"][margins_m.argmin()])
        title = f"{timeline.title}\nZones for {lead.name} at its least margin, at {worst_s:.1f} s"
        draw_map(top, timeline, end_s, worst_s).set_title(title)
        _draw_risk(bottom, timeline, timeline.mission)
    with figure(*both_formats(folder, "risk"), size=(7, 2.8)) as made:
        _legend(_draw_risk(made.subplots(), timeline, timeline.mission), timeline)
    with figure(*both_formats(folder, "keyframes"), size=(10, 7)) as made:
        panels = made.subplots(2, 2, sharex=True, sharey=True).ravel()
        for axes, time_s in zip(panels, np.linspace(0, end_s, 4), strict=True):
            draw_map(axes, timeline, time_s, time_s, key_frame=True).set_title(f"{time_s:.1f} s")
            axes.label_outer()
        _legend(panels[0], timeline)


def draw_map(
    axes: Any, timeline: Timeline, until_s: float, zones_s: float | None, key_frame: bool = False
) -> Any:
    for n, series in enumerate(timeline.aircraft_series[:_MAX_AIRCRAFT]):
        times_s, east_m, north_m = (series.columns[key] for key in ("time_s", "east_m", "north_m"))
        shown = (times_s >= 0) & (times_s <= min(until_s, series.ended_s))
        axes.plot(east_m[shown], north_m[shown], **line_style(n))
        marks = (
            [(series.ended_s, _END_MARKS[series.outcome])]
            if series.ended_s <= until_s and series.outcome
            else []
        )
        marks += [(zones_s, "o")] if zones_s is not None and zones_s < series.ended_s else []
        for time_s, mark in marks:
            place_m = series.at(time_s, "east_m"), series.at(time_s, "north_m")
            size = 6 if mark == "o" else 11
            axes.plot(*place_m, mark, color=line_style(n)["color"], mec="black", mew=0.6, ms=size)
    if timeline.mission and zones_s is not None:
        _draw_threats(axes, timeline, timeline.mission, until_s, zones_s)
        _draw_area(axes, timeline.mission)
    if not key_frame:
        _legend(axes, timeline)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="box" if key_frame else "datalim")
    return axes


def draw_airspace(axes: Any, airspace: Airspace, widens_view: bool) -> None:
    add = axes.add_patch if widens_view else axes.add_artist
    edge = {"ec": "0.25", "lw": 1.5, "ls": (0, (6, 3))}
    add(PathPatch(_outline(airspace.outline), fill=False, label="fence", **edge))
    if airspace.keep_outs:
        forbidden = _outline(airspace.outline - airspace.region)
        add(PathPatch(forbidden, fc="0.85", ec="0.35", hatch="///", lw=1, label="keep-out"))


def _outline(region: Region) -> Outline:
    rings = shapely.get_rings(polygons_of(shapely.orient_polygons(region)))
    loops = (Outline(shapely.get_coordinates(ring), closed=True) for ring in rings)
    return Outline.make_compound_path(*loops)


def _draw_area(axes: Any, mission: Mission) -> None:
    draw_airspace(axes, mission.airspace, widens_view=False)
    for vehicle in mission.vehicles:
        axes.add_patch(Circle(vehicle.goal, mission.goal_radius_m, fill=False, color="0.35"))
    axes.autoscale_view()


def _draw_threats(
    axes: Any, timeline: Timeline, mission: Mission, until_s: float, at_s: float
) -> None:
    tick = min(
        int(np.searchsorted(timeline.threat_times_s, at_s)), len(timeline.threat_times_s) - 1
    )
    viewer = next(
        (each for each in timeline.aircraft_series if each.ended_s >= at_s),
        timeline.aircraft_series[0],
    )
    for j, spec in enumerate(mission.threats):
        rows = timeline.threats[timeline.threat_times_s <= until_s + 1e-6, j]
        rows, now = rows[rows["active"] | rows["spent"]], timeline.threats[tick, j]
        axes.plot(rows["east_m"], rows["north_m"], color=THREAT_COLOUR, linewidth=1)
        if now["active"]:
            zone = _zone_m(now, viewer, at_s)
            axes.add_patch(PathPatch(zone, fc=THREAT_COLOUR + "30", ec=THREAT_COLOUR, lw=0.6))
        if now["active"] or now["spent"]:
            place_m, pointing = (now["east_m"], now["north_m"]), np.degrees(now["heading_rad"]) - 90
            axes.plot(*place_m, marker=(3, 0, pointing), ms=10, color=THREAT_COLOUR)
            axes.annotate(spec.name, place_m, (7, 5), textcoords="offset points")


def _zone_m(threat: Any, viewer: AircraftSeries, time_s: float) -> Outline:
    lead_m = viewer.at(time_s, "speed_mps") / threat["zone_speed_mps"] * threat["range_m"]
    centre_m = complex(threat["east_m"], threat["north_m"])
    centre_m -= cmath.rect(lead_m, from_compass_rad(viewer.at(time_s, "course_deg")))
    loops = []
    for loop_m in reach_outline_m(float(threat["range_m"]), float(threat["turn_radius_m"])):
        placed_m = centre_m + (loop_m @ (1, 1j)) * cmath.rect(1, threat["heading_rad"])
        loops.append(Outline(np.column_stack([placed_m.real, placed_m.imag]), closed=True))
    return Outline.make_compound_path(*loops)


def _draw_risk(axes: Any, timeline: Timeline, mission: Mission) -> Any:
    for n, series in enumerate(timeline.aircraft_series):
        axes.plot(series.columns["time_s"], series.columns["risk"], **line_style(n))
    axes.axhline(mission.risk.threshold, color="0.35", linewidth=0.8)
    axes.set(xlabel="mission time (s)", ylabel="risk", ylim=(0, 1.03), xlim=(0, None))
    return axes


def _legend(axes: Any, timeline: Timeline) -> None:
    aircraft_series = timeline.aircraft_series[:_MAX_LEGEND]
    handles = [Line2D([], [], **line_style(n)) for n in range(len(aircraft_series))]
    labels = [
        f"{each.name}: {each.outcome}" if each.outcome else each.name for each in aircraft_series
    ]
    axes.legend(handles, labels, loc="upper right", fontsize=8)
