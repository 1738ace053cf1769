"""What the aircraft of one flight share."""

import math
from dataclasses import dataclass
from typing import Literal

from ctaa_hil.flight.clock import TeamClock
from ctaa_hil.flight.event_log import EventLog
from ctaa_hil.flight.feed import ThreatFeed
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.mission.model import Mission
from ctaa_hil.scoring.telemetry import TelemetryScorer

ThreatChoice = Literal["auto", "scripted", "feed"]


@dataclass(frozen=True)
class FlightOptions:
    law: LawFactory
    takeoff: bool = False
    shadow: bool = False
    takeoff_head_start_m: float = math.inf  # once higher teammates are this high, it may follow
    warnings: tuple[str, ...] = ()  # to log with those of the pre-flight checks
    shared_start: bool = False  # teammates are flown by other processes
    start_unix_s: float | None = None
    threats: ThreatChoice = "auto"

    def is_alone(self, mission: Mission) -> bool:
        """Whether one aircraft may choose the moment of the start by itself."""
        return len(mission.vehicles) == 1 and not (self.shared_start or self.start_unix_s)


@dataclass(frozen=True)
class FlightContext:
    mission: Mission
    options: FlightOptions
    clock: TeamClock
    scorer: TelemetryScorer
    feed: ThreatFeed
    log: EventLog
