"""Keeps the record of a run as it is flown, and passes everything on to its recorder."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.state import Position
from ctaa_hil.guidance.user import Steering
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import NOBODY, ScoreRecord
from ctaa_hil.run.announcements import Alert, Announcement, Remark
from ctaa_hil.run.decisions import Logged
from ctaa_hil.run.events import Event, Figures, State
from ctaa_hil.run.judge import judge
from ctaa_hil.run.record import Entry, EventNote, InPlay, Note, RunMetadata, RunOver, RunRecord
from ctaa_hil.run.recorder import Recorder
from ctaa_hil.run.result import RunResult
from ctaa_hil.scoring.telemetry import TelemetryScorer

_THREAT_FIELDS = [
    "east_m",
    "north_m",
    "heading_rad",
    "speed_mps",
    "active",
    "spent",
    "chasing",
    "age_s",
]


@dataclass
class FinishedRun:
    """A run that has been flown: its folder, its result, and any trouble in writing them."""

    folder: Path
    result: RunResult
    warnings: list[str] = field(default_factory=list)


class RunLog:
    def __init__(
        self,
        folder: Path | None,
        mission: Mission,
        metadata: RunMetadata,
        now_s: Callable[[], float] = lambda: 0.0,
    ) -> None:
        """With no folder, the record is kept only in memory. `now_s` times the notes."""
        self.record = RunRecord(metadata)
        self.recorder = Recorder(folder, mission, metadata)
        self._mission, self._now_s = mission, now_s
        self._in_play: list[bool] = []
        self._has_warned = self._has_ended = False

    def add(self, entry: Entry) -> None:
        self.record.entries.append(entry)
        self.recorder.add_entry(entry)

    def note(self, vehicle: str | None, kind: str, said: Announcement | str) -> None:
        self.add(Note(**self._note_fields(vehicle, kind, said)))

    def event(
        self, vehicle: str, event: Event, state: State, figures: Figures, said: Announcement
    ) -> None:
        kept: Figures = {
            name: value if isinstance(value, str) else round(value, 3)
            for name, value in figures.items()
            if isinstance(value, str) or math.isfinite(value)
        }
        fields = self._note_fields(vehicle, event.kind, said)
        self.add(EventNote(state=state, figures=kept, **fields))

    def _note_fields(
        self, vehicle: str | None, kind: str, said: Announcement | str
    ) -> dict[str, Any]:
        said = Remark(said) if isinstance(said, str) else said
        shown = {"text": said.words, "is_warning": said.is_warning}
        return {"clock_s": round(self._now_s(), 3), "vehicle": vehicle, "kind": kind, **shown}

    def end_run(self) -> None:
        """Records that the run is over. Only the first call counts."""
        if not self._has_ended:
            self._has_ended = True
            self.add(RunOver())

    def keep_recording(self) -> None:
        """Lets the recorder write, and warns once if it has failed."""
        self.recorder.offer_a_turn()
        if self.recorder.failure and not self._has_warned:
            self._has_warned = True
            self.note(None, "recording", Alert(f"recording ended: {self.recorder.failure}"))

    def tick(self, scorer: TelemetryScorer) -> None:
        """Records who was scored at the scorer's last tick, and where each threat was."""
        engagement, mission = scorer.engagement, self._mission
        if scorer.in_play != self._in_play:
            self._in_play = list(scorer.in_play)
            self.add(InPlay(time_s=engagement.time_s, in_play=self._in_play))
        rows = engagement.threats[_THREAT_FIELDS][0].tolist()
        for threat, row in zip(mission.threats, rows, strict=True):
            east_m, north_m, heading_rad, speed_mps, active, spent, n, age_s = row
            motion = (east_m, north_m, compass_deg(heading_rad), speed_mps)
            quarry = "" if n == NOBODY else mission.vehicles[n].name
            self.recorder.add_threat(
                (engagement.time_s, threat.name, *motion, int(active or spent), quarry, age_s)
            )

    def decision(
        self,
        time_s: float,
        vehicle: str,
        at: Position,
        wanted: Steering,
        score: ScoreRecord,
        sent: bool,
        logged: Logged,
    ) -> None:
        values = (
            *(at.east_m, at.north_m, at.height_m, compass_deg(at.course_rad), at.speed_mps),
            -math.degrees(at.turn_rate_rps),
            *(compass_deg(wanted.course_rad), -math.degrees(wanted.turn_rate_rps)),
            *(float(score.margin_m), float(score.risk)),
        )
        cells = (round(value, 3) if math.isfinite(value) else "" for value in values)
        self.recorder.add_decision((round(time_s, 3), vehicle, *cells, int(sent)), logged)

    def allow_for_lost_record(self, result: RunResult) -> None:
        """If the recording has failed, judges the run by what was saved, as a replay will."""
        recorder = self.recorder
        result.recording_failed = recorder.failure or None
        if recorder.failure:
            saved = RunRecord(self.record.metadata, self.record.entries[: recorder.saved_entries])
            result.set_verdict(judge(self._mission, result.score, saved))

    def conclude(self, run: FinishedRun) -> None:
        """Waits for the disk, and writes the result. A full disk only adds to `run.warnings`."""
        self.recorder.close()
        self.allow_for_lost_record(run.result)
        if failure := self.recorder.failure:
            run.warnings.append(f"the recording in {run.folder} is cut short: {failure}")
        try:
            self.recorder.write_result(run.result)
        except OSError as error:
            run.warnings.append(f"could not write to {run.folder}: {error.strerror}")
