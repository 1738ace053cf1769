"""What the live map knows of one aircraft, from its telemetry and from its controller."""

import cmath
import math
from collections import deque
from typing import Any

from autopilot_bridge.codec import Packet
from autopilot_bridge.firmware import is_autopilot
from autopilot_bridge.geodesy import LocalFrame, compass_deg
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import READERS, Position, VehicleState
from autopilot_bridge.vehicle import COMPANION_COMPONENT
from ctaa_hil.live.controller import WatchedController
from ctaa_hil.run.announcements import Alert, parse_text
from ctaa_hil.run.pulse import Pulse, unpacked_pulse

STALE_AFTER_S = 2.0
_TRAIL_S, _TRAIL_STEP_S = 60.0, 0.5
_WARNING_LIFE_S = 30.0


class WatchedAircraft:
    """One aircraft's state, trail and warnings, as heard so far."""

    def __init__(self, frame: LocalFrame) -> None:
        self.state = VehicleState(frame)
        self.controller = WatchedController(self.state)
        self.pulse: Pulse | None = None  # its controller's last
        self.position_at_s = -math.inf  # on this computer's monotonic clock
        self.new_positions: deque[Position] = deque(maxlen=3000)
        self._component: int | None = None
        self._trail: deque[Position] = deque(maxlen=round(_TRAIL_S / _TRAIL_STEP_S))
        self._warned_at_s: dict[str, float] = {}

    def hear(self, packet: Packet, at_s: float) -> None:
        if packet.component == COMPANION_COMPONENT:
            self._hear_companion(packet, at_s)
            return
        if packet.name == "HEARTBEAT":
            beat = packet.fields()
            if self._component is None and is_autopilot(beat.type, beat.autopilot):
                self._component = packet.component
        if packet.component != self._component or packet.name not in READERS:
            return
        before, reboots = self.state.position, self.state.reboots
        self.state.update(packet.name, packet.fields())
        if packet.name == "HEARTBEAT":
            self.controller.note_mode()
        if self.state.reboots > reboots:
            self._trail.clear()
            self.controller.forget_start()
        if (position := self.state.position) and position is not before:
            self.position_at_s = at_s
            self.new_positions.append(position)
            if not self._trail or position.boot_s >= self._trail[-1].boot_s + _TRAIL_STEP_S:
                self._trail.append(position)

    def _hear_companion(self, packet: Packet, at_s: float) -> None:
        pulse = unpacked_pulse(packet.fields().custom_mode) if packet.name == "HEARTBEAT" else None
        if pulse:
            self.pulse = pulse
            self.controller.hear_pulse(pulse)
            self.controller.heard_at_s = at_s

    def hear_text(self, text: str, severity: int, component: int, at_s: float) -> None:
        """Takes a status text from the autopilot or from `fly`."""
        said = parse_text(text)
        if said.is_warning if said else severity <= mavlink.MAV_SEVERITY_WARNING:
            warning = said.subject if isinstance(said, Alert) else said.words if said else text
            others = [each for each in self._warned_at_s.items() if each[0] != warning]
            self._warned_at_s = dict([*others[-2:], (warning, at_s)])
        if said:
            self.controller.hear(said, at_s)
        if said and component == COMPANION_COMPONENT:  # the dead man's handle speaks as we do
            self.controller.heard_at_s = at_s

    def as_data(self, now_s: float, min_battery_percent: float) -> dict[str, Any]:
        state, at, controller = self.state, self.state.position, self.controller
        is_low = state.battery_percent is not None and state.battery_percent < min_battery_percent
        conditions = {
            "autopilot failsafe": state.in_failsafe,
            "fence breached": state.fence_breached,
            "RC signal lost": state.rc_lost,
            "no GPS fix": bool(state.mode) and not state.has_fix,
            "battery low": is_low,
        }
        warnings = [text for text, holds in conditions.items() if holds]
        warnings += [
            text for text, at_s in self._warned_at_s.items() if now_s < at_s + _WARNING_LIFE_S
        ]
        return {
            "mode": state.mode,
            "armed": state.armed,
            "holder": controller.holder_text(now_s),
            "doing": controller.doing_text(now_s),
            "on_run": controller.is_on_run and not controller.is_silent(now_s),
            "battery_percent": state.battery_percent,
            "battery_volts": state.battery_volts or None,
            "wind": _wind_text(complex(*state.wind_mps)),
            "warnings": list(dict.fromkeys(warnings)),
            "silent_s": int(now_s - self.position_at_s) if at else None,
            "stale": now_s > self.position_at_s + STALE_AFTER_S,
            "pose": at and _pose(at),
            "trail": [(round(each.east_m, 1), round(each.north_m, 1)) for each in self._trail],
        }


def _wind_text(toward_mps: complex) -> str:
    if not toward_mps:  # the autopilot has no estimate
        return ""
    from_deg = round(compass_deg(cmath.phase(-toward_mps))) % 360
    return (
        f"wind {abs(toward_mps):.0f} m/s from {from_deg:03}"
        if abs(toward_mps) >= 1
        else "little wind"
    )


def _pose(at: Position) -> dict[str, float]:
    values = {key: getattr(at, key) for key in ("boot_s", "east_m", "north_m", "height_m")}
    values |= {"speed_mps": at.speed_mps, "course_deg": compass_deg(at.course_rad)}
    return {key: round(value, 2) for key, value in values.items()}
