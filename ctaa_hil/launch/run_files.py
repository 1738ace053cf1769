"""The files of a run folder that are written before its flight, and after."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ctaa_hil import folders
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.mission.files import mission_text
from ctaa_hil.mission.model import Mission
from ctaa_hil.provenance import made_by

# The built-in vehicle reports the version that it imitates, which must not pass for the real one.
STAND_IN_FIRMWARE = {"builtin": "none: the built-in vehicle", "unicycle": "none: the unicycle"}


@dataclass
class FinishedRun:
    folder: Path
    result: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def save(self, write: Callable[..., None], *arguments: Any) -> None:
        """A full disk costs the record, never the flight or its printed result."""
        try:
            write(self.folder, *arguments)
        except OSError as error:
            self.warnings.append(f"could not write to {self.folder}: {error.strerror}")

    def conclude(self, recorder: Recorder) -> None:
        """It waits for the disk."""
        recorder.close()
        self.result["recording_failed"] = recorder.failure or None
        self.save(lambda folder: folders.write_json(folder / folders.RESULT, self.result))
        if recorder.failure:
            self.warnings.append(f"the recording in {self.folder} is cut short: {recorder.failure}")


def write_heading(folder: Path, mission: Mission, backend: str) -> None:
    manifest = {
        "format": folders.RUN_FORMAT,
        **made_by(),
        "backend": backend,
        "firmware": STAND_IN_FIRMWARE.get(backend),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    folders.write_atomically(folder / folders.MISSION, mission_text(mission))
    folders.write_json(folder / folders.MANIFEST, manifest)
