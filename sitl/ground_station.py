"""Stands in for the pilot's ground station, on the link of a simulated vehicle."""

import math
from collections.abc import Callable

from autopilot_bridge.codec import Encoder, Packet
from autopilot_bridge.messages import mavlink, text_of
from sitl.injector import SENDER

_HEARTBEAT = {"type": mavlink.MAV_TYPE_GCS, "autopilot": mavlink.MAV_AUTOPILOT_INVALID}


class GroundStation:
    """Shows each status text that a client sends, and heartbeats so that clients know of it."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show, self._encoder, self._due_at_s = show, Encoder(*SENDER), -math.inf

    def hear(self, packet: Packet) -> None:
        if packet.name == "STATUSTEXT":
            self._show(f"sysid {packet.sysid}: {text_of(packet.fields().text)}")

    def frames_due(self, now_s: float) -> list[bytes]:
        if now_s < self._due_at_s:
            return []
        self._due_at_s = now_s + 1
        return [self._encoder.encode("HEARTBEAT", _HEARTBEAT)]
