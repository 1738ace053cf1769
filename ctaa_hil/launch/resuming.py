"""Finds the sortie that a command goes on with. It goes by no clock, and by no file's name."""

import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.mission.differences import differing_keys, some_of
from ctaa_hil.mission.files import load_mission, mission_text
from ctaa_hil.mission.formats.card import PlannedRun
from ctaa_hil.mission.model import Mission
from ctaa_hil.run import layout
from ctaa_hil.run.folder import has_started, read_run_folder
from ctaa_hil.run.orders import latest_choices, read_orders
from ctaa_hil.run.sortie import is_sortie, not_a_sortie, runs_in
from ctaa_hil.run.sortie_manifest import (
    FIRST_MISSION,
    SORTIE,
    SORTIE_FORMAT,
    ListedRun,
    SortieManifest,
    listed_runs,
    read_sortie_manifest,
)

RUNS = Path("runs")
_SERIAL_PORT = re.compile(r"/[^ ,]+(,\d+)?")  # whose name may change at each boot


def sortie_to_resume(
    out: Path | None, runs: Sequence[PlannedRun], vehicles: str, is_connected: bool
) -> tuple[Path | None, str]:
    """The newest that suits, and else why the newest does not. Raises BadInput for a bad `out`."""
    free = ["sitl.parameter_file"]
    free += ["wind."] if is_connected else []  # which in a simulator is no mere forecast
    free += ["airframe.measured"] if any(each.calibrates for each in runs) else []
    if out and is_sortie(out):
        if (stored := read_sortie_manifest(out)) is None:
            raise not_a_sortie(out, "choose another --out")
        is_begun = _flown_in(out) or latest_choices(read_orders(out))
        if is_begun and (why := _difference(out, stored, runs, vehicles, tuple(free))):
            raise BadInput(
                f"{out} holds a sortie {why}. It is left as it is. Undo that change to resume it, "
                "or choose another --out."
            )
        return out, ""
    folders.require_unused(out)
    newest_because = ""
    for folder, stored in () if out else _newest_first():
        if not (why := _difference(folder, stored, runs, vehicles, tuple(free))):
            return folder, ""
        newest_because = newest_because or f"this is a new sortie: {folder} holds one {why}"
    return None, newest_because


def new_sortie(out: Path | None, name: str, runs: Sequence[PlannedRun], vehicles: str) -> Path:
    serial = 1 if out else 1 + max((each.serial for _, each in _newest_first()), default=0)
    manifest = SortieManifest(
        format=SORTIE_FORMAT,
        vehicles=vehicles,
        runs=listed_runs(runs),
        id=new_id(),
        serial=serial,
    )
    folder = folders.new_folder(out, str(RUNS), f"{name}-sortie")
    folders.write_json(folder / SORTIE, manifest.as_json())
    return folder


def new_id() -> int:
    return 1 + secrets.randbelow(2**32 - 1)


def bring_up_to_date(folder: Path, runs: Sequence[PlannedRun], vehicles: str) -> int:
    """Lists any repeats that have been added, and returns the sortie's id. Hold its lock."""
    if (stored := read_sortie_manifest(folder)) is None:
        raise not_a_sortie(folder, "choose another --out")
    wanted = stored.model_copy(update={"runs": listed_runs(runs), "vehicles": vehicles})
    if not _flown_in(folder):
        folders.write_atomically(folder / FIRST_MISSION, mission_text(runs[0].mission))
    if wanted != stored:
        folders.write_json(folder / SORTIE, wanted.as_json())
    return stored.id


def _newest_first() -> list[tuple[Path, SortieManifest]]:
    places = sorted((path.parent for path in RUNS.glob(f"*/{SORTIE}")), reverse=True)
    found = [(folder, stored) for folder in places if (stored := read_sortie_manifest(folder))]
    return sorted(found, key=lambda each: -each[1].serial)


def _flown_in(folder: Path) -> list[Path]:
    """Its runs that started or measured anything."""
    return [run for run in runs_in(folder) if has_started(run) or (run / layout.AIRCRAFT).exists()]


def _difference(
    folder: Path,
    stored: SortieManifest,
    runs: Sequence[PlannedRun],
    vehicles: str,
    free: tuple[str, ...],
) -> str:
    """How the folder's sortie is another one, as a clause. The `free` keys may differ."""
    if _SERIAL_PORT.sub("", stored.vehicles) != _SERIAL_PORT.sub("", vehicles):
        return f"that was flown on {stored.vehicles}, not on {vehicles}"
    for number, pair in enumerate(zip(stored.runs, listed_runs(runs), strict=False), start=1):
        if changes := list(_changes(*pair)):
            return f"whose run {number} has {changes[0]}"
    if len(stored.runs) > len(runs):
        return f"of {len(stored.runs)} runs, not {len(runs)}"
    for number, mission in _missions_in(folder):
        keys = differing_keys([mission, runs[number - 1].mission]) if number <= len(runs) else []
        if keys := [each for each in keys if not each.startswith(free)]:
            return f"whose run {number} differs in {some_of(keys)}"
    return ""


def _missions_in(folder: Path) -> Iterator[tuple[int, Mission]]:
    """Each with its run's number. A damaged run is left out of the sortie, and that is said."""
    for run in _flown_in(folder):
        with suppress(BadInput):
            flown = read_run_folder(run)
            yield flown.record.metadata.run or 1, flown.mission
    with suppress(BadInput):
        yield 1, load_mission(folder / FIRST_MISSION)


def _changes(stored: ListedRun, wanted: ListedRun) -> Iterator[str]:
    for key in ("law", "seed", "name"):
        if (before := getattr(stored, key)) != (now := getattr(wanted, key)):
            yield f"the {key} {before}, not {now}"
    if stored.law_source != wanted.law_source:
        yield f"another version of the code of {stored.law}"
