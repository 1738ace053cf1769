"""The files of a run folder, and how every output is written. docs/results.md describes them."""

import json
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput

RUN_FORMAT = RESULT_FORMAT = 1
MANIFEST, MISSION, RESULT = "run.json", "mission.yaml", "result.json"
TLOG, EVENTS, THREATS, DECISIONS = "flight.tlog", "events.jsonl", "threats.csv", "decisions.csv"
CLAIM = ".ctaa-hil"
SORTIE, SORTIE_FORMAT = "sortie.json", 1
CONNECTED = "vehicle"  # the backend of a flight with --connect
_MOTION = ("east_m", "north_m")
RUN_TABLES = {
    THREATS: ("time_s", "threat", *_MOTION, "heading_deg", "speed_mps", "present", "chasing"),
    DECISIONS: (
        *("time_s", "vehicle", *_MOTION, "height_m", "course_deg", "speed_mps", "turn_rate_dps"),
        *("wanted_course_deg", "wanted_turn_rate_dps", "margin_m", "risk", "sent"),
    ),
}


def require_unused(out: Path | None) -> None:
    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise BadInput(f"{out} already exists and is left as it is. Choose another --out.")


def new_folder(out: Path | None, parent: str, name: str) -> Path:
    """Makes `out`, or else a fresh folder under `parent`. Nothing is ever overwritten."""
    require_unused(out)
    stem = f"{slug(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
            (out / CLAIM).touch(exist_ok=False)  # of two runs given one folder, one loses here
            return out
        Path(parent).mkdir(exist_ok=True)
        folder, attempt = Path(parent, stem), 1
        while not _made(folder):
            attempt += 1
            folder = Path(parent, f"{stem}-{attempt}")
        return folder
    except OSError as error:
        raise BadInput(f"{error.filename}: {error.strerror}. Choose another --out.") from None


def runs_in(sortie: Path) -> list[Path]:
    """In the order that they were flown."""
    found = (each for each in sortie.glob("run-*") if each.name[4:].isdecimal())
    return sorted(found, key=lambda each: int(each.name[4:]))


def give_up(folder: Path, inner: Path | None) -> None:
    """Undoes `new_folder`, and removes the one folder that we may have made inside it."""
    if inner:
        shutil.rmtree(inner, ignore_errors=True)
    (folder / CLAIM).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _made(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


def slug(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:40] or "unnamed"


def write_atomically(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if it is missing or damaged."""
    try:
        value = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def as_text(cell: Any) -> Any:
    """Keeps a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
