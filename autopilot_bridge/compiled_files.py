"""Deletes damaged files from Numba's cache, so that their functions are compiled again.

A power cut can leave a file empty, short or partly zero. Numba would then fail at every start, or
run damaged machine code. So each file gets a checksum at its end, where Numba does not read.
"""

import io
import os
import pickletools
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

_CHECKSUM_MARK = b"ctaa-hil crc32"
_TRAILER_SIZE = len(_CHECKSUM_MARK) + 4
_PICKLES_BY_SUFFIX = {".nbi": 2, ".nbc": 1}  # a function's index, and its machine code
_LEAST_FREE_BYTES = 20_000_000  # Numba raises an error if it cannot save what it has compiled


def mend_cache(folder: Path) -> bool:
    """Deletes damaged files and gives new ones a checksum. Returns whether the folder is usable."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in list(folder.rglob("*.nb[ic]")):
            with suppress(FileNotFoundError):  # another process may be checking too
                _mend_file(path)
        return os.access(folder, os.W_OK) and shutil.disk_usage(folder).free > _LEAST_FREE_BYTES
    except OSError:
        return False


def _mend_file(path: Path) -> None:
    with path.open("r+b") as file:
        content = file.read()
        body, trailer = content[:-_TRAILER_SIZE], content[-_TRAILER_SIZE:]
        if trailer == _trailer_for(body):
            return
        if _is_whole_pickles(content, _PICKLES_BY_SUFFIX[path.suffix]):
            file.write(_trailer_for(content))
            return
    _delete_function(path)


def _trailer_for(body: bytes) -> bytes:
    return _CHECKSUM_MARK + zlib.crc32(body).to_bytes(4, "big")


def _is_whole_pickles(content: bytes, count: int) -> bool:
    """Whether the content is exactly `count` pickles, as Numba writes it. Nothing is unpickled."""
    stream = io.BytesIO(content)
    try:
        for _ in range(count):
            list(pickletools.genops(stream))
    except (ValueError, MemoryError, OverflowError):
        return False
    return stream.tell() == len(content)


def _delete_function(path: Path) -> None:
    """Deletes the index and all the code of one function, since each is useless alone."""
    function = path.stem if path.suffix == ".nbi" else path.stem.rpartition(".")[0]
    for each in path.parent.iterdir():
        if each.name.startswith(f"{function}."):
            each.unlink(missing_ok=True)
