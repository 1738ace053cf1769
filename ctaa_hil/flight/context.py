"""What the aircraft of one run share."""

import math
from dataclasses import dataclass
from typing import Literal

from ctaa_hil.flight.assignment import Assignment, assignments
from ctaa_hil.flight.team.clock import TeamClock
from ctaa_hil.flight.team.feed import ThreatFeed
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import FLYING
from ctaa_hil.run.announcements import AnnouncedRun, Announcement
from ctaa_hil.run.events import State
from ctaa_hil.run.log import RunLog
from ctaa_hil.run.pulse import Pulse
from ctaa_hil.scoring.telemetry import TelemetryScorer

ThreatChoice = Literal["auto", "scripted", "feed"]


@dataclass(frozen=True)
class FlightOptions:
    """How a run is to be flown, beyond what its mission says."""

    law: ChosenLaw
    takeoff: bool = False
    shadow: bool = False
    calibrates: bool = False  # stepped turns are flown, and no run
    has_pilot: bool = True  # who works the engage switch, and must hear our calls
    takeoff_head_start_m: float = math.inf  # how high an aircraft climbs before the next takes off
    notes: tuple[Announcement | str, ...] = ()  # to log before the pre-flight checks
    start_unix_s: float | None = None
    threats: ThreatChoice = "auto"
    run: AnnouncedRun | None = None  # the run's place in a sortie
    hands_back: bool = True  # after the outcome. Otherwise the aircraft goes back to its line-up
    other_missions: tuple[Mission, ...] = ()  # of the sortie, for the pre-flight checks

    def assignments(self, mission: Mission) -> list[Assignment]:
        return assignments(mission, self.takeoff, bool(self.start_unix_s), self.has_pilot)


@dataclass(frozen=True)
class FlightContext:
    """One run's mission, clock, score and record. Each run of a sortie has a new one."""

    mission: Mission
    options: FlightOptions
    clock: TeamClock
    scorer: TelemetryScorer
    feed: ThreatFeed
    log: RunLog

    @property
    def run(self) -> AnnouncedRun:
        return self.options.run or AnnouncedRun(1, 1, self.mission.guidance.law)

    def pulse(self, n: int, state: State) -> Pulse:
        is_on_run = self.clock.mission_s >= 0 and self.scorer.outcome(n) == FLYING
        run_s = round(self.clock.mission_s) if is_on_run else None
        return Pulse(state, self.options.shadow, self.run.number, run_s)
