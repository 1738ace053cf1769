"""Finds the one log in a zip file. Nothing is unzipped to disk."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs.source import Source

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
MAX_FILES = 200
_MAX_NAMED = 5
_ENCRYPTED_FLAGS = 0x41
# Python unpacks the other methods with no bound on memory, or not at all.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGED = "this zip file is damaged or cut short. Copy it again, or zip the log again."


@contextmanager
def log_in_zip(path: Path, is_log: Callable[[bytes], bool]) -> Iterator[Source]:
    """Opens the only log in a zip file. `is_log` judges each file by its first bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield _only_log(path, archive, is_log)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise BadInput(f"{path}: {_DAMAGED}") from None


def _only_log(path: Path, archive: zipfile.ZipFile, is_log: Callable[[bytes], bool]) -> Source:
    entries = [each for each in archive.infolist() if each.file_size and not _is_litter(each)]
    if len(entries) > MAX_FILES:
        raise BadInput(f"{path}: over the limit of {MAX_FILES} files. Unzip it and name the log.")
    logs, is_damaged = {}, False
    for entry in entries:
        _require_readable(path, entry)
        source = Source(path, (archive, entry))
        source.require_size(entry.file_size)
        if is_log(source.head()):
            logs[entry.filename] = source
        is_damaged |= source.is_cut_short
    names = [name for name in logs if _stamped_twin(name) not in logs]
    if len(names) > 1:
        listed = ", ".join(names[:_MAX_NAMED]) + (", ..." if len(names) > _MAX_NAMED else "")
        raise BadInput(
            f"{path}: holds {len(names)} logs: {listed}. Unzip it and name those you want."
        )
    if not names:
        advice = "no log in this zip file. Zip a tlog, or a DataFlash .bin or .log."
        raise BadInput(f"{path}: {_DAMAGED if is_damaged else advice}")
    return logs[names[0]]


def _is_litter(entry: zipfile.ZipInfo) -> bool:
    """Whether this is one of the metadata files that macOS adds to a zip file."""
    name = PurePosixPath(entry.filename.replace("\\", "/"))
    return "__MACOSX" in name.parts or name.name.startswith("._")


def _stamped_twin(name: str) -> str | None:
    """For the name of a raw log, returns the name of the tlog of the same flight.

    Ground stations save a flight twice: as x.tlog, and unstamped as x.rlog or x.tlog.raw.
    """
    stem, _, suffix = name.rpartition(".")
    return {"rlog": f"{stem}.tlog", "raw": stem}.get(suffix)


def _require_readable(path: Path, entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & _ENCRYPTED_FLAGS:
        cause = "needs a password"
    elif entry.compress_type not in _METHODS:
        cause = "is compressed by a method other than Deflate"
    elif not 0 <= entry.header_offset <= path.stat().st_size - entry.compress_size:
        raise BadInput(f"{path}: {_DAMAGED}")
    else:
        return
    raise BadInput(f"{path}: {entry.filename} {cause}. Unzip it and name the log.")
