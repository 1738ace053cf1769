"""Writes a run's folder from its own thread, so that a slow or full disk cannot hold the loop."""

import fcntl
import os
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, TypeVar

from ctaa_hil import folders
from ctaa_hil.mission.files import mission_text
from ctaa_hil.mission.model import Mission
from ctaa_hil.provenance import made_by
from ctaa_hil.run import layout
from ctaa_hil.run.decisions import Cells, DecisionTable, Logged, csv_lines
from ctaa_hil.run.layout import AircraftReading, equipment_for
from ctaa_hil.run.record import Entry, RunMetadata, entry_line
from ctaa_hil.run.result import RunResult

_FLUSH_PERIOD_S = 0.2
_LATEST_FLUSH_S = 0.5
_SYNC_EVERY = 5  # flushes
_MAX_BACKLOG = 500_000  # items for one file
_CLOSE_LIMIT_S = 10.0

Item = TypeVar("Item")


class Recorder:
    """Each `add` method only puts its item in a queue. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None, mission: Mission, metadata: RunMetadata) -> None:
        self.folder = folder
        self.failure = ""  # why the recording has ended, if it has
        self.has_flight = False  # an aircraft has been armed, after the pre-flight checks
        self.saved_entries = 0  # how many have reached the file
        self._mission, self._metadata = mission, metadata
        self._created = datetime.now(UTC).isoformat(timespec="seconds")
        self._make_queues(_MAX_BACKLOG if folder else 0)
        self._closing = False
        self._wake = threading.Event()
        self._woken_at_s = 0.0
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add_frames(self, unix_s: float, frames: list[bytes]) -> None:
        self._packets.append((unix_s, frames))

    def add_entry(self, entry: Entry) -> None:
        self._entries.append(entry)

    def add_threat(self, row: Cells) -> None:
        self._threats.append(row)

    def add_decision(self, row: Cells, logged: Logged) -> None:
        self._decisions.append((row, logged))

    def add_aircraft(self, aircraft: list[AircraftReading]) -> None:
        self._readings.append(aircraft)

    def add_file(self, name: str, text: str) -> None:
        self._files.append((name, text))

    def offer_a_turn(self) -> None:
        """Wakes the writer. Call it just before the loop waits, when it can delay no setpoint."""
        if time.monotonic() > self._woken_at_s + _FLUSH_PERIOD_S:
            self._woken_at_s = time.monotonic()
            self._wake.set()

    def close(self) -> None:
        """Waits until everything is written."""
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_LIMIT_S)
        if self._thread.is_alive():
            self.failure = "the disk does not answer"

    def write_result(self, result: RunResult) -> None:
        """Writes in the caller's thread, and raises OSError. Call `close` first."""
        if self.folder:
            folders.write_json(self.folder / layout.RESULT, result.as_json())

    def _make_queues(self, size: int) -> None:
        self._packets: deque[tuple[float, list[bytes]]] = deque(maxlen=size)
        self._threats: deque[Cells] = deque(maxlen=size)
        self._decisions: deque[tuple[Cells, Logged]] = deque(maxlen=size)
        self._entries: deque[Entry] = deque(maxlen=size)
        self._files: deque[tuple[str, str]] = deque(maxlen=size)
        self._readings: deque[list[AircraftReading]] = deque(maxlen=size)

    def _work(self) -> None:
        if (folder := self.folder) is None:
            return
        try:
            with ExitStack() as stack:
                folder.mkdir(exist_ok=True)
                names = (layout.TLOG, layout.THREATS, layout.EVENTS)
                files = {name: stack.enter_context((folder / name).open("wb")) for name in names}
                with suppress(OSError):  # which shows a viewer that this process lives
                    fcntl.flock(files[layout.TLOG], fcntl.LOCK_SH)
                folders.write_atomically(folder / layout.MISSION, mission_text(self._mission))
                self._write_manifest(folder, [])
                files[layout.THREATS].write(csv_lines([layout.THREAT_COLUMNS]))
                self._keep_writing(
                    folder, files, stack.enter_context(closing(DecisionTable(folder)))
                )
        except OSError as error:
            self.failure = error.strerror or str(error)
            self._make_queues(0)

    def _keep_writing(
        self, folder: Path, files: Mapping[str, BinaryIO], decisions: DecisionTable
    ) -> None:
        flushes, is_closing = 0, False
        while not is_closing:
            self._wake.wait(_LATEST_FLUSH_S)
            self._wake.clear()
            is_closing, flushes = self._closing, flushes + 1
            if _MAX_BACKLOG in (len(self._packets), len(self._threats), len(self._decisions)):
                raise OSError("the disk cannot keep up")
            # Entries are taken first and written last. So if the entry that ends the run is in the
            # file, the other files hold the whole run too, whenever the process is killed.
            entries = _take_all(self._entries)
            contents = {
                layout.TLOG: b"".join(_tlog_records(*each) for each in _take_all(self._packets)),
                layout.THREATS: csv_lines(_take_all(self._threats)),
                layout.EVENTS: "".join(f"{entry_line(each)}\n" for each in entries).encode(),
            }
            for aircraft in _take_all(self._readings):
                self._write_manifest(folder, aircraft)
            for name, text in _take_all(self._files):
                folders.write_atomically(folder / name, text)
            if self.has_flight:
                (folder / layout.EMPTY_MARK).unlink(missing_ok=True)
            is_sync_due = is_closing or flushes % _SYNC_EVERY == 0
            decisions.write(_take_all(self._decisions))
            _flush(decisions.file, is_sync_due)
            for name, content in contents.items():
                files[name].write(content)
                _flush(files[name], is_sync_due)
            self.saved_entries += len(entries)

    def _write_manifest(self, folder: Path, aircraft: list[AircraftReading]) -> None:
        manifest = {"format": layout.RUN_FORMAT, **made_by().as_json(), "created": self._created}
        manifest |= self._metadata.model_dump()
        manifest |= equipment_for(self._metadata.backend, aircraft).as_json()
        folders.write_json(folder / layout.MANIFEST, manifest)


def _flush(file: BinaryIO, is_sync_due: bool) -> None:
    file.flush()
    if is_sync_due:
        with suppress(OSError):  # not every file system can
            os.fsync(file)  # against a power cut


def _take_all(queue: deque[Item]) -> list[Item]:
    """Safe while another thread adds to the queue."""
    return [queue.popleft() for _ in range(len(queue))]


def _tlog_records(unix_s: float, frames: list[bytes]) -> bytes:
    # The low two bits of a stamp are the link's number.
    stamp = int.to_bytes(round(unix_s * 1e6) & ~3, 8, "big")
    return b"".join(stamp + frame for frame in frames)
