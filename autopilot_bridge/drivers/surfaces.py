"""Moves a disarmed plane's surfaces. In GUIDED on the ground, ArduPlane obeys a bank setpoint."""

import math

from autopilot_bridge.codec import Packet
from autopilot_bridge.drivers.plane import bank_fields
from autopilot_bridge.hub import Hub
from autopilot_bridge.messages import layout_by_name, mavlink
from autopilot_bridge.vehicle import Vehicle

_REPORTS = ("NAV_CONTROLLER_OUTPUT", "SERVO_OUTPUT_RAW")
_REPORT_PERIOD_US, _USUAL_PERIOD = 200_000, 0
_SEND_PERIOD_S = 0.1
_FRESH_S = 1.0
_OUTPUTS = 16


class SurfaceProbe:
    """Holds a bank on one plane, and keeps what its autopilot reports in answer."""

    def __init__(self, hub: Hub, vehicle: Vehicle) -> None:
        self.bank_rad: float | None = None  # to the left. None sends nothing
        self.aim_rad = math.nan  # the bank that the autopilot aims for
        self.outputs_us: tuple[int, ...] = ()
        self._vehicle, self._sent_at_s = vehicle, -math.inf
        hub.listeners |= dict.fromkeys(_REPORTS, self._hear)

    def ask_for_reports(self) -> None:
        self._set_periods(_REPORT_PERIOD_US)

    def end_reports(self) -> None:
        self._set_periods(_USUAL_PERIOD)

    def send_if_due(self) -> None:
        """It sends only while the aircraft is known to be disarmed, and in GUIDED."""
        vehicle, state = self._vehicle, self._vehicle.state
        is_safe = vehicle.heartbeat_age_s < _FRESH_S and not state.armed and state.mode == "GUIDED"
        is_due = vehicle.now_s >= self._sent_at_s + _SEND_PERIOD_S
        if self.bank_rad is not None and is_safe and is_due:
            self._sent_at_s = vehicle.now_s
            vehicle.send_to_autopilot("SET_ATTITUDE_TARGET", bank_fields(self.bank_rad))

    def _set_periods(self, period_us: int) -> None:
        for name in _REPORTS:
            message_id = layout_by_name(name).id
            self._vehicle.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, period_us)

    def _hear(self, packet: Packet) -> None:
        if packet.sysid != self._vehicle.sysid:
            return
        fields = packet.fields()
        if packet.name == "NAV_CONTROLLER_OUTPUT":
            self.aim_rad = -math.radians(fields.nav_roll)
        elif fields.port == 0:
            self.outputs_us = tuple(getattr(fields, f"servo{n + 1}_raw") for n in range(_OUTPUTS))
