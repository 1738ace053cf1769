"""Writes the run folder from its own thread, so that a slow or full disk cannot hold the loop."""

import csv
import io
import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ctaa_hil.folders import DECISIONS, EVENTS, RUN_TABLES, THREATS, TLOG, as_text

_FLUSH_PERIOD_S = 0.2
_LATEST_FLUSH_S = 0.5
_SYNC_EVERY = 5  # flushes
_MAX_BACKLOG = 500_000
_CLOSE_LIMIT_S = 10.0
_JOB = ""


class Recorder:
    def __init__(self, folder: Path | None) -> None:
        """With no folder, nothing is kept."""
        self.failure = ""  # why the recording has ended, if it has
        self._backlog: deque[tuple[str, Any]] = deque(maxlen=_MAX_BACKLOG if folder else 0)
        self._closing = False
        self._wake = threading.Event()
        self._woken_at_s = 0.0
        self._thread = threading.Thread(target=self._work, args=[folder], daemon=True)
        self._thread.start()

    def packet(self, unix_s: float, frame: bytes) -> None:
        self._backlog.append((TLOG, (unix_s, frame)))

    def event(self, fields: dict[str, Any]) -> None:
        self._backlog.append((EVENTS, fields))

    def threat(self, row: tuple[Any, ...]) -> None:
        self._backlog.append((THREATS, row))

    def decision(self, row: tuple[Any, ...]) -> None:
        self._backlog.append((DECISIONS, row))

    def write(self, job: Callable[[Path], None]) -> None:
        """Any other file. The job is given the run folder."""
        self._backlog.append((_JOB, job))

    def offer_a_turn(self) -> None:
        """The loop is about to wait, so writing now cannot delay a setpoint."""
        if time.monotonic() > self._woken_at_s + _FLUSH_PERIOD_S:
            self._woken_at_s = time.monotonic()
            self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_LIMIT_S)
        if self._thread.is_alive():
            self.failure = "the disk does not answer"

    def _work(self, folder: Path | None) -> None:
        if folder is None:
            return
        try:
            with ExitStack() as stack:
                folder.mkdir(exist_ok=True)
                names = (TLOG, EVENTS, *RUN_TABLES)
                files = {name: stack.enter_context((folder / name).open("wb")) for name in names}
                for name, header in RUN_TABLES.items():
                    files[name].write(_encode(name, header))
                self._keep_writing(folder, files)
        except OSError as error:
            self.failure = error.strerror or str(error)
            self._backlog = deque(maxlen=0)

    def _keep_writing(self, folder: Path, files: dict[str, Any]) -> None:
        flushes, closing = 0, False
        while not closing:
            self._wake.wait(_LATEST_FLUSH_S)
            self._wake.clear()
            closing = self._closing
            if len(self._backlog) == _MAX_BACKLOG:
                raise OSError("the disk cannot keep up")
            for _ in range(len(self._backlog)):
                name, item = self._backlog.popleft()
                if name == _JOB:
                    item(folder)
                else:
                    files[name].write(_encode(name, item))
            flushes += 1
            for file in files.values():
                file.flush()
                if closing or flushes % _SYNC_EVERY == 0:
                    with suppress(OSError):  # not every file system can
                        os.fsync(file)  # against a power cut


def _encode(name: str, item: Any) -> bytes:
    if name == TLOG:
        unix_s, frame = item
        # The low two bits of a stamp are the link's number.
        return int.to_bytes(round(unix_s * 1e6) & ~3, 8, "big") + bytes(frame)
    if name == EVENTS:
        return json.dumps(item).encode() + b"\n"
    line = io.StringIO()
    csv.writer(line).writerow(map(as_text, item))
    return line.getvalue().encode()
