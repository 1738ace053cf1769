"""What must hold between the parts of a mission."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
import shapely

from autopilot_bridge.firmware import mode_number
from ctaa_hil.airspace.polygon import straddles
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.mission.bounds import bounds_for, length_m, route_m, unicycle_bounds
from ctaa_hil.mission.fields import Part, Points
from ctaa_hil.mission.formats.document import KeyPath
from ctaa_hil.mission.model import Mission, Uncertainty

MIN_HEIGHT_GAP_M = 20.0
_EASY_HEIGHT_GAP_M = 30.0
MAX_TRACK_POINTS = 20_000
_FOOT_M = 0.3048
Problem = tuple[KeyPath, str]

# For each kind: the keys it needs, and the others it may have.
_BEHAVIOUR_KEYS = {
    "patrol": ("path speed_mps", "phase icao"),
    "sentry": ("path speed_mps", "phase icao"),
    "pursuit": ("start heading_deg", "speed_mps icao"),
    "track": ("track", "icao"),
    "adsb": ("", "icao"),
}
_FAULT_KEYS = {
    "loss": ("fraction", ""),
    "corruption": ("fraction", ""),
    "delay": ("delay_s", "jitter_s"),
    "blackout": ("start_s", ""),
    "gps_loss": ("start_s", ""),
    "rc_loss": ("start_s", ""),
    "low_battery": ("start_s", ""),
    "reboot": ("start_s", ""),
    "pilot": ("start_s mode", ""),
    "wind": ("speed_mps from_deg", ""),
}


def problems(mission: Mission) -> Iterator[Problem]:
    for check in (_names, _airframe, _polygons, _places, _heights, _threats, _faults):
        yield from check(mission)


def cautions(mission: Mission) -> Iterator[str]:
    """Yields a warning for each thing that is allowed, but may not fly as its author expects."""
    frame = mission.airframe
    bounds = bounds_for(mission) if mission.is_flyable else unicycle_bounds(mission)
    radius_m = bounds.stand_off_turn_m
    if (
        bounds.fastest_mps * frame.max_turn_rate_rps > bounds.max_turn_mps2
        and mission.wind.peak_mps
    ):
        most_dps = math.floor(10 * math.degrees(bounds.max_turn_mps2 / bounds.fastest_mps)) / 10
        yield (
            f"downwind in {mission.wind.peak_mps:g} m/s, max_bank_deg allows only {most_dps} "
            f"degrees a second, so its turn radius grows from {frame.turn_radius_m:.0f} m to "
            f"{radius_m:.0f} m. Lower max_turn_rate_dps to that, or the law overrates its turns."
        )
    wanders = mission.is_flyable and not frame.traits.hovers
    for vehicle in mission.vehicles:
        if mission.airspace.room_m(complex(*vehicle.goal)) + mission.goal_radius_m < 2 * radius_m:
            yield f"{vehicle.name}'s goal is so near the fence that it may turn away short of it."
        if wanders and any(
            0 < other.altitude_m - vehicle.altitude_m < _EASY_HEIGHT_GAP_M
            for other in mission.vehicles
        ):
            yield (
                f"a teammate is less than {_EASY_HEIGHT_GAP_M:.0f} m above {vehicle.name}. "
                f"Planes wander by about 4 m, so they may pass within {MIN_HEIGHT_GAP_M:.0f} m."
            )
        if (way_m := route_m(vehicle, bounds)) is None:
            yield (
                f"{vehicle.name} has no way to its goal that is wide enough for its turn. "
                "Move the route, or lower its speed."
            )
        elif length_m(way_m) - mission.goal_radius_m > frame.speed_mps * mission.time_limit_s:
            yield f"{vehicle.name} cannot reach its goal within time_limit_s."


def _names(mission: Mission) -> Iterator[Problem]:
    groups: list[tuple[str, str, Sequence[object]]] = [
        ("vehicles", "name", [vehicle.name.casefold() for vehicle in mission.vehicles]),
        ("vehicles", "sysid", [vehicle.sysid for vehicle in mission.vehicles]),
        ("threats", "name", [threat.name.casefold() for threat in mission.threats]),
    ]
    for group, key, values in groups:
        for n, value in enumerate(values):
            if value in values[:n]:
                yield (group, n, key), f"{value} is used twice. Give each its own {key}."


def _airframe(mission: Mission) -> Iterator[Problem]:
    frame, envelope = mission.airframe, mission.envelope(0)
    limit_mps2, need = frame.traits.turn_limit(envelope)
    if envelope.turn_mps2 > limit_mps2:
        most_dps = math.floor(10 * math.degrees(limit_mps2 / frame.speed_mps)) / 10
        text = f"this turn needs {need}. Use {most_dps} or less, or a lower speed."
        yield ("airframe", "max_turn_rate_dps"), text
    if frame.measured and not (
        mission.is_flyable and frame.measured.kind == mission.flyable.firmware.name
    ):
        yield ("airframe", "measured"), f"these are a {frame.measured.kind}'s. Remove them."
    if not frame.traits.flies_on_jsbsim and (
        mission.sitl.model != "stock" or mission.sitl.own_model
    ):
        yield ("sitl", "model"), f"JSBSim's airframes are planes. Use stock for a {frame.kind}."
    if mission.guidance.channel not in frame.traits.channels:
        yield ("guidance", "channel"), "only a plane has a heading channel. Remove this key."
    winds = {
        ("wind", "speed_mps"): mission.wind.peak_mps,
        ("study", "max_wind_mps"): mission.study.max_wind_mps + mission.wind.gust_mps,
    }
    for path, wind_mps in winds.items():
        if not frame.traits.hovers and wind_mps >= frame.speed_mps:
            yield (
                path,
                f"a {frame.kind} cannot fly against this. With gusts, keep it under its speed.",
            )


def _polygons(mission: Mission) -> Iterator[Problem]:
    polygons: dict[KeyPath, Points] = {("fence",): mission.fence}
    polygons |= {
        ("keep_out", n, "polygon"): each.polygon
        for n, each in enumerate(mission.keep_out)
        if each.polygon
    }
    for path, polygon in polygons.items():
        corners = [complex(*corner) for corner in polygon]
        edges = list(pairwise([*corners, corners[0]]))
        for n, (start, end) in enumerate(edges):
            if abs(end - start) < 1e-9:
                yield (*path, n), "this corner is the same as the next. Remove one."
        for (n, first), (m, second) in combinations(enumerate(edges), 2):
            if straddles(first, second) and straddles(second, first):
                yield (*path, m), f"this edge crosses edge {n}. List the corners in order around."
        if not shapely.Polygon(polygon).area:
            yield path, "its corners are in one line, so it holds nothing. Move one."


def _places(mission: Mission) -> Iterator[Problem]:
    fence = Airspace(mission.fence)
    keep_outs = [each.region for each in mission.keep_out]
    for n, vehicle in enumerate(mission.vehicles):
        places: dict[KeyPath, tuple[float, float]] = {("start",): vehicle.start}
        places |= {("route", k): point for k, point in enumerate(vehicle.route)}
        for path, point in (places | {("goal",): vehicle.goal}).items():
            if (inside_m := fence.room_m(complex(*point))) <= 0:
                text = f"{abs(inside_m):.4g} m outside the fence. Move it in, or widen the fence."
                yield ("vehicles", n, *path), text
            for k in np.flatnonzero(shapely.intersects_xy(keep_outs, *point)) if keep_outs else ():
                yield ("vehicles", n, *path), f"inside keep_out[{k}]. Move it out."
        if not vehicle.route and math.dist(vehicle.start, vehicle.goal) <= mission.goal_radius_m:
            yield ("vehicles", n, "goal"), "within goal_radius_m of the start. Move it farther off."


def _heights(mission: Mission) -> Iterator[Problem]:
    if not mission.is_flyable:
        return
    floor_m, ceiling_m = mission.height_limits_m
    for n, vehicle in enumerate(mission.vehicles):
        path, height_m = ("vehicles", n, "altitude_m"), vehicle.altitude_m
        if height_m >= ceiling_m:
            text = f"{height_m:g} m is not under safety.max_altitude_m, {ceiling_m:g} m. Lower it."
            if height_m * _FOOT_M < ceiling_m:
                text += f" Heights are in metres: {height_m:g} ft is {height_m * _FOOT_M:.0f} m."
            yield path, text
        if height_m <= floor_m:
            yield (
                path,
                f"{height_m:g} m is not above safety.min_altitude_m, {floor_m:g} m. Raise it.",
            )
        for other in mission.vehicles[:n]:
            if abs(other.altitude_m - height_m) < MIN_HEIGHT_GAP_M:
                yield path, f"keep it {MIN_HEIGHT_GAP_M:.0f} m or more from that of {other.name}."


def _threats(mission: Mission) -> Iterator[Problem]:
    for n, threat in enumerate(mission.threats):
        yield from _keys(("threats", n), threat, threat.behaviour, _BEHAVIOUR_KEYS)
        path, track = threat.path, threat.track
        is_known = threat.uncertainty != Uncertainty() or mission.guidance.track_filter
        if mission.risk.model != "logistic" and not is_known:
            text = (
                f"the {mission.risk.model} risk model needs it. Add one, such as {{range_m: 30}}."
            )
            yield ("threats", n, "uncertainty"), text
        if path is not None and (
            len(path) < 2 or any(math.dist(*leg) < 1e-9 for leg in pairwise(path))
        ):
            yield ("threats", n, "path"), "give two or more points, each unlike the last."
        if track is not None and (len(track) < 2 or any(b[0] <= a[0] for a, b in pairwise(track))):
            yield ("threats", n, "track"), "give two or more rows, with rising times."
    if mission.guidance.max_probability and mission.risk.model == "logistic":
        yield ("guidance", "max_probability"), "set risk.model to linearised or unscented too."
    if sum(len(threat.track or ()) for threat in mission.threats) > MAX_TRACK_POINTS:
        yield ("threats",), f"the tracks have more than {MAX_TRACK_POINTS:,} rows. Thin them."


def _faults(mission: Mission) -> Iterator[Problem]:
    names = [vehicle.name for vehicle in mission.vehicles]
    firmware = mission.flyable.firmware.name if mission.is_flyable else ""
    for n, fault in enumerate(mission.faults):
        yield from _keys(("faults", n), fault, fault.kind, _FAULT_KEYS, always="start_s")
        if not any(map(fault.strikes, names)):
            yield ("faults", n, "vehicle"), f"no such vehicle. Choose from {', '.join(names)}."
        try:
            if fault.mode:
                mode_number(firmware, fault.mode)
        except KeyError:
            yield ("faults", n, "mode"), "this airframe has no such mode. Try LOITER or RTL."


def _keys(
    path: KeyPath, part: Part, kind: str, table: dict[str, tuple[str, str]], always: str = ""
) -> Iterator[Problem]:
    needed, allowed = table[kind][0].split(), [*" ".join(table[kind]).split(), always]
    for key in sorted({key for keys in table.values() for key in " ".join(keys).split()}):
        if getattr(part, key) is None and key in needed:
            yield (*path, key), f"{kind} needs this key. Add it."
        elif getattr(part, key) is not None and key not in allowed:
            yield (*path, key), f"{kind} does not use this key. Remove it."
