"""How every output is written: into a new folder, whole or not at all, with text kept as text."""

import json
import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput

RESULT_FORMAT = 1
_CLAIM = ".ctaa-hil"  # an empty file: the process that creates it owns the folder


def require_unused(out: Path | None) -> None:
    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise BadInput(f"{out} already exists and is left as it is. Choose another --out.")


def require_new_file(path: Path, flag: str) -> None:
    """Refuses a file that could not be written, before any work is done for it."""
    if path.exists():
        raise BadInput(f"{path} already exists and is left as it is. Choose another {flag}.")
    if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise BadInput(f"{flag} {path}: name a file in a folder that exists, and can be written.")


def new_folder(out: Path | None, parent: str, name: str) -> Path:
    """Makes `out`, or else a fresh folder under `parent`. Nothing is ever overwritten."""
    require_unused(out)
    stem = f"{slug(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
            (out / _CLAIM).touch(exist_ok=False)  # fails if another run got here first
            return out
        Path(parent).mkdir(exist_ok=True)
        folder, attempt = Path(parent, stem), 1
        while not _try_to_make(folder):
            attempt += 1
            folder = Path(parent, f"{stem}-{attempt}")
        return folder
    except OSError as error:
        raise BadInput(f"{error.filename}: {error.strerror}. Choose another --out.") from None


def is_ours(folder: Path) -> bool:
    """Whether `new_folder` claimed this folder for an --out."""
    return (folder / _CLAIM).is_file()


def give_up(folder: Path, inner: Path | None) -> None:
    """Undoes `new_folder`, and removes the one folder that we may have made inside it."""
    if inner:
        shutil.rmtree(inner, ignore_errors=True)
    (folder / _CLAIM).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _try_to_make(folder: Path) -> bool:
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


def write_json(path: Path, value: Any) -> None:
    write_atomically(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def as_text(cell: Any) -> Any:
    """Keeps a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
