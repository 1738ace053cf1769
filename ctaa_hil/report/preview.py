"""Draws a mission before it is flown."""

from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import compass_deg
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.pursuers import emulator, nominal
from ctaa_hil.replay.timeline import AircraftSeries, Timeline
from ctaa_hil.report.figures import draw_whole_area, figure
from ctaa_hil.scoring.engagement import Engagement


def draw_mission(mission: Mission, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg") or not path.parent.is_dir():
        raise BadInput(f"{path}: name a .png, .pdf or .svg file, in a folder that exists.")
    scripted = tuple(threat for threat in mission.threats if threat.behaviour != "adsb")
    mission = mission.model_copy(update={"threats": scripted})
    engagement = Engagement(mission, [emulator(threat, nominal(threat)) for threat in scripted])
    engagement.advance(0.0)
    aircraft_series = []
    for each in mission.vehicles:
        east_m, north_m = np.array([each.start, *each.route, each.goal]).T
        columns = {"time_s": np.arange(len(east_m)), "east_m": east_m, "north_m": north_m}
        columns["course_deg"] = np.full(len(east_m), compass_deg(each.start_course_rad))
        columns["speed_mps"] = np.full(len(east_m), mission.airframe.speed_mps)
        aircraft_series.append(AircraftSeries(each.name, columns))
    title = f"{mission.name}\nZones for {aircraft_series[0].name} at the start"
    timeline = Timeline(
        title, {}, aircraft_series, [], [], mission, np.zeros(1), engagement.threats
    )
    with figure(path, size=(9, 6.5)) as made:
        draw_whole_area(made.subplots(), timeline, mission)
