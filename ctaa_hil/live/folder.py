"""Feeds the live map from a run's folder, or from the newest run of a sortie."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil.live.pursuers import poses_at_start
from ctaa_hil.live.results import RunTry, listed, planned_conditions
from ctaa_hil.live.scene import Scene, ThreatPose
from ctaa_hil.replay.progress import read_try
from ctaa_hil.run import layout
from ctaa_hil.run.growing import GrowingRun, ThreatSighting, is_being_written, newest_run
from ctaa_hil.run.orders import read_orders, skips_in
from ctaa_hil.run.sortie import runs_in, try_number
from ctaa_hil.run.sortie_manifest import read_sortie_manifest

_LOOK_PERIOD_S = 0.1  # how often to look for a newer run
_LAST_WORDS_S = 1.0  # the longest wait for a run's files to end, once the next run has begun


class FolderSource:
    """Builds the live map's scene from a run's files, as they are being written."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._run: _ShownRun | None = None
        self._recorded: dict[Path, RunTry | None] = {}  # by each run's folder
        self._results: list[RunTry] = []  # with each skip in its place
        self._total_runs = 1
        self._looked_at_s = self._was_newest_at_s = -math.inf

    @property
    def scene(self) -> Scene | None:
        return self._run.scene if self._run else None

    def step(self) -> None:
        if self._run and self._run.files.is_replaced:
            self._run, self._recorded, self._results, self._total_runs = None, {}, [], 1
        # Asked before reading, so that the read then takes in the last of the run.
        is_whole = self._run is None or self._run.files.is_whole
        if self._run:
            self._run.read()
        now_s = time.monotonic()
        if now_s < self._looked_at_s + _LOOK_PERIOD_S:
            return
        self._looked_at_s, newest = now_s, newest_run(self._folder)
        self._read_results()
        if self._run and self._run.files.folder == newest:
            self._was_newest_at_s = now_s
            self._run.is_closed = is_whole and newest in self._recorded
        elif newest and (is_whole or now_s > self._was_newest_at_s + _LAST_WORDS_S):
            self._run, self._was_newest_at_s = _ShownRun(GrowingRun(newest), self.scene), now_s
            if sortie := read_sortie_manifest(self._folder):
                self._total_runs = len(sortie.runs)
            self._run.read()

    def as_data(self) -> dict[str, Any]:
        if (run := self._run) is None:
            state = "It is empty" if self._folder.is_dir() else "There is no such folder yet"
            return {
                "notes": [f"Waiting for a flight to begin in {self._folder.absolute()}. {state}."]
            }
        scene = run.scene
        poses = run.recorded or run.at_start | scene.traffic
        data = scene.as_data(
            time.monotonic(), poses, self._results, self._total_runs, run.is_closed
        )
        return data | {"notes": [], "conditions": run.conditions, "run_name": run.files.run_name}

    def _read_results(self) -> None:
        """A try with no result is scored once its writer has died."""
        runs = runs_in(self._folder) or [self._folder]
        for folder in set(runs) - self._recorded.keys():
            if (folder / layout.RESULT).exists() or not is_being_written(folder):
                with suppress(BadInput):
                    if tried := read_try(folder):
                        is_listed = tried.was_flown or folder == self._folder
                        self._recorded[folder] = listed(tried) if is_listed else None
        placed = [(try_number(k), False, v) for k, v in self._recorded.items() if v]
        skips = skips_in(read_orders(self._folder))
        placed += [(n, True, RunTry(run, skipped=True)) for n, run in skips]
        self._results = [each[2] for each in sorted(placed, key=lambda each: each[:2])]


class _ShownRun:
    """One run's files, and the scene that is built from them."""

    def __init__(self, files: GrowingRun, earlier: Scene | None) -> None:
        self.files, self.scene = files, Scene(files.mission, earlier)
        self.at_start = poses_at_start(files.mission)
        self.conditions = planned_conditions(files.mission)
        self.recorded: dict[int, ThreatPose] = {}
        self.is_closed = False  # it has its result, all of it has been read, and no run follows

    def read(self) -> None:
        for packet, heard_at_s in self.files.take_packets():
            self.scene.hear(packet, heard_at_s)
        for seen in self.files.take_sightings():
            if seen.is_present or seen.j in self.recorded:
                self.recorded[seen.j] = self._pose(seen)

    def _pose(self, seen: ThreatSighting) -> ThreatPose:
        # threats.csv still has a pursuer as present after the capture that spends it.
        said = self.scene.outcomes.values()
        is_spent = f"captured by {self.scene.mission.threats[seen.j].name}" in said
        is_active = seen.is_present and not is_spent
        return ThreatPose(seen.east_m, seen.north_m, seen.course_deg, is_active, seen.written_at_s)
