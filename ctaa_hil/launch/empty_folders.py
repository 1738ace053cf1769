"""Keeps restarts from leaving folders in which nothing flew.

Such a folder has a mark, which its process holds locked. The mark goes when an aircraft flies.
"""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil.run.folder import has_started
from ctaa_hil.run.layout import EMPTY_MARK


@contextmanager
def removed_if_empty(folder: Path) -> Iterator[None]:
    folder.mkdir(exist_ok=True)
    try:
        with (folder / EMPTY_MARK).open("wb") as mark:
            fcntl.flock(mark, fcntl.LOCK_EX)
            yield
    finally:
        remove_empty_in(folder.parent)


def remove_empty_in(parent: Path) -> None:
    """Those of a process that was killed or switched off too."""
    for path in parent.glob(f"*/{EMPTY_MARK}"):
        with suppress(OSError, BadInput), path.open("rb") as mark:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not has_started(path.parent):
                shutil.rmtree(path.parent)
