"""Threats from ADSB_VEHICLE reports, such as `sitl threats` publishes."""

import math
from collections.abc import Callable

from autopilot_bridge.codec import Packet
from autopilot_bridge.traffic import Traffic, read_traffic
from ctaa_hil.flight.team.own_pursuers import OwnPursuers
from ctaa_hil.mission.model import Mission
from ctaa_hil.mission.traffic import JUDGING_SQUAWK, captive_sysid, threat_index
from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import ThreatMotion


class FedThreat:
    """One threat's newest report, carried forward in a straight line."""

    def __init__(self, script: ThreatMotion | None, max_age_s: float) -> None:
        self.script = script  # used in place of the feed, where there is one
        self.report: Traffic | None = None
        self.seen_at_s = -math.inf
        self.start_s = 0.0  # of the mission, on the clock that times the reports
        self._max_age_s = max_age_s

    def hear(self, report: Traffic, now_s: float) -> None:
        last = self.report
        # ArduPilot re-sends its traffic list with the age unchanged. That is not news.
        if last is None or report != last or not report.speed_mps:
            self.report, self.seen_at_s = report, now_s - report.age_s

    def is_stale(self, now_s: float) -> bool:
        return self.script is None and now_s - self.seen_at_s > self._max_age_s

    @property
    def is_judged_by_sender(self) -> bool:
        report = None if self.script else self.report
        return bool(report and report.simulated and report.squawk == JUDGING_SQUAWK)

    @property
    def captive_sysid(self) -> int | None:
        return captive_sysid(self.report) if self.report else None

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        if self.script:
            self.script.move(time_s, step_s, poses, aircraft, in_zone)
            return
        report, now_s = self.report, self.start_s + time_s
        poses["active"] = not self.is_stale(now_s) and self.captive_sysid is None
        if report:
            poses["age_s"] = round(max(now_s - self.seen_at_s, 0.0), 3)
            flown_m = report.speed_mps * min(now_s - self.seen_at_s, self._max_age_s)
            poses["east_m"] = report.east_m + flown_m * math.cos(report.heading_rad)
            poses["north_m"] = report.north_m + flown_m * math.sin(report.heading_rad)
            poses["heading_rad"], poses["speed_mps"] = report.heading_rad, report.speed_mps


class ThreatFeed:
    """The mission's threats, each placed by ADS-B reports or else by its script."""

    def __init__(
        self,
        mission: Mission,
        scripts: list[ThreatMotion | None],
        own_pursuers: OwnPursuers,
        clock: Callable[[], float],
    ) -> None:
        self.own_pursuers = own_pursuers
        self.threats = [FedThreat(each, mission.safety.max_threat_age_s) for each in scripts]
        self._mission, self._frame, self._clock = mission, mission.frame, clock

    def hear(self, packet: Packet) -> None:
        traffic = read_traffic(packet.fields(), self._frame)
        if traffic and (j := threat_index(self._mission, traffic)) is not None:
            self.threats[j].hear(traffic, self._clock())

    def replace_scripts(self) -> None:
        for threat in self.threats:
            threat.script = None

    @property
    def hears_all(self) -> bool:
        return bool(self.threats) and all(threat.report for threat in self.threats)

    @property
    def is_stale(self) -> bool:
        now_s = self._clock()
        return any(threat.is_stale(now_s) for threat in self.threats)
