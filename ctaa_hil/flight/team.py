"""What the members of a flight share."""

from dataclasses import dataclass
from typing import Literal

from ctaa_hil.analysis.contest import Contest
from ctaa_hil.flight.clock import TeamClock
from ctaa_hil.flight.feed import ThreatFeed
from ctaa_hil.flight.journal import Journal
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.mission.model import Mission

ThreatSource = Literal["auto", "scripted", "feed"]


@dataclass(frozen=True)
class Orders:
    law: LawFactory
    takeoff: bool = False
    shadow: bool = False
    simulated: bool = False  # this process started the vehicles
    shared_start: bool = False  # teammates are flown by other processes
    start_unix_s: float | None = None
    threats: ThreatSource = "auto"

    def is_alone(self, mission: Mission) -> bool:
        """Whether one aircraft may choose the moment of the start by itself."""
        return len(mission.vehicles) == 1 and not (self.shared_start or self.start_unix_s)


@dataclass(frozen=True)
class Team:
    mission: Mission
    orders: Orders
    clock: TeamClock
    contest: Contest
    feed: ThreatFeed
    journal: Journal
