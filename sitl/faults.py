"""Injected faults. Both back ends get them the same way: through the link."""

import math
import random
from collections import deque
from dataclasses import dataclass
from typing import Any

from autopilot_bridge.commands import Command
from autopilot_bridge.firmware import mode_number
from autopilot_bridge.messages import mavlink

FORCED_REBOOT = 20190226  # ArduPilot's magic number for a reboot while armed
Message = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Fault:
    kind: str
    start_s: float | None = None  # from mission start; None is from power-on
    duration_s: float | None = None
    fraction: float = 0.0
    delay_s: float = 0.0
    jitter_s: float = 0.0
    speed_mps: float = 0.0
    from_deg: float = 0.0
    mode: str = ""

    def is_active(self, mission_s: float) -> bool:
        """Whether the fault applies now. `mission_s` is minus infinity until the mission starts."""
        end_s = math.inf if self.duration_s is None else (self.start_s or 0.0) + self.duration_s
        return (self.start_s is None or self.start_s <= mission_s) and mission_s < end_s


class FaultyPipe:
    """One direction of a link. Like a serial radio, it keeps packets in order."""

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._in_transit: deque[tuple[float, bytes]] = deque()

    def put(self, frame: bytes, now_s: float, faults: list[Fault]) -> None:
        chance, due_s = self._chance, now_s
        for fault in faults:
            if fault.kind == "blackout" or (
                fault.kind == "loss" and chance.random() < fault.fraction
            ):
                return
            if fault.kind == "delay":
                due_s += fault.delay_s + chance.uniform(0, fault.jitter_s)
            elif fault.kind == "corruption" and chance.random() < fault.fraction:
                damaged = bytearray(frame)
                damaged[chance.randrange(len(frame))] ^= chance.randrange(1, 256)
                frame = bytes(damaged)
        self._in_transit.append((due_s, frame))

    def take(self, now_s: float) -> bytes:
        arrived = []
        while self._in_transit and self._in_transit[0][0] <= now_s + 1e-6:
            arrived.append(self._in_transit.popleft()[1])
        return b"".join(arrived)


def fault_command(fault: Fault, firmware: str) -> Command | None:
    """Returns the command that causes this fault, or None if no command does."""
    if fault.kind == "pilot":
        return Command(mavlink.MAV_CMD_DO_SET_MODE, (1, mode_number(firmware, fault.mode)))
    if fault.kind == "reboot":
        return Command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, (1, 0, 0, 0, 0, FORCED_REBOOT))
    return None


def fault_settings(fault: Fault, on: bool, normal: dict[str, float]) -> list[dict[str, float]]:
    """Returns the parameter settings that begin the fault or, if not `on`, end it.

    Each dict is one setting, under every name that ArduPilot's versions have for it.
    """
    if fault.kind == "gps_loss":
        return [{"SIM_GPS_DISABLE": on, "SIM_GPS1_ENABLE": not on}]
    changes = {
        "rc_loss": {"SIM_RC_FAIL": 1.0},
        "low_battery": {"BATT_CAPACITY": 20.0},
        "wind": {"SIM_WIND_SPD": fault.speed_mps, "SIM_WIND_DIR": fault.from_deg},
    }.get(fault.kind, {})
    return [{name: value if on else normal.get(name, 0.0)} for name, value in changes.items()]


def parameter_message(sysid: int, name: str, value: float) -> Message:
    return "PARAM_SET", {
        "target_system": sysid,
        "target_component": 1,
        "param_id": name.encode(),
        "param_value": float(value),
        "param_type": mavlink.MAV_PARAM_TYPE_REAL32,
    }
