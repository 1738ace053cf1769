"""Reads a run folder back, even one whose writer was killed. It never runs any code."""

import csv
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil import folders
from ctaa_hil.announcements import announced_run
from ctaa_hil.mission.files import load_mission
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import NOBODY, Array
from ctaa_hil.scoring.telemetry import TICK_S


class EventLine(BaseModel):
    """One line of events.jsonl."""

    model_config = ConfigDict(allow_inf_nan=False)

    kind: str
    clock_s: float = 0.0
    vehicle: str | None = None
    text: str = ""
    start_clock_s: float = 0.0
    clock_offsets_s: dict[int, float] = {}
    tick_s: float = Field(default=TICK_S, ge=1e-3)
    time_s: float = 0.0
    in_play: list[bool] = []
    index: int = 0
    outcome: str = ""
    captor: int = NOBODY


@dataclass
class RunFolder:
    path: Path
    mission: Mission
    lines: list[EventLine]
    result: dict[str, Any]  # empty if the flight did not end in good order

    @property
    def start(self) -> EventLine | None:
        return next((line for line in self.lines if line.kind == "start"), None)

    @property
    def heading(self) -> dict[str, Any]:
        """The keys of a result that were known beforehand, and so outlive a killed writer."""
        known = {"backend": folders.read_json(self.path / folders.MANIFEST).get("backend")}
        said = (announced_run(f"CTAA {line.text}") for line in self.lines if line.kind == "run")
        with suppress(LookupError, TypeError, StopIteration):
            number = next(filter(None, said)).number
            planned = folders.read_json(self.path.parent / folders.SORTIE)["runs"][number - 1]
            known |= {
                "run": number,
                "run_name": planned["name"],
                "law_source": planned["law_source"],
            }
        return known

    @property
    def identity(self) -> str:
        """The same for a copy of this folder, and for no other run."""
        return repr((folders.read_json(self.path / folders.MANIFEST), self.mission, self.start))

    def recorded_threats(self) -> list["RecordedThreat"]:
        names = [folders.as_text(vehicle.name) for vehicle in self.mission.vehicles]
        tables: dict[str, list[list[float]]] = {
            folders.as_text(threat.name): [] for threat in self.mission.threats
        }
        path = self.path / folders.THREATS
        tick_s = self.start.tick_s if self.start else TICK_S
        reader = csv.reader(_whole_lines(path))
        try:
            for time_s, name, *numbers, quarry in islice(reader, 1, None):
                east_m, north_m, heading_deg, speed_mps, present = map(float, numbers)
                chasing = names.index(quarry) if quarry else NOBODY
                row = [east_m, north_m, from_compass_rad(heading_deg), speed_mps, present, chasing]
                if not abs(float(time_s) - len(tables[name]) * tick_s) < tick_s / 2:
                    raise ValueError
                tables[name].append(np.asarray_chkfinite(row).tolist())
        except (csv.Error, ValueError, KeyError):
            raise BadInput(
                f"{path}, line {reader.line_num}: this row is damaged, or an earlier one missing. "
                f"Restore the file, or replay {folders.TLOG} with --mission."
            ) from None
        return [RecordedThreat(rows) for rows in tables.values()]

    def require_same_outcomes(self, verdict: dict[str, Any]) -> None:
        """A flight that ended in good order says how. If its record does not, part is lost."""
        stored = self.result.get("vehicles")
        if self.result.get("recording_failed") or not isinstance(stored, list):
            return
        flown = [each.get("outcome") if isinstance(each, dict) else None for each in stored]
        if flown != [each["outcome"] for each in verdict["vehicles"]]:
            raise BadInput(
                f"{self.path}: its files do not add up to the outcome in {folders.RESULT}, so one "
                f"is cut short or changed. Restore it, or replay {folders.TLOG} with --mission."
            )


class RecordedThreat:
    """Plays back one threat, a row a tick."""

    def __init__(self, rows: list[list[float]]) -> None:
        self.ticks = len(rows)
        self._rows = iter(rows)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        fields = ["east_m", "north_m", "heading_rad", "speed_mps", "active", "chasing"]
        for name, value in zip(fields, next(self._rows), strict=True):
            poses[name] = value


def is_run_folder(path: Path) -> bool:
    return (path / folders.MANIFEST).is_file()


def is_sortie(path: Path) -> bool:
    return (path / folders.SORTIE).is_file()


def started_runs(sortie: Path) -> list[Path]:
    if folders.read_json(sortie / folders.SORTIE).get("format") != folders.SORTIE_FORMAT:
        raise BadInput(
            f"{sortie / folders.SORTIE}: not format {folders.SORTIE_FORMAT}. A later one needs a "
            "newer ctaa-hil. If this file is damaged, name the run folders themselves."
        )
    numbered = folders.runs_in(sortie)
    renamed = sorted(set(filter(is_run_folder, sortie.iterdir())) - set(numbered))
    # One whose result says that it started is refused later if its events are lost.
    runs = [
        run
        for run in numbered + renamed
        if has_started(run) or folders.read_json(run / folders.RESULT).get("started")
    ]
    if not runs:
        raise BadInput(f"{sortie}: no run of this sortie has started, so there is none to compare.")
    return runs


def has_started(run: Path) -> bool:
    return is_run_folder(run) and any(line.kind == "start" for line in _event_lines(run))


def _event_lines(run: Path) -> list[EventLine]:
    lines = []
    for text in _whole_lines(run / folders.EVENTS):
        with suppress(ValidationError):
            lines.append(EventLine.model_validate_json(text))
    return lines


def read_run_folder(path: Path) -> RunFolder:
    if folders.read_json(path / folders.MANIFEST).get("format") != folders.RUN_FORMAT:
        raise BadInput(
            f"{path / folders.MANIFEST}: not format {folders.RUN_FORMAT}. A later one needs "
            f"a newer ctaa-hil. If this file is damaged, replay {folders.TLOG} with --mission."
        )
    lines, mission = _event_lines(path), load_mission(path / folders.MISSION)
    return RunFolder(path, mission, lines, folders.read_json(path / folders.RESULT))


def _whole_lines(path: Path) -> list[str]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        return text.partition("\0")[0].split("\n")[:-1]  # a power cut can leave zeros at the end
    except OSError as error:
        raise BadInput(
            f"{path}: {error.strerror}. Replay the tlog with --mission instead."
        ) from None
