"""Learns what the pre-flight checks need from each vehicle. It changes nothing on them."""

from dataclasses import dataclass

from autopilot_bridge.drivers.base import Procedure
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.firmware import FIRMWARES
from autopilot_bridge.hub import Hub
from autopilot_bridge.messages import mavlink
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes.base import FlyableAirframe

HEARTBEAT_LIMIT_S = 15.0
_ASK_PERIOD_S = 1.0
_MAX_ASKS = 8
# Each entry lists the names that one parameter has had.
_COMMON_PARAMETERS = "FENCE_ENABLE FENCE_TYPE FENCE_ACTION FENCE_RADIUS FENCE_TOTAL BATT_FS_LOW_ACT"


@dataclass
class Survey:
    vehicle: Vehicle
    airframe: FlyableAirframe
    bytes_per_s: float = 0.0


def survey_vehicle(hub: Hub, result: Survey, ready_limit_s: float, to_arm: bool) -> Procedure:
    vehicle, state = result.vehicle, result.vehicle.state
    deadline_s = vehicle.now_s + HEARTBEAT_LIMIT_S
    while vehicle.link is None:
        if vehicle.now_s > deadline_s:
            raise CannotFly(hub.why_unheard(vehicle.sysid))
        yield
    deadline_s = vehicle.now_s + ready_limit_s
    while vehicle.now_s < deadline_s and not _is_ready(vehicle, to_arm):
        _require_link(vehicle)
        yield
    since_s, bytes_before = vehicle.now_s, vehicle.link.bytes_heard
    for _ in range(_MAX_ASKS):
        if not _ask_for_missing(vehicle, result.airframe):
            break
        deadline_s = vehicle.now_s + _ASK_PERIOD_S
        while vehicle.now_s < deadline_s:
            yield
    deadline_s = vehicle.now_s + 10
    while vehicle.now_s < deadline_s and not _is_measured(vehicle, since_s):
        yield
    _require_link(vehicle)
    result.bytes_per_s = (vehicle.link.bytes_heard - bytes_before) / (vehicle.now_s - since_s)
    state.reboots = 0  # one before the flight does no harm


def _is_ready(vehicle: Vehicle, to_arm: bool) -> bool:
    state = vehicle.state
    if not state.is_ardupilot or state.firmware not in FIRMWARES:
        return True  # waiting will not help, and the checks will say why
    located = state.has_fix and state.ekf_ok and state.position and state.boot_unix_us
    return bool(located and (state.prearm_ok or state.armed or not to_arm))


def _is_measured(vehicle: Vehicle, since_s: float) -> bool:
    streams = vehicle.streams
    has_rate = streams.position_rate_hz is not None and not streams.is_short
    return has_rate and bool(vehicle.round_trips_s) and vehicle.now_s > since_s + _ASK_PERIOD_S


def _require_link(vehicle: Vehicle) -> None:
    if vehicle.clash:
        raise CannotFly(f"{vehicle.clash}. Give each autopilot its own sysid, on one link.")
    if vehicle.streams.unanswered:
        raise CannotFly(f"sysid {vehicle.sysid}: {vehicle.streams.unanswered}.")
    if vehicle.link and vehicle.heartbeat_age_s > HEARTBEAT_LIMIT_S:
        cause = vehicle.link.error or "it went silent"
        raise CannotFly(f"lost sysid {vehicle.sysid} on {vehicle.link.transport.name}: {cause}.")


def _ask_for_missing(vehicle: Vehicle, airframe: FlyableAirframe) -> bool:
    state = vehicle.state
    own = airframe.parameters if state.firmware == airframe.firmware.name else ""
    wanted = f"{_COMMON_PARAMETERS} {own}".split()
    missing = [names for names in wanted if not state.parameters.keys() & names.split("|")]
    for names in missing:
        for name in names.split("|"):
            vehicle.ask_parameter(name)
    messages = {
        mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: state.version,
        mavlink.MAVLINK_MSG_ID_HOME_POSITION: state.home_m,
    }
    unknown = [message_id for message_id, value in messages.items() if value is None]
    if not vehicle.commands.is_waiting(mavlink.MAV_CMD_REQUEST_MESSAGE):
        for message_id in unknown:
            vehicle.command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id)
    return bool(missing or unknown)
