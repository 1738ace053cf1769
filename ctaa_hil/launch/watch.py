"""Feeds the live map from telemetry links. It only listens."""

import time
from collections.abc import Sequence
from typing import Any

from autopilot_bridge.link import Link
from autopilot_bridge.transports import Transport
from ctaa_hil.launch.listener import Greeter
from ctaa_hil.live.pursuers import ScriptedPursuers
from ctaa_hil.live.results import planned_conditions
from ctaa_hil.live.scene import Scene
from ctaa_hil.mission.model import Mission


class LinkSource:
    """Builds the live map's scene from the packets on telemetry links."""

    def __init__(self, mission: Mission, transports: Sequence[Transport]) -> None:
        self.scene = Scene(mission)
        self._conditions = planned_conditions(mission)
        self._pursuers = ScriptedPursuers(self.scene)
        self._links = [Link(each, time.monotonic) for each in transports]
        self._greeter = Greeter()

    def step(self) -> None:
        now_s = time.monotonic()
        for link in self._links:
            link.open_if_due()
            for packet in link.receive() if link.is_open else ():
                self.scene.hear(packet, now_s)
        self._pursuers.step()
        self._greeter.greet_if_due(self._links)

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
        if missed := scene.results.missed:
            notes.append(f"The verdicts of {missed} tries have not been heard yet.")
        if scene.traffic:
            notes.append("Pursuers are from ADS-B.")
        if set(self._pursuers.poses) - set(scene.traffic):
            notes.append("Scripted pursuers are worked out here, and may differ from the flight's.")
        if self._pursuers.has_missed_the_start:
            notes.append("The start of this run was missed, so scripted pursuers are not shown.")
        if scene.run and scene.run.is_changed:
            notes.append("This run changes the mission, and the map does not show how.")
        return notes
