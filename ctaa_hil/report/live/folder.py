"""Follows a run folder, or the newest run of a sortie, as its recorder writes it."""

import csv
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from autopilot_bridge.codec import MAGIC_V1, MAGIC_V2, Packet, Parser
from autopilot_bridge.signing import SIGNATURE_SIZE
from ctaa_hil import folders
from ctaa_hil.mission.files import load_mission
from ctaa_hil.report.live.pursuers import poses_at_start
from ctaa_hil.report.live.scene import Scene, ThreatPose

_STAMP_SIZE = 8
_LOOK_PERIOD_S = 0.1  # for a newer run
_LAST_WORDS_S = 1.0  # for a run to be written out after the next has begun, unless it was killed


class FolderSource:
    def __init__(self, folder: Path) -> None:
        self.scene: Scene | None = None
        self._folder = folder
        self._run: _RunFiles | None = None
        self._looked_at_s = self._was_newest_at_s = -math.inf

    def step(self) -> None:
        if self._run:
            self._run.read()
        if time.monotonic() < self._looked_at_s + _LOOK_PERIOD_S:
            return
        self._looked_at_s = time.monotonic()
        newest_first = reversed([self._folder, *folders.runs_in(self._folder)])
        newest = next((each for each in newest_first if (each / folders.MISSION).is_file()), None)
        if newest and not (self._run and self._run.folder == newest) and self._has_read_all():
            self.scene = Scene(load_mission(newest / folders.MISSION), self.scene)
            self._run = _RunFiles(newest, self.scene)
            self._run.read()
        if self._run and self._run.folder == newest:
            self._was_newest_at_s = time.monotonic()

    def _has_read_all(self) -> bool:
        if self._run is None:
            return True
        is_whole = (self._run.folder / folders.RESULT).exists()
        self._run.read()
        return is_whole or time.monotonic() > self._was_newest_at_s + _LAST_WORDS_S

    def as_data(self) -> dict[str, Any]:
        if not (self.scene and self._run):
            return {"notes": [f"Waiting for a flight to begin in {self._folder.absolute().name}."]}
        poses = self._run.recorded or self._run.at_start | self.scene.traffic
        return self.scene.as_data(time.monotonic(), poses) | {"notes": []}


class _RunFiles:
    def __init__(self, folder: Path, scene: Scene) -> None:
        self.folder, self._scene = folder, scene
        self.at_start = poses_at_start(scene.mission)
        self.recorded: dict[int, ThreatPose] = {}
        self._tlog, self._threats = _Tail(folder / folders.TLOG), _Tail(folder / folders.THREATS)
        self._numbers = {
            folders.as_text(each.name): j for j, each in enumerate(scene.mission.threats)
        }

    def read(self) -> None:
        if written_at_s := self._tlog.read_more():
            records = list(_take_records(self._tlog.unused))
            for stamp_s, packet in records:
                # Of a backlog, only the end is new.
                self._scene.hear(packet, written_at_s - max(records[-1][0] - stamp_s, 0.0))
        if written_at_s := self._threats.read_more():
            size = self._threats.unused.rfind(b"\n") + 1
            for line in self._threats.unused[:size].decode("utf-8", "replace").splitlines():
                with suppress(ValueError, KeyError, csv.Error):  # the header, or a damaged line
                    self._note_threat(next(csv.reader([line])), written_at_s)
            del self._threats.unused[:size]

    def _note_threat(self, row: list[str], at_s: float) -> None:
        _, name, east, north, heading, _, present, _ = row
        east_m, north_m, course_deg = float(east), float(north), float(heading)
        j, is_present = self._numbers[name], present == "1"
        if math.isfinite(east_m + north_m + course_deg) and (is_present or j in self.recorded):
            outcomes = (each.outcome for each in self._scene.aircraft.values())
            is_spent = any(
                _names_captor(each, self._scene.mission.threats[j].name) for each in outcomes
            )
            self.recorded[j] = ThreatPose(
                east_m, north_m, course_deg, is_present and not is_spent, at_s
            )


def _names_captor(outcome: str, name: str) -> bool:
    """threats.csv still has a pursuer as present after the capture that spends it."""
    return outcome.endswith(f"captured by {name}")


class _Tail:
    """The growing end of a file, which need not exist yet."""

    def __init__(self, path: Path) -> None:
        self.unused = bytearray()
        self._path, self._size = path, 0

    def read_more(self) -> float | None:
        """When the new bytes were written, on the monotonic clock, if there are any."""
        try:
            status = self._path.stat()
            if status.st_size <= self._size:
                return None
            with self._path.open("rb") as file:
                file.seek(self._size)
                self.unused += file.read()
                was_there, self._size = not self._size, file.tell()
        except FileNotFoundError:
            return None
        # The file's own time may be another computer's, so it is used only for what we missed.
        return time.monotonic() - max(time.time() - status.st_mtime, 0.0) * was_there


def _take_records(data: bytearray) -> Iterator[tuple[float, Packet]]:
    """The whole records of a tlog, with their stamps. It leaves in `data` any part of one."""
    at = 0
    while len(data) >= (start := at + _STAMP_SIZE) + 3:
        magic, length, flags = data[start : start + 3]
        size = length + (12 + SIGNATURE_SIZE * (flags & 1) if magic == MAGIC_V2 else 8)
        is_frame = magic in (MAGIC_V1, MAGIC_V2)
        if is_frame and start + size > len(data):
            break
        if is_frame and (packets := Parser().feed(bytes(data[start : start + size]))):
            yield int.from_bytes(data[at:start], "big") / 1e6, packets[0]
            at = start + size
        else:
            at += 1
    del data[:at]
