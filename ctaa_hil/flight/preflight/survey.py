"""Reads what the pre-flight checks need from each vehicle, and changes none of its settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from autopilot_bridge.drivers.base import Procedure
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.firmware import FIRMWARES
from autopilot_bridge.hub import Hub
from autopilot_bridge.messages import mavlink
from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes import identify
from ctaa_hil.airframes.port_checks import CHANNEL_OPTIONS

HEARTBEAT_LIMIT_S = 15.0
_ASK_PERIOD_S = 1.0
_READ_LIMIT_S = 90.0
_MEASURE_LIMIT_S = 10.0
_ANSWER_LIMIT_S = 5.0


@dataclass
class Survey:
    """The progress of reading one vehicle, and the traffic that was measured on its link."""

    vehicle: Vehicle
    area_m: Sequence[complex] = ()  # the places between which to read the terrain
    needs_ground_station: bool = False
    progress: str = "connecting"
    bytes_per_s: float = 0.0
    neighbours: dict[tuple[int, int], int] = field(default_factory=dict)  # as `Hub` has them


def survey_vehicle(hub: Hub, result: Survey, ready_limit_s: float, to_arm: bool) -> Procedure:
    vehicle, state, reader = result.vehicle, result.vehicle.state, result.vehicle.profile_reader
    deadline_s = vehicle.now_s + HEARTBEAT_LIMIT_S
    while vehicle.link is None:
        if vehicle.now_s > deadline_s:
            raise CannotFly(hub.why_unheard(vehicle.sysid))
        yield
    if state.is_ardupilot and state.firmware in FIRMWARES:  # or else the checks will say why not
        # A booting autopilot has no clock yet, and denies having some of its parameters.
        yield from _wait(vehicle, lambda: state.boot_s is not None, ready_limit_s)
        reader.start(lambda _: parameters_to_read(vehicle.profile))
        for _ in _wait(vehicle, lambda: reader.is_done, _READ_LIMIT_S):
            yield
            result.progress = f"reading {reader.progress}"
        result.progress = "waiting for GPS, the EKF and the pre-arm checks"
        yield from _wait(vehicle, lambda: _is_ready(vehicle, to_arm), ready_limit_s)
    # The rates are asked for one by one, which takes a while on a poor link.
    yield from _wait(vehicle, lambda: vehicle.streams.position_rate_hz is not None, _READ_LIMIT_S)
    since_s, bytes_before = vehicle.now_s, vehicle.link.bytes_heard
    for _ in _wait(vehicle, lambda: _is_measured(vehicle, since_s), _MEASURE_LIMIT_S):
        _ask_for_version_and_home(vehicle)
        yield
    _require_link(vehicle)
    result.bytes_per_s = (vehicle.link.bytes_heard - bytes_before) / (vehicle.now_s - since_s)
    if result.area_m and vehicle.profile.parameters.get("TERRAIN_ENABLE"):
        yield from _read_terrain(result)
    yield from _wait(vehicle, lambda: _has_heard_everyone(result), _MEASURE_LIMIT_S)
    result.neighbours = dict(hub.neighbours)
    state.reboots = 0  # a reboot before the flight does no harm


def _read_terrain(survey: Survey) -> Procedure:
    """The reader goes on afterwards, for terrain that comes later."""
    vehicle, reader = survey.vehicle, survey.vehicle.terrain_reader
    reader.start(survey.area_m)
    yield from _wait(vehicle, lambda: reader.has_answered, _ANSWER_LIMIT_S)
    if reader.spacing_m:
        survey.progress = "reading the terrain"
        yield from _wait(vehicle, lambda: reader.is_settled, _READ_LIMIT_S)


def _has_heard_everyone(survey: Survey) -> bool:
    vehicle, dead_man = survey.vehicle, survey.vehicle.dead_man
    has_script = dead_man.is_running or dead_man.switch_is_in_use or not dead_man.is_loaded
    return has_script and (vehicle.hears_ground_station or not survey.needs_ground_station)


def parameters_to_read(aircraft: AircraftProfile) -> list[str]:
    """The names of the parameters that the checks need from this aircraft.

    The list grows as parameters arrive: those read so far show which airframe this is, and which RC
    channels its sticks are on.
    """
    airframe = identify(aircraft)[1]
    names = (
        f"{airframe.limit_parameters} {airframe.hardware_parameters}".split() if airframe else []
    )
    if airframe and "SYSID_THISMAV" in aircraft.parameters and aircraft.is_after_4_6:
        names += CHANNEL_OPTIONS
    for stick in [name for name in names if name.startswith("RCMAP_")]:
        keys = ("MIN", "MAX", "REVERSED") if stick == "RCMAP_THROTTLE" else ("TRIM", "DZ")
        if (n := aircraft.parameters.get(stick)) in range(1, 17):
            names += [f"RC{n:.0f}_{key}" for key in keys]
    return names


def locates_only_in_flight(aircraft: AircraftProfile) -> bool:
    airframe = identify(aircraft)[1]
    try:
        return bool(airframe and airframe.locates_in_flight and not aircraft.has_compass)
    except Unknown:
        return False


def _wait(vehicle: Vehicle, done: Callable[[], bool], limit_s: float) -> Procedure:
    deadline_s = vehicle.now_s + limit_s
    while vehicle.now_s < deadline_s and not done():
        _require_link(vehicle)
        yield


def _is_ready(vehicle: Vehicle, to_arm: bool) -> bool:
    state = vehicle.state
    has_ekf = state.ekf_ok or locates_only_in_flight(vehicle.profile)
    located = state.has_fix and has_ekf and state.position and state.boot_unix_us
    return bool(located and (state.prearm_ok or state.armed or not to_arm))


def _is_measured(vehicle: Vehicle, since_s: float) -> bool:
    streams = vehicle.streams
    has_rate = streams.position_rate_hz is not None and not streams.is_short
    has_answered = vehicle.pings.round_trips_s and vehicle.state.version and vehicle.state.home_m
    return bool(has_rate and has_answered) and vehicle.now_s > since_s + _ASK_PERIOD_S


def _require_link(vehicle: Vehicle) -> None:
    if vehicle.clash:
        raise CannotFly(f"{vehicle.clash}. Give each autopilot its own sysid, on one link.")
    if vehicle.streams.unanswered:
        raise CannotFly(f"sysid {vehicle.sysid}: {vehicle.streams.unanswered}.")
    if vehicle.link and vehicle.heartbeat_age_s > HEARTBEAT_LIMIT_S:
        cause = vehicle.link.error or "it went silent"
        raise CannotFly(f"lost sysid {vehicle.sysid} on {vehicle.link.transport.name}: {cause}.")


def _ask_for_version_and_home(vehicle: Vehicle) -> None:
    messages = {
        mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: vehicle.state.version,
        mavlink.MAVLINK_MSG_ID_HOME_POSITION: vehicle.state.home_m,
    }
    if not vehicle.commands.is_waiting(mavlink.MAV_CMD_REQUEST_MESSAGE):
        for message_id, value in messages.items():
            if value is None:
                vehicle.command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id)
