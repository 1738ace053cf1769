"""The MAVLink side of the built-in vehicle: commands, parameters, streams and failsafes."""

import math
from bisect import bisect
from collections.abc import Callable
from typing import Any

from autopilot_bridge.atmosphere import true_per_indicated
from autopilot_bridge.codec import Encoder, Packet, Parser
from autopilot_bridge.firmware import SitlModel, mode_name
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.messages import layout_by_name, mavlink
from autopilot_bridge.signing import Signer
from sitl.builtin.body import ACCEPTED, DENIED, FAILED, Body
from sitl.builtin.copter import CopterBody
from sitl.builtin.fence import ALL_PARTS, Fence
from sitl.builtin.plane import PlaneBody
from sitl.builtin.quadplane import QuadPlaneBody
from sitl.builtin.sensors import Sensors
from sitl.builtin.storage import Storage
from sitl.builtin.telemetry import BUILDERS, TICK_MS
from sitl.faults import FORCED_REBOOT
from sitl.plan import SimulatedVehicle

BODIES: dict[str, type[Body]] = {
    body.sitl_frame: body for body in (PlaneBody, CopterBody, QuadPlaneBody)
}
_STEPS_PER_TICK = 2
_USUAL_HEIGHT_M = 100.0
_FIX_AT_MS = 10_000
_NAMES_BY_ID = {layout_by_name(name).id: name for name in BUILDERS}
_NOT_IN_A_STREAM = (
    *("HEARTBEAT", "HOME_POSITION", "AUTOPILOT_VERSION", "SIM_STATE"),
    *("NAV_CONTROLLER_OUTPUT", "SERVO_OUTPUT_RAW"),
)
_STICKS_AT_REST_US = (1500, 1500, 1000, 1500, 1800, 1000, 1000, 1800)
_RC_CHANNELS = 16
_SWITCH_STEPS_US = (1231, 1361, 1491, 1621, 1750)  # between the mode switch's six positions
_NO_CHANGE_US = (0, 65535)


def default_parameters(model: SitlModel) -> dict[str, float]:
    return dict(BODIES[model.frame].default_parameters)


class Autopilot:
    """One built-in vehicle: it answers MAVLink as ArduPilot would, and flies a `Body`."""

    setup: SimulatedVehicle
    parameters: dict[str, float]
    body: Body
    rc_us: list[int]
    boot_ms: int
    unix_ms: int
    home_msl_m: float
    sensors: Sensors

    def __init__(self, setup: SimulatedVehicle, unix_s: int, key: bytes | None = None) -> None:
        self.setup = setup
        self.frame = LocalFrame(setup.lat_deg, setup.lon_deg)
        self.parameters = default_parameters(setup.model)
        chosen = setup.model.parameters | setup.parameters | {"SYSID_THISMAV": setup.sysid}
        self.parameters |= {
            name: value for name, value in chosen.items() if name in self.parameters
        }
        self.fence = Fence(self.parameters, self.frame)
        self.rc_us = list(_STICKS_AT_REST_US) + [0] * (_RC_CHANNELS - len(_STICKS_AT_REST_US))
        self._storage = Storage(self.parameters, self.fence)
        self.unix_ms = unix_s * 1000
        self.encoder = Encoder(setup.sysid, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._signer = Signer(key) if key else None
        self._parser = Parser()
        self._output: list[bytes] = []
        self._commands: dict[int, Callable[[tuple[float, ...]], int]] = {
            mavlink.MAV_CMD_DO_SET_MODE: self._set_mode,
            mavlink.MAV_CMD_COMPONENT_ARM_DISARM: self._arm,
            mavlink.MAV_CMD_SET_MESSAGE_INTERVAL: self._set_interval,
            mavlink.MAV_CMD_REQUEST_MESSAGE: self._request_message,
            mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN: self._reboot,
            mavlink.MAV_CMD_DO_FENCE_ENABLE: self._switch_fence,
            mavlink.MAV_CMD_DO_REPOSITION: self._reposition,
            mavlink.MAV_CMD_DO_SET_HOME: self._set_home,
        }
        self._boot()

    @property
    def has_origin(self) -> bool:
        return self.boot_ms >= _FIX_AT_MS

    @property
    def has_fix(self) -> bool:
        return self.receiver_has_fix(1) or self.receiver_has_fix(2)

    def receiver_has_fix(self, n: int) -> bool:
        if n == 1:
            return self.has_origin and not self.parameters["SIM_GPS_DISABLE"]
        is_fitted = bool(self.parameters["GPS2_TYPE"])
        return self.has_origin and is_fitted and not self.parameters["SIM_GPS2_DISABLE"]

    @property
    def is_ready(self) -> bool:
        return self.has_fix and self.boot_ms >= self.body.ready_at_s * 1000

    @property
    def has_ekf_position(self) -> bool:
        has_compass = self.parameters["COMPASS_ENABLE"] and any(
            self.parameters[f"COMPASS_USE{n}"] for n in ("", 2, 3)
        )
        return self.is_ready and bool(has_compass or self.body.height_m > 5)

    @property
    def is_in_failsafe(self) -> bool:
        return bool(self.parameters["SIM_RC_FAIL"]) and self.body.has_rc_failsafe()

    def step(self) -> None:
        self.boot_ms += TICK_MS
        self.unix_ms += TICK_MS
        for _ in range(_STEPS_PER_TICK):
            self.body.step(TICK_MS / 1000 / _STEPS_PER_TICK)
        self.sensors.mislead(self.body, TICK_MS / 1000)
        self._follow_mode_switch()
        self._run_failsafes()
        for name, asked_ms in self._intervals_ms.items():
            interval_ms = asked_ms if name == "HEARTBEAT" else asked_ms + self._slowdown_ms
            if self.boot_ms % interval_ms < TICK_MS and (fields := BUILDERS[name](self)):
                self._send(name, fields)

    def take_output(self) -> list[bytes]:
        output, self._output = self._output, []
        return output

    def hear(self, data: bytes) -> None:
        for packet in self._parser.feed(data):
            if self._signer is None or self._signer.admit(packet.frame):
                self._handle(packet)

    def obey_injected(self, data: bytes) -> None:
        for packet in Parser().feed(data):
            self._handle(packet)

    def _boot(self) -> None:
        self.boot_ms = 0
        self._rc_lost_ms = self._slowdown_ms = 0
        self.home_msl_m = self.setup.elevation_m
        self.sensors = Sensors(self.parameters, self.frame, self.setup)
        self.body = BODIES[self.setup.model.frame](self.setup.heading_deg, self.parameters)
        self.body.rc_us, self.body.imitated = self.rc_us, self.setup.response
        altitude_m = self.setup.elevation_m + _USUAL_HEIGHT_M
        self.body.true_per_indicated = true_per_indicated(altitude_m, self.setup.warmer_k)
        self.body.radius_share = true_per_indicated(altitude_m) ** 2
        self._switch_position = self._read_mode_switch()
        self._intervals_ms = {"HEARTBEAT": 1000}
        self._say(mavlink.MAV_SEVERITY_INFO, "ctaa-hil built-in vehicle")

    def _send(self, name: str, fields: dict[str, Any]) -> None:
        self._output.append(self.encoder.encode(name, fields, self._signer))

    def _say(self, severity: int, text: str) -> None:
        self._send("STATUSTEXT", {"severity": severity, "text": text.encode()})

    def _handle(self, packet: Packet) -> None:
        if packet.name == "UNKNOWN":
            return
        name, fields = packet.name, packet.fields()
        if getattr(fields, "target_system", 0) not in (0, self.setup.sysid):
            return
        if name in self.body.setpoints:
            if self.body.mode == "GUIDED":  # other modes silently drop setpoints
                self.body.setpoints[name](fields)
        elif name in ("COMMAND_LONG", "COMMAND_INT"):
            self._run_command(packet, fields)
        elif name.startswith(("PARAM_", "MISSION_")):
            for answer in self._storage.answer(name, fields):
                self._send(*answer)
        elif name == "RC_CHANNELS_OVERRIDE" and packet.sysid == self.parameters["SYSID_MYGCS"]:
            for n in range(_RC_CHANNELS):
                if (pulse_us := getattr(fields, f"chan{n + 1}_raw")) not in _NO_CHANGE_US:
                    self.rc_us[n] = pulse_us
        elif name == "SET_MODE":
            self._set_mode((1, fields.custom_mode))
        elif name == "REQUEST_DATA_STREAM":
            rate_hz = fields.req_message_rate if fields.start_stop else 0
            for message_id, streamed in _NAMES_BY_ID.items():
                if streamed not in _NOT_IN_A_STREAM:
                    self._set_interval((message_id, 1e6 / rate_hz if rate_hz else -1))
        elif name == "RADIO_STATUS":
            self._slowdown_ms = _slowed_ms(self._slowdown_ms, fields.txbuf)
        elif name == "TERRAIN_CHECK" and self.parameters["TERRAIN_ENABLE"]:
            self._send("TERRAIN_REPORT", {"lat": fields.lat, "lon": fields.lon})  # with no data
        elif name == "TIMESYNC" and not fields.tc1:
            self._send("TIMESYNC", {"tc1": (self.boot_ms + 1) * 10**6, "ts1": fields.ts1})

    def _run_command(self, packet: Packet, fields: Any) -> None:
        values = tuple(fields[:7])  # both kinds of command begin with their seven parameters
        run = self._commands.get(fields.command) or self.body.commands.get(fields.command)
        if run is None:
            result = mavlink.MAV_RESULT_UNSUPPORTED
        else:
            result = DENIED if any(map(math.isinf, values)) else run(_nan_to_zero(values))
        sender = {"target_system": packet.sysid, "target_component": packet.component}
        self._send("COMMAND_ACK", {"command": fields.command, "result": result} | sender)

    def _set_mode(self, values: tuple[float, ...]) -> int:
        mode = mode_name(self.setup.model.firmware.name, int(values[1]))
        if mode not in self.body.modes:
            return FAILED
        self._enter(mode)
        return ACCEPTED

    def _read_mode_switch(self) -> int | None:
        channel = int(self.parameters["FLTMODE_CH"])
        pulse_us = self.rc_us[channel - 1] if 0 < channel <= _RC_CHANNELS else 0
        return bisect(_SWITCH_STEPS_US, pulse_us) + 1 if pulse_us else None

    def _follow_mode_switch(self) -> None:
        before, self._switch_position = self._switch_position, self._read_mode_switch()
        if self._switch_position not in (before, None):
            self._set_mode((1, self.parameters[f"FLTMODE{self._switch_position}"]))

    def _enter(self, mode: str) -> None:
        if mode != self.body.mode:
            self.body.enter(mode)
            self._send("HEARTBEAT", BUILDERS["HEARTBEAT"](self))

    def _arm(self, values: tuple[float, ...]) -> int:
        if values[0] and not self.is_ready:
            self._say(mavlink.MAV_SEVERITY_CRITICAL, "PreArm: Need Position Estimate")
            return FAILED
        if not values[0] and self.body.height_m > 0:
            return FAILED
        self.body.armed = bool(values[0])
        self._send("HEARTBEAT", BUILDERS["HEARTBEAT"](self))
        return ACCEPTED

    def _set_interval(self, values: tuple[float, ...]) -> int:
        name = _NAMES_BY_ID.get(int(values[0]))
        if name is None:
            return FAILED
        if values[1] > 0:
            self._intervals_ms[name] = max(TICK_MS, round(values[1] / 1000))
        elif name != "HEARTBEAT":
            self._intervals_ms.pop(name, None)
        return ACCEPTED

    def _request_message(self, values: tuple[float, ...]) -> int:
        name = _NAMES_BY_ID.get(int(values[0]))
        if name is None:
            return FAILED
        self._send(name, BUILDERS[name](self))
        return ACCEPTED

    def _reboot(self, values: tuple[float, ...]) -> int:
        if self.body.armed and values[5] != FORCED_REBOOT:
            return FAILED
        self._boot()
        return ACCEPTED

    def _switch_fence(self, values: tuple[float, ...]) -> int:
        self.fence.switch(values[0] == 1, int(values[1]) or ALL_PARTS)
        return ACCEPTED

    def _reposition(self, values: tuple[float, ...]) -> int:
        place_m = complex(*self.frame.to_local(values[4] / 1e7, values[5] / 1e7))
        if self.fence.forbids(place_m, values[6]):
            return DENIED
        if int(values[1]) & mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            self._enter("GUIDED")
        if self.body.mode != "GUIDED":
            return FAILED
        self.body.fly_to(place_m, values[6])
        return ACCEPTED

    def _set_home(self, values: tuple[float, ...]) -> int:
        """Only home's altitude can be changed."""
        if values[0] or math.hypot(*self.frame.to_local(values[4] / 1e7, values[5] / 1e7)) > 1:
            return DENIED
        self.body.height_m -= values[6] - self.home_msl_m
        self.home_msl_m = values[6]
        return ACCEPTED

    def _run_failsafes(self) -> None:
        settings, body = self.parameters, self.body
        if body.armed and settings["FENCE_AUTOENABLE"] and body.finish_take_off():
            self.fence.switch(True)
        is_breach = self.fence.check_for_new_breach(body.place_m, body.height_m)
        if is_breach and body.armed and settings["FENCE_ACTION"]:
            self._say(mavlink.MAV_SEVERITY_NOTICE, "Fence breached")
            self._enter("RTL")
        self._rc_lost_ms = self._rc_lost_ms + TICK_MS if self.is_in_failsafe else 0
        if body.armed and self._rc_lost_ms and body.returns_without_rc(self._rc_lost_ms / 1000):
            self._enter("RTL")


def _slowed_ms(slowdown_ms: int, free_percent: int) -> int:
    """What ArduPilot adds to each stream's interval, after a radio has reported on its buffer."""
    if free_percent < 50:
        return min(slowdown_ms + (60 if free_percent < 20 else 20), 2000)
    return max(slowdown_ms - 40, 0) if free_percent > 90 else slowdown_ms


def _nan_to_zero(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(0.0 if math.isnan(value) else value for value in values)
