"""Reads a run's folder back, even one whose writer was killed. It never runs any code."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil import folders
from ctaa_hil.mission.files import load_mission
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import NOBODY, Array
from ctaa_hil.run import layout, migration
from ctaa_hil.run.layout import RunManifest
from ctaa_hil.run.record import RunRecord, Start, parse_entry
from ctaa_hil.run.result import RunResult
from ctaa_hil.scoring.telemetry import TICK_S

_USE_THE_TLOG = f"replay {layout.TLOG} with --mission"


class RecordedThreat:
    """Plays back one threat from threats.csv, a row for each tick."""

    def __init__(self, rows: list[list[float]]) -> None:
        self.ticks = len(rows)
        self._rows = iter(rows)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        fields = ["east_m", "north_m", "heading_rad", "speed_mps", "active", "chasing", "age_s"]
        for name, value in zip(fields, next(self._rows), strict=True):
            poses[name] = value


@dataclass
class RunFolder:
    path: Path
    manifest: RunManifest
    mission: Mission
    record: RunRecord
    stored_result: RunResult | None  # None if the flight did not end in good order

    @property
    def identity(self) -> str:
        """The same for a copy of this folder, and for no other run."""
        return repr((self.manifest, self.mission, self.record.start))

    def read_threats(self) -> list[RecordedThreat]:
        names = [folders.as_text(vehicle.name) for vehicle in self.mission.vehicles]
        tables: dict[str, list[list[float]]] = {
            folders.as_text(threat.name): [] for threat in self.mission.threats
        }
        path = self.path / layout.THREATS
        tick_s = start.tick_s if (start := self.record.start) else TICK_S
        lines = _whole_lines(path)
        if self.manifest.format == 1:
            lines = migration.threat_lines_from_1(lines)
        reader = csv.reader(lines)
        try:
            next(reader, None)
            for time_s, name, *numbers, quarry, age in reader:
                east_m, north_m, heading_deg, speed_mps, present = map(float, numbers)
                chasing = names.index(quarry) if quarry else NOBODY
                row = [east_m, north_m, from_compass_rad(heading_deg), speed_mps, present, chasing]
                if not abs(float(time_s) - len(tables[name]) * tick_s) < tick_s / 2:
                    raise ValueError
                tables[name].append(np.asarray_chkfinite([*row, float(age)]).tolist())
        except (csv.Error, ValueError, KeyError):
            raise BadInput(
                f"{path}, line {reader.line_num}: this row is damaged, or an earlier one missing. "
                f"Restore the file, or {_USE_THE_TLOG}."
            ) from None
        return [RecordedThreat(rows) for rows in tables.values()]

    def require_agreement(self, replayed: RunResult) -> None:
        """Raises BadInput if result.json shows that part of the other files has been lost."""
        stored = self.stored_result
        if stored is None or stored.recording_failed:
            return
        outcomes = ([each.outcome for each in result.vehicles] for result in (stored, replayed))
        # A point mass's tlog is rounded to a centimetre, which can change a narrow outcome.
        is_rounded = stored.backend in ("unicycle", "twin")
        has_lost_outcome = next(outcomes) != next(outcomes) and not is_rounded
        has_lost_flaw = stored.valid is False and replayed.valid
        if has_lost_outcome or has_lost_flaw or not self.record.is_over:
            raise BadInput(
                f"{self.path}: its files do not add up to the outcome in {layout.RESULT}, so one "
                f"is cut short or changed. Restore it, or {_USE_THE_TLOG}."
            )


def is_run_folder(path: Path) -> bool:
    return (path / layout.MANIFEST).is_file()


def log_of(path: Path) -> Path:
    """The tlog of a run folder. Any other path is taken to be a log itself."""
    return path / layout.TLOG if is_run_folder(path) else path


def has_started(path: Path) -> bool:
    """Whether the folder's record or its result shows that the mission began."""
    if (stored := read_result(path)) and stored.started:
        return True
    return is_run_folder(path) and any(
        isinstance(parse_entry(line), Start) for line in _whole_lines(path / layout.EVENTS)
    )


def read_result(path: Path) -> RunResult | None:
    """The result that the flight wrote. None if it is missing or damaged."""
    return RunResult.read(path / layout.RESULT)


def read_run_folder(path: Path) -> RunFolder:
    manifest = RunManifest.read(path / layout.MANIFEST)
    if manifest is None or not 1 <= manifest.format <= layout.RUN_FORMAT:
        raise BadInput(
            f"{path / layout.MANIFEST}: not format 1 to {layout.RUN_FORMAT}. A later one "
            f"needs a newer ctaa-hil. If this file is damaged, {_USE_THE_TLOG}."
        )
    lines, mission = _whole_lines(path / layout.EVENTS), load_mission(path / layout.MISSION)
    if manifest.format == 1:
        lines = migration.event_lines_from_1(lines)
    record = RunRecord(manifest, list(filter(None, map(parse_entry, lines))))
    stored = read_result(path)
    if manifest.format == 1:
        record = migration.record_from_1(path, manifest, record, mission, stored)
    return RunFolder(path, manifest, mission, record, stored)


def _whole_lines(path: Path) -> list[str]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        return text.partition("\0")[0].split("\n")[:-1]  # a power cut can leave zeros at the end
    except OSError as error:
        raise BadInput(
            f"{path}: {error.strerror}. Replay the tlog with --mission instead."
        ) from None
