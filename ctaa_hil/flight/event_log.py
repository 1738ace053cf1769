"""What happened in a flight, for the screen, the result and the run folder."""

import math
from functools import partial
from typing import Any, NamedTuple

from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft_record import add_to_manifest
from ctaa_hil.flight.clock import TeamClock
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.records import NOBODY
from ctaa_hil.scoring.telemetry import TelemetryScorer

_MAX_ENTRIES = 10_000


class LogEntry(NamedTuple):
    clock_s: float
    vehicle: str | None
    kind: str
    text: str


class EventLog:
    def __init__(self, recorder: Recorder, clock: TeamClock) -> None:
        self.entries: list[LogEntry] = []
        self._recorder, self._clock = recorder, clock
        self._in_play: list[bool] = []
        self._warned = False

    def note(self, vehicle: str | None, kind: str, text: str, **facts: Any) -> None:
        entry = LogEntry(round(self._clock.now_s, 3), vehicle, kind, text)
        if len(self.entries) < _MAX_ENTRIES:
            self.entries.append(entry)
        self._recorder.event(entry._asdict() | facts)

    def fact(self, kind: str, **facts: Any) -> None:
        """Something that a replay needs and an operator does not."""
        self._recorder.event({"kind": kind} | facts)

    def aircraft(self, record: dict[str, Any]) -> None:
        self._recorder.write(partial(add_to_manifest, record))

    def keep_recording(self) -> None:
        self._recorder.offer_a_turn()
        if self._recorder.failure and not self._warned:
            self._warned = True
            self.note(None, "recording", f"warning: recording ended: {self._recorder.failure}")

    def tick(self, scorer: TelemetryScorer) -> None:
        engagement, mission = scorer.engagement, scorer.engagement.mission
        if scorer.in_play != self._in_play:
            self._in_play = list(scorer.in_play)
            self.fact("in_play", time_s=engagement.time_s, in_play=self._in_play)
        columns = ["east_m", "north_m", "heading_rad", "speed_mps", "active", "spent", "chasing"]
        for threat, row in zip(
            mission.threats, engagement.threats[columns][0].tolist(), strict=True
        ):
            east_m, north_m, heading_rad, speed_mps, active, spent, n = row
            motion = (east_m, north_m, compass_deg(heading_rad), speed_mps)
            quarry = "" if n == NOBODY else mission.vehicles[n].name
            self._recorder.threat(
                (engagement.time_s, threat.name, *motion, int(active or spent), quarry)
            )

    def decision(
        self,
        time_s: float,
        vehicle: str,
        at: Position,
        wanted: tuple[float, float],
        score: Any,
        sent: bool,
    ) -> None:
        values = (
            *(at.east_m, at.north_m, at.height_m, compass_deg(at.course_rad), at.speed_mps),
            *(-math.degrees(at.turn_rate_rps), compass_deg(wanted[0]), -math.degrees(wanted[1])),
            *(float(score["margin_m"]), float(score["risk"])),
        )
        cells = (round(value, 3) if math.isfinite(value) else "" for value in values)
        self._recorder.decision((round(time_s, 3), vehicle, *cells, int(sent)))
