"""The routes that `export` writes: those flown in a run, or those that a mission plans."""

from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs.read import read_log
from ctaa_hil.mission.bounds import bounds_for, route_m
from ctaa_hil.mission.files import load_mission
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.scored import rescore_as_flown, team_of_run
from ctaa_hil.report.export import Route, thinned
from ctaa_hil.run.folder import is_run_folder, log_of, read_run_folder
from ctaa_hil.run.layout import MANIFEST


def routes_of(source: str, tolerance_m: float) -> tuple[Mission, list[Route]]:
    path = Path(source)
    if is_run_folder(path):
        return _flown(path, tolerance_m)
    if path.is_dir():
        raise BadInput(f"{path}: not a run folder: it has no {MANIFEST}.")
    mission, routes = load_mission(source), []
    bounds = bounds_for(mission)
    for each in mission.vehicles:
        way_m = route_m(each, bounds)
        if way_m is None:
            raise BadInput(f"{source}: {each.name} has no way to its goal inside the airspace.")
        home = (
            *mission.frame.to_global(*mission.home or each.start),
            mission.origin.elevation_m or 0.0,
        )
        routes.append(
            Route(each, home, np.array([(at.real, at.imag, each.altitude_m) for at in way_m]))
        )
    return mission, routes


def _flown(path: Path, tolerance_m: float) -> tuple[Mission, list[Route]]:
    run = read_run_folder(path)
    mission, team = run.mission, team_of_run(run, read_log(log_of(path)).tracks)
    _, result = rescore_as_flown(run, team, law=None)
    routes = []
    for vehicle, flown, own in zip(mission.vehicles, team, result.vehicles, strict=True):
        if flown is None or not own.time_s:
            continue
        samples = flown.track.samples
        points_m = np.column_stack([*flown.places_m(), samples["height_m"]])
        points_m = points_m[(flown.times_s >= 0) & (flown.times_s <= own.time_s + 0.1)]
        if own.outcome == "goal":  # the flight ended at the edge of a goal's circle
            goals_m = np.array([(*each.goal, points_m[-1, 2]) for each in mission.vehicles])
            nearest = np.linalg.norm(goals_m - points_m[-1], axis=1).argmin()
            points_m = np.vstack([points_m, goals_m[nearest]])
        first = samples[0]
        ground_m = float(first["altitude_msl_m"] - first["height_m"])
        home = (float(first["lat_deg"]), float(first["lon_deg"]), round(ground_m, 1))
        routes += [Route(vehicle, home, thinned(points_m, tolerance_m))] if len(points_m) else []
    if not routes:
        raise BadInput(f"{path}: no aircraft flew the mission in this run, so it has no route.")
    return mission, routes
