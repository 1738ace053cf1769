"""A sortie's folder, which holds sortie.json and a run folder for each try at a run."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.run.folder import has_started, is_run_folder
from ctaa_hil.run.sortie_manifest import SORTIE, SORTIE_FORMAT, SortieManifest, read_sortie_manifest

_PARENT = "runs"
_RUN_PREFIX = "run-"
_RESUMED_WITHIN_S = 12 * 3600


def is_sortie(path: Path) -> bool:
    return (path / SORTIE).is_file()


def runs_in(sortie: Path) -> list[Path]:
    """Its numbered run folders, in the order that they were flown."""
    found = sortie.glob(f"{_RUN_PREFIX}*")
    return sorted((each for each in found if _number_text(each).isdecimal()), key=_number)


def unused_run_folders(sortie: Path) -> Iterator[Path]:
    first = max(map(_number, runs_in(sortie)), default=0) + 1
    return (sortie / f"{_RUN_PREFIX}{number:03}" for number in count(first))


def started_runs(sortie: Path) -> list[Path]:
    """The run folders whose mission began, with any that the user has renamed."""
    if read_sortie_manifest(sortie) is None:
        raise _not_a_sortie(sortie, "name the run folders themselves")
    numbered = runs_in(sortie)
    renamed = sorted(set(filter(is_run_folder, sortie.iterdir())) - set(numbered))
    if not (runs := list(filter(has_started, numbered + renamed))):
        raise BadInput(f"{sortie}: no run of this sortie has started, so there is none to compare.")
    return runs


def recent_sortie(manifest: SortieManifest) -> Path | None:
    """The newest folder under runs/ that holds this same sortie, if it is recent."""
    since_s = time.time() - _RESUMED_WITHIN_S
    found = [
        path.parent
        for path in Path(_PARENT).glob(f"*/{SORTIE}")
        if read_sortie_manifest(path.parent) == manifest and path.parent.stat().st_mtime > since_s
    ]
    return max(found, key=lambda each: each.stat().st_mtime, default=None)


def require_same_sortie(folder: Path, manifest: SortieManifest) -> None:
    """Raises BadInput if runs of another sortie have been flown into the folder."""
    if (stored := read_sortie_manifest(folder)) is None:
        raise _not_a_sortie(folder, "choose another --out")
    if stored == manifest or not any(map(has_started, runs_in(folder))):
        return
    differences = ["differs in its runs"] if stored.runs != manifest.runs else []
    if stored.vehicles != manifest.vehicles:
        differences.append(f"was flown on {stored.vehicles}, not on {manifest.vehicles}")
    raise BadInput(
        f"{folder} holds a sortie that {' and '.join(differences)}. It is left as it is. "
        "Repeat that sortie's command to resume it, or choose another --out."
    )


def new_sortie_folder(out: Path | None, name: str, manifest: SortieManifest) -> Path:
    folder = folders.new_folder(out, _PARENT, f"{name}-sortie")
    folders.write_json(folder / SORTIE, manifest.as_json())
    return folder


def replace_manifest(folder: Path, manifest: SortieManifest) -> None:
    """For a folder in which nothing was flown, perhaps because --connect was wrong."""
    if read_sortie_manifest(folder) != manifest:
        with locked(folder):
            folders.write_json(folder / SORTIE, manifest.as_json())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with (folder / SORTIE).open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"{folder}: another process is flying this sortie.") from None
        yield


def _not_a_sortie(folder: Path, remedy: str) -> BadInput:
    return BadInput(
        f"{folder / SORTIE}: not format {SORTIE_FORMAT}. A later one needs a newer ctaa-hil. "
        f"If this file is damaged, {remedy}."
    )


def _number_text(run: Path) -> str:
    return run.name.removeprefix(_RUN_PREFIX)


def _number(run: Path) -> int:
    return int(_number_text(run))
