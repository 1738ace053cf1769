"""A log's bytes, piece by piece, whether or not it is gzipped, in a zip file or whole."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs.model import Array
from autopilot_bridge.logs.scanners import MAX_RECORD_BYTES

MAX_BYTES = 16 << 30  # after unzipping
PIECE_BYTES = 4 << 20
_HEAD_BYTES = 1 << 18
_READ_BYTES = 1 << 16  # small, so that little is lost with a damaged gzip block
_MAX_ZIP_RATIO = 200  # real logs shrink 2 to 10 times


class Source:
    """One log file, read in pieces and decompressed on the way."""

    def __init__(
        self, path: Path, member: tuple[zipfile.ZipFile, zipfile.ZipInfo] | None = None
    ) -> None:
        """`member` is a file inside the zip file at `path`."""
        self.path, self._member = path, member
        self.is_cut_short = False

    def head(self) -> bytes:
        """Returns the start of the log: enough bytes to tell its format."""
        return next(self._pieces(_HEAD_BYTES), b"")[:_HEAD_BYTES]

    def pieces(self) -> Iterator[bytes]:
        return self._pieces(PIECE_BYTES)

    def scan(self, scanner: Callable[[Array, int, int], int]) -> None:
        """Feeds the whole log, a piece at a time, to `scanner(data, size, stop)`.

        `data` is `size` bytes and then padding. The scanner reads the records that begin before
        `stop`, and returns how far it got. The rest goes in front of the next piece.
        """
        rest = b""
        for piece in self.pieces():
            data, size = padded(rest, piece), len(rest) + len(piece)
            rest = data[scanner(data, size, size - 2 * MAX_RECORD_BYTES) : size].tobytes()
        scanner(padded(rest), len(rest), len(rest))

    def _pieces(self, size_bytes: int) -> Iterator[bytes]:
        blocks, held, total = [], 0, 0
        for block in self._read_blocks():
            blocks.append(block)
            held, total = held + len(block), total + len(block)
            self.require_size(total)
            if held >= size_bytes:
                yield b"".join(blocks)
                blocks, held = [], 0
        if blocks:
            yield b"".join(blocks)

    def require_size(self, size_bytes: int) -> None:
        if size_bytes > MAX_BYTES:
            raise BadInput(f"{self.path}: over the limit of {MAX_BYTES >> 30} GB. Split it.")
        if self._member:
            entry = self._member[1]
            if size_bytes > max(_MAX_ZIP_RATIO * entry.compress_size, PIECE_BYTES):
                raise BadInput(
                    f"{self.path}: {entry.filename} unzips to over {_MAX_ZIP_RATIO} times its "
                    "size, which no real log does. If you trust it, unzip it and name the log."
                )

    def _read_blocks(self) -> Iterator[bytes]:
        try:
            with ExitStack() as files:
                file: Any = files.enter_context(
                    self._member[0].open(self._member[1]) if self._member else self.path.open("rb")
                )
                if file.peek(2)[:2] == b"\x1f\x8b":
                    file = files.enter_context(gzip.GzipFile(fileobj=file))
                while block := file.read1(_READ_BYTES):
                    yield block
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
            self.is_cut_short = True
        except OSError as error:
            raise BadInput(f"{self.path}: {error.strerror}. Check the path.") from None


def padded(*parts: bytes) -> Array:
    return np.frombuffer(b"".join([*parts, bytes(2 * MAX_RECORD_BYTES)]), np.uint8)
