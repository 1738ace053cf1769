"""A sortie's folder: what is to be flown, and a run folder for each try at it."""

import fcntl
import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.mission.card import PlannedRun
from ctaa_hil.replay.run_folder import has_started

MAX_TRIES = 3
_PARENT = "runs"
_RESUMED_WITHIN_S = 12 * 3600


class Progress:
    """It is all in the run folders' results, so a sortie that was killed loses only one run."""

    def __init__(self, count: int, folder: Path) -> None:
        self.count, self.valid, self.tries = count, set[int](), Counter[int]()
        for run in folders.runs_in(folder):
            self.add(folders.read_json(run / folders.RESULT))

    def add(self, result: dict[str, Any]) -> None:
        if result.get("started") and isinstance(number := result.get("run"), int):
            self.tries[number] += 1
            self.valid |= {number} if result.get("valid") else set()

    @property
    def lacking(self) -> list[int]:
        """The numbers that have no valid run."""
        return [number for number in range(1, self.count + 1) if number not in self.valid]

    @property
    def next_number(self) -> int | None:
        return next((number for number in self.lacking if self.tries[number] < MAX_TRIES), None)


def sortie_manifest(runs: Sequence[PlannedRun], where: str) -> dict[str, Any]:
    """`where` is the link or the simulator."""
    listed = [
        {
            "name": each.name,
            "law": each.mission.guidance.law,
            "law_source": each.law_source,
            "seed": each.mission.seed,
            "mission_digest": hashlib.sha256(
                each.mission.model_dump_json(exclude_defaults=True).encode()
            ).hexdigest(),
        }
        for each in runs
    ]
    return {
        "format": folders.SORTIE_FORMAT,
        "vehicles": where,
        "runs": listed,
    }


def unfinished_sortie(out: Path | None, manifest: dict[str, Any]) -> Path | None:
    """The folder to go on in, if there is one. Raises BadInput for an `out` that is another's."""
    count = len(manifest["runs"])
    if out and (out / folders.SORTIE).is_file():
        stored = folders.read_json(out / folders.SORTIE)
        other = [key for key, value in manifest.items() if stored.get(key) != value]
        if other and "format" not in other and not any(map(has_started, folders.runs_in(out))):
            with locked(out):  # nothing was flown, perhaps for a wrong --connect
                folders.write_json(out / folders.SORTIE, manifest)
        elif other:
            raise BadInput(
                f"{out} holds a sortie that differs in its {' and '.join(other)}, and is left as "
                "it is. Repeat that sortie's command to resume it, or choose another --out."
            )
        return out
    folders.require_unused(out)
    since_s = time.time() - _RESUMED_WITHIN_S
    recent = [path.parent for path in Path(_PARENT).glob(f"*/{folders.SORTIE}")]
    for folder in () if out else sorted(recent, key=lambda each: -each.stat().st_mtime):
        is_same = folders.read_json(folder / folders.SORTIE) == manifest
        if is_same and folder.stat().st_mtime > since_s:
            return folder if Progress(count, folder).next_number else None
    return None


def new_sortie(out: Path | None, name: str, manifest: dict[str, Any]) -> Path:
    folder = folders.new_folder(out, _PARENT, f"{name}-sortie")
    folders.write_json(folder / folders.SORTIE, manifest)
    return folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with (folder / folders.SORTIE).open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"{folder}: another process is flying this sortie.") from None
        yield
