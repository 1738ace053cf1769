"""A log's bytes, piece by piece, whether or not it is gzipped or whole."""

import gzip
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs.model import Array
from autopilot_bridge.logs.scanners import MAX_RECORD_BYTES

MAX_BYTES = 16 << 30  # after unzipping
PIECE_BYTES = 4 << 20
_READ_BYTES = 1 << 16  # small, so that little is lost with a damaged gzip block


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_cut_short = False

    def pieces(self) -> Iterator[bytes]:
        piece, total = bytearray(), 0
        for block in self._blocks():
            piece += block
            if (total := total + len(block)) > MAX_BYTES:
                raise BadInput(f"{self.path}: over the limit of {MAX_BYTES >> 30} GB. Split it.")
            if len(piece) >= PIECE_BYTES:
                yield bytes(piece)
                piece.clear()
        if piece:
            yield bytes(piece)

    def scan(self, scanner: Callable[[Array, int, int], int]) -> None:
        """Calls `scanner(data, size, stop)`, which returns how far it got. `data` is padded."""
        rest = b""
        for piece in self.pieces():
            data = rest + piece
            rest = data[scanner(padded(data), len(data), len(data) - 2 * MAX_RECORD_BYTES) :]
        scanner(padded(rest), len(rest), len(rest))

    def _blocks(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as raw:
                is_zipped = raw.peek(2)[:2] == b"\x1f\x8b"
                with gzip.GzipFile(fileobj=raw) if is_zipped else raw as file:
                    while block := file.read1(_READ_BYTES):
                        yield block
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.is_cut_short = True
        except OSError as error:
            raise BadInput(f"{self.path}: {error.strerror}. Check the path.") from None


def padded(data: bytes) -> Array:
    return np.frombuffer(data + bytes(2 * MAX_RECORD_BYTES), np.uint8)
