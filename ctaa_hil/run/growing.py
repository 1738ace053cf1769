"""Follows a run's folder while its recorder is still writing it."""

import csv
import fcntl
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.codec import MAGIC_V1, MAGIC_V2, Packet, Parser
from autopilot_bridge.signing import SIGNATURE_SIZE
from ctaa_hil import folders
from ctaa_hil.mission.files import load_mission
from ctaa_hil.run import layout
from ctaa_hil.run.record import RunMetadata
from ctaa_hil.run.sortie import is_sortie, runs_in

_STAMP_SIZE = 8


class ThreatSighting(NamedTuple):
    """One row of threats.csv."""

    j: int  # the threat's place in the mission's list
    east_m: float
    north_m: float
    course_deg: float
    is_present: bool
    written_at_s: float


class GrowingRun:
    """Each `take` method returns what is new. Its times are on this computer's monotonic clock."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._made = folder, _identity(folder / layout.MISSION)
        self.mission = load_mission(folder / layout.MISSION)
        self._metadata: RunMetadata | None = None
        self._tlog, self._threats = _Tail(folder / layout.TLOG), _Tail(folder / layout.THREATS)
        self._index_by_name = {
            folders.as_text(each.name): j for j, each in enumerate(self.mission.threats)
        }

    @property
    def is_whole(self) -> bool:
        """Whether the recorder has written all that it will."""
        return (self.folder / layout.RESULT).exists()

    @property
    def is_replaced(self) -> bool:
        """Whether the folder has been deleted, and perhaps flown into again."""
        return _identity(self.folder / layout.MISSION) != self._made

    @property
    def run_name(self) -> str:
        self._metadata = self._metadata or RunMetadata.read(self.folder / layout.MANIFEST)
        return (self._metadata and self._metadata.run_name) or ""

    def take_packets(self) -> list[tuple[Packet, float]]:
        """Each packet, with the time at which it was heard."""
        if not (written_at_s := self._tlog.read_more()):
            return []
        records = list(_take_records(self._tlog.unused))
        # Only the last packet of a backlog is as new as the write. The stamps date the others.
        return [
            (packet, written_at_s - max(records[-1][0] - stamp_s, 0.0))
            for stamp_s, packet in records
        ]

    def take_sightings(self) -> list[ThreatSighting]:
        if not (written_at_s := self._threats.read_more()):
            return []
        size, found = self._threats.unused.rfind(b"\n") + 1, []
        for line in self._threats.unused[:size].decode("utf-8", "replace").splitlines():
            with suppress(ValueError, KeyError, csv.Error):  # the header, or a damaged line
                _, name, east, north, heading, _, present, _, *_ = next(csv.reader([line]))
                east_m, north_m, course_deg = float(east), float(north), float(heading)
                if math.isfinite(east_m + north_m + course_deg):
                    j, is_present = self._index_by_name[name], present == "1"
                    found.append(
                        ThreatSighting(j, east_m, north_m, course_deg, is_present, written_at_s)
                    )
        del self._threats.unused[:size]
        return found


def is_being_written(run: Path) -> bool:
    """Its recorder holds a lock on its tlog."""
    try:
        with (run / layout.TLOG).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return True
    return False


def newest_run(folder: Path) -> Path | None:
    """The newest run that has begun in a sortie's folder, or the folder itself if it is a run's."""
    newest_first = reversed([folder, *runs_in(folder)])
    return next((each for each in newest_first if (each / layout.MISSION).is_file()), None)


def can_hold_a_flight(folder: Path) -> bool:
    """Whether a flight has been recorded in it, or still could be: `fly` needs an empty one."""
    if not folder.is_dir() or is_sortie(folder) or (folder / layout.TLOG).exists():
        return True
    return all(each.name == "ardupilot" or each.name.startswith(".") for each in folder.iterdir())


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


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
        age_s = max(time.time() - status.st_mtime, 0.0) if was_there else 0.0
        return time.monotonic() - age_s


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
