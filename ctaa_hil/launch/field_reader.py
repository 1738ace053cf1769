"""Reads a connected aircraft for `new`: its parameters, its fence and its home."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.fence import HOME_CIRCLE, fence_shapes
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Link
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.preflight.survey import HEARTBEAT_LIMIT_S, Survey, survey_vehicle
from ctaa_hil.mission.formats.fences.shapes import DrawnShape, FenceFile, Role

_READY_LIMIT_S = 50.0
_POLL_S = 0.1


class ReadAircraft(NamedTuple):
    """What was read from a connected aircraft."""

    sysid: int
    profile: AircraftProfile  # holds no positions, as the field's frame is not yet known
    fence: FenceFile


def read_aircraft(url: str, key_file: Path | None, show: Callable[[str], None]) -> ReadAircraft:
    with closing(Hub([Link(transport_for(url), monotonic, load_key(key_file))], [])) as hub:
        vehicle = _find_vehicle(hub)
        survey, shown = Survey(vehicle), ""
        for _ in survey_vehicle(hub, survey, _READY_LIMIT_S, to_arm=False):
            if (doing := survey.progress.split()[0]) != shown:
                shown = doing
                show(survey.progress)
            hub.maintain()
            hub.receive(_POLL_S)
    fence, state = _fence_of(vehicle, url), vehicle.state
    state.home_m = state.position = vehicle.profile.fence_shapes = None
    return ReadAircraft(vehicle.sysid, vehicle.profile, fence)


def _find_vehicle(hub: Hub) -> Vehicle:
    """Adds the first autopilot that is heard to the hub, and returns it.

    Its local frame is a dummy, so only its positions in degrees may be used.
    """
    # A UDP server waits to be spoken to, so this dummy vehicle sends it heartbeats.
    greeter = Vehicle(254, LocalFrame(0.0, 0.0), monotonic, listen_only=True)
    deadline_s = monotonic() + HEARTBEAT_LIMIT_S
    while not hub.other_autopilots:
        if monotonic() > deadline_s:
            raise CannotFly(f"no heartbeat from an autopilot. {hub.links[0].diagnosis()}.")
        hub.maintain()
        greeter.maintain(hub.links)
        hub.receive(_POLL_S)
    sysid = min(hub.other_autopilots)
    hub.vehicles[sysid] = Vehicle(sysid, LocalFrame(0.0, 0.0), monotonic)
    return hub.vehicles[sysid]


def _fence_of(vehicle: Vehicle, url: str) -> FenceFile:
    """The aircraft's onboard fence, as if it had been read from a fence file.

    Fence items count even while the fence is switched off. The circle round home counts only if the
    fence is on, and no item is an inclusion.
    """
    state, parameters = vehicle.state, vehicle.profile.parameters
    found = FenceFile("aircraft", home_deg=state.home_deg, source=url)
    if state.position:
        found.elevation_m = round(state.position.altitude_msl_m - state.position.height_m)
    items = vehicle.profile_reader.fence_items
    shapes = None if items is None else fence_shapes(items, lambda *place_deg: place_deg)
    if shapes is None or not (state.home_deg or all(each.points_m for each in shapes)):
        raise CannotFly(f"{url}: its fence could not be read. Use MAVLink 2, and check the link.")
    for n, shape in enumerate(each.placed(state.home_deg) for each in shapes):
        role = Role.KEEP_OUT if shape.is_keep_out else Role.INSIDE
        found.shapes.append(
            DrawnShape(role, list(shape.points_m), f"shape {n + 1}", shape.radius_m)
        )
    has_inclusion = any(shape.role is Role.INSIDE for shape in found.shapes)
    if vehicle.profile.fence_types & HOME_CIRCLE and state.home_deg and not has_inclusion:
        radius_m = parameters["FENCE_RADIUS"]
        found.shapes.append(DrawnShape(Role.INSIDE, [state.home_deg], "FENCE_RADIUS", radius_m))
    return found
