"""Feeds the live map from telemetry links. It only listens."""

import math
import time
from collections.abc import Sequence
from typing import Any

from autopilot_bridge.codec import Encoder
from autopilot_bridge.link import Link
from autopilot_bridge.messages import mavlink
from autopilot_bridge.transports import Transport, UdpOutTransport
from ctaa_hil.live.pursuers import ScriptedPursuers
from ctaa_hil.live.results import planned_conditions
from ctaa_hil.live.scene import Scene
from ctaa_hil.mission.model import Mission

_SYSID = 254  # no aircraft's, and not 255, whose heartbeat would mask the ground-station failsafe
_GREETING_PERIOD_S = 1.0
_GREETING = {
    "type": mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    "autopilot": mavlink.MAV_AUTOPILOT_INVALID,
    "mavlink_version": 3,
}


class LinkSource:
    """Builds the live map's scene from the packets on telemetry links."""

    def __init__(self, mission: Mission, transports: Sequence[Transport]) -> None:
        self.scene = Scene(mission)
        self._conditions = planned_conditions(mission)
        self._pursuers = ScriptedPursuers(self.scene)
        self._links = [Link(each, time.monotonic) for each in transports]
        self._encoder = Encoder(_SYSID, mavlink.MAV_COMP_ID_USER1)
        self._greeted_at_s = -math.inf

    def step(self) -> None:
        now_s = time.monotonic()
        for link in self._links:
            link.open_if_due()
            for packet in link.receive() if link.is_open else ():
                self.scene.hear(packet, now_s)
        self._pursuers.step()
        if now_s > self._greeted_at_s + _GREETING_PERIOD_S:
            self._greeted_at_s = now_s
            for link in self._links:
                if isinstance(link.transport, UdpOutTransport):  # its server waits to be spoken to
                    link.send(self._encoder, "HEARTBEAT", _GREETING)

    def as_data(self) -> dict[str, Any]:
        scene, poses = self.scene, self._pursuers.poses | self.scene.traffic
        is_known = scene.run is not None and not scene.run.is_changed
        more = {"notes": self._notes(), "conditions": self._conditions if is_known else ""}
        return scene.as_data(time.monotonic(), poses) | more

    def close(self) -> None:
        for link in self._links:
            link.close()

    def _notes(self) -> list[str]:
        scene, team = self.scene, self.scene.aircraft.values()
        is_unheard = not any(each.state.mode for each in team)
        notes = [f"{link.diagnosis()}." for link in self._links if is_unheard or link.error]
        if not is_unheard and not any(each.state.position for each in team):
            notes.append("No positions. This page asks for none: see the SRn_ or MAVn_ rates.")
        if scene.traffic:
            notes.append("Pursuers are from ADS-B.")
        if set(self._pursuers.poses) - set(scene.traffic):
            notes.append("Scripted pursuers are worked out here, and may differ from the flight's.")
        if self._pursuers.has_missed_the_start:
            notes.append("The start of this run was missed, so scripted pursuers are not shown.")
        if scene.run and scene.run.is_changed:
            notes.append("This run changes the mission, and the map does not show how.")
        return notes
