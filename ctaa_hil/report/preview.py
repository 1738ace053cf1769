"""Draws a mission before it is flown, with all that a safety officer asks to see."""

import cmath
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.mission.bounds import route_m, unicycle_bounds
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.mission.places import degrees_text
from ctaa_hil.report.colours import COLOURS, THREAT_COLOUR
from ctaa_hil.report.figures import dart, draw_airspace, figure
from ctaa_hil.report.layout import AircraftLayout, Line

_RETURN_COLOUR, _TAKEOFF_COLOUR = "#7B3294", "black"
_MAX_LISTED = 6


def draw_mission(mission: Mission, path: Path, layouts: Sequence[AircraftLayout] = ()) -> None:
    """Draws the mission to `path`. With no layouts, only the airspace and the course show."""
    with figure(path, size=(10.5, 7.5)) as made:
        axes, side = made.subplots(1, 2, width_ratios=(5, 2))
        airspace = layouts[0].airspace if layouts else mission.airspace
        draw_airspace(axes, airspace, widens_view=True)
        for each in mission.keep_out:
            if each.name and (shown := each.region & airspace.outline).area:
                axes.annotate(
                    each.name, shown.representative_point().coords[0], ha="center", size=8
                )
        _draw_threats(axes, mission)
        for n, vehicle in enumerate(mission.vehicles):
            colour = COLOURS[n % len(COLOURS)]
            way_m = layouts[n].route_m if layouts else route_m(vehicle, unicycle_bounds(mission))
            _draw_course(axes, mission, vehicle, way_m or vehicle.waypoints_m, colour)
            if layouts:
                _draw_layout(axes, layouts[n], colour)
        axes.plot(0, 0, "+", color="black", ms=9, label="origin")
        axes.set(xlabel="east (m)", ylabel="north (m)", title=mission.name)
        axes.set_aspect("equal", adjustable="datalim")
        handles, labels = axes.get_legend_handles_labels()
        once = dict(zip(labels[::-1], handles[::-1], strict=True))
        labels = list(dict.fromkeys(labels))
        side.legend([once[each] for each in labels], labels, loc="upper left", frameon=False)
        side.text(
            0.03, 0, "\n".join(_facts(mission, airspace, layouts)), va="bottom", linespacing=1.4
        )
        side.set_axis_off()


def _plot(axes: Any, line_m: Line, **style: Any) -> None:
    axes.plot(np.real(line_m), np.imag(line_m), **style)


def _circle(axes: Any, centre_m: complex, radius_m: float, **style: Any) -> None:
    axes.add_patch(Circle((centre_m.real, centre_m.imag), radius_m, **{"fill": False} | style))


def _draw_threats(axes: Any, mission: Mission) -> None:
    for threat in mission.threats:
        points_m = [threat.start, *(threat.path or ()), *(row[1:] for row in threat.track or ())]
        if line_m := [complex(*each) for each in points_m if each]:
            style = {"color": THREAT_COLOUR, "marker": "D", "markevery": [0], "ms": 5, "lw": 1}
            _plot(axes, line_m, label="threats (software only)", **style)
            shade = {"fill": True, "color": THREAT_COLOUR + "14", "lw": 0}
            _circle(
                axes, line_m[0], threat.zone.range_m, label="their range, at the start", **shade
            )
            axes.annotate(
                threat.name, (line_m[0].real, line_m[0].imag), (5, 4), textcoords="offset points"
            )


def _draw_course(
    axes: Any, mission: Mission, vehicle: VehicleSpec, way_m: Line, colour: str
) -> None:
    _plot(axes, way_m, color=colour, lw=2.2, label="course")
    start = {"marker": dart(vehicle.start_course_rad), "ms": 14, "ls": "", "label": "start"}
    axes.plot(*vehicle.start, color=colour, **start)
    axes.plot(*vehicle.goal, "*", ms=11, color=colour, label="goal")
    _circle(axes, way_m[-1], mission.goal_radius_m, color=colour, lw=0.8)
    if len(mission.vehicles) > 1:
        axes.annotate(vehicle.name, vehicle.goal, (8, -3), textcoords="offset points", size=8)


def _draw_layout(axes: Any, layout: AircraftLayout, colour: str) -> None:
    home_m, climb_m = layout.takeoff_m[0], layout.takeoff_m[-1] - layout.takeoff_m[0]
    _plot(axes, layout.lineup_m, color=colour, lw=1.2, ls="--", label="line-up")
    if len(layout.transit_m) > 1:
        _plot(axes, layout.transit_m, color=colour, lw=1.2, ls="-.", label="way to the hold")
    hold = {"color": colour, "lw": 1.4, "ls": ":", "label": "hold after the goal"}
    _circle(axes, layout.transit_m[-1], layout.hold_reach_m, **hold)
    for way_m in layout.returns_m:
        label = "RTL from start, middle and goal"
        _plot(axes, way_m, color=_RETURN_COLOUR, lw=0.7, alpha=0.7, label=label)
    style = {"color": _RETURN_COLOUR, "lw": 1.4, "ls": ":", "label": "RTL at home"}
    _circle(axes, home_m, layout.return_reach_m, **style)
    if climb_m:
        tip = {"marker": dart(cmath.phase(climb_m)), "ms": 12, "markevery": [1]}
        _plot(axes, layout.takeoff_m, color=_TAKEOFF_COLOUR, label="take-off", **tip)
    label = "home" if layout.is_home_known else "home (not named: simulated)"
    axes.plot(home_m.real, home_m.imag, "s", color="white", mec="black", ms=8, label=label)


def _facts(mission: Mission, airspace: Airspace, layouts: Sequence[AircraftLayout]) -> list[str]:
    frame, origin = mission.airframe, mission.origin
    lines = [f"Origin {degrees_text((origin.lat, origin.lon))}"]
    if layouts:
        home_m = layouts[0].takeoff_m[0]
        lines.append(f"Home {degrees_text(mission.frame.to_global(home_m.real, home_m.imag))}")
    if origin.elevation_m is not None:
        lines.append(f"Elevation {origin.elevation_m:.0f} m")
    lines.append(f"Airspace {airspace.region.area:,.0f} m\u00b2")
    lines.append(f"{frame.kind.capitalize()}, {frame.speed_mps:g} m/s")
    if not layouts:
        return lines
    lines += [f"Wind up to {mission.wind.peak_mps:g} m/s, from any side", "", "Heights above home"]
    lines.append(f"  ceiling {airspace.ceiling_m:g} m, floor {airspace.floor_m:g} m")
    for vehicle, layout in zip(mission.vehicles[:_MAX_LISTED], layouts, strict=False):
        returns = f"RTL at {layout.return_height_m:g} m"
        lines.append(f"  {vehicle.name[:14]} {vehicle.altitude_m:g} m, {returns}")
    return [*lines, "", f"Circles by {layouts[0].whose_parameters} parameters"]
