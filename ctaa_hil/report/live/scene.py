"""All that the live map shows, built up from the packets of a link or of a tlog."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

from autopilot_bridge.codec import Packet
from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.messages import text_of
from autopilot_bridge.traffic import read_traffic
from ctaa_hil.mission.model import Mission
from ctaa_hil.mission.traffic import captive_sysid, threat_index
from ctaa_hil.report.live.aircraft import WatchedAircraft
from ctaa_hil.report.scenery import airspace_data, threat_shapes
from ctaa_hil.run.announcements import AnnouncedRun, parse_text


class ThreatPose(NamedTuple):
    east_m: float
    north_m: float
    course_deg: float
    active: bool
    heard_at_s: float = math.inf  # a threat that is waiting for the start never goes stale


class Scene:
    """The aircraft, ADS-B threats and phase of one run, as the live map shows them."""

    def __init__(self, mission: Mission, earlier: "Scene | None" = None) -> None:
        """In a sortie, `earlier` is the last run's scene, whose aircraft carry on in this one."""
        self.mission, self._frame = mission, mission.frame
        self.run: AnnouncedRun | None = None
        self.traffic: dict[int, ThreatPose] = {}  # from ADS-B, by the threat's number
        known = earlier.aircraft if earlier and earlier.mission.origin == mission.origin else {}
        self.aircraft: dict[int, WatchedAircraft] = {
            each.sysid: known.get(each.sysid) or WatchedAircraft(self._frame)
            for each in mission.vehicles
        }
        self._forget_start()
        self.scenery = {
            "name": mission.name,
            "airspace": airspace_data(mission),
            "threats": threat_shapes(mission),
            "labels": [each.label for each in mission.vehicles],
        }
        self._edition = f"{hash(repr(self.scenery)):x}"

    @property
    def run_s(self) -> float | None:
        """The time since the run's start, by the real aircraft that was heard most recently."""
        real = (self.aircraft[each.sysid] for each in self.mission.vehicles if not each.simulated)
        timed = [each for each in real if each.run_s is not None]
        return max(timed, key=lambda each: each.position_at_s).run_s if timed else None

    @property
    def phase(self) -> str:
        if (run_s := self.run_s) is None:
            return "waiting"
        if run_s < 0:
            return "countdown"
        is_flown = any(each.is_on_run for each in self.aircraft.values())
        return "running" if is_flown and run_s <= self.mission.time_limit_s else "over"

    def hear(self, packet: Packet, at_s: float) -> None:
        aircraft = self.aircraft.get(packet.sysid)
        if packet.name == "ADSB_VEHICLE":
            self._hear_traffic(packet, at_s)
        elif aircraft and packet.name == "STATUSTEXT":
            fields = packet.fields()
            text = text_of(fields.text)
            if isinstance(said := parse_text(text), AnnouncedRun) and said != self.run:
                if self.phase == "over":
                    self._forget_start()
                self.run = said
            aircraft.hear_text(text, fields.severity, at_s)
        elif aircraft:
            aircraft.hear(packet, at_s)

    def _forget_start(self) -> None:
        for aircraft in self.aircraft.values():
            aircraft.forget_start()

    def _hear_traffic(self, packet: Packet, at_s: float) -> None:
        report = read_traffic(packet.fields(), self._frame)
        if report and (j := threat_index(self.mission, report)) is not None:
            course_deg, is_live = compass_deg(report.heading_rad), captive_sysid(report) is None
            self.traffic[j] = ThreatPose(
                report.east_m, report.north_m, course_deg, is_live, at_s - report.age_s
            )

    def as_data(self, now_s: float, poses: dict[int, ThreatPose]) -> dict[str, Any]:
        safety, phase = self.mission.safety, self.phase
        threats: list[Any] = [None] * len(self.mission.threats)
        for j, pose in poses.items():
            is_stale = phase != "over" and now_s > pose.heard_at_s + safety.max_threat_age_s
            threats[j] = {
                "east_m": round(pose.east_m, 2),
                "north_m": round(pose.north_m, 2),
                "course_deg": round(pose.course_deg, 1),
                "active": pose.active and phase != "over",
                "stale": is_stale,
            }
        return {
            "edition": self._edition,  # of the scenery
            "run": self.run and asdict(self.run),
            "phase": phase,
            "run_s": self.run_s,
            "aircraft": [
                each.as_data(now_s, safety.min_battery_percent) for each in self.aircraft.values()
            ],
            "threats": threats,
        }
