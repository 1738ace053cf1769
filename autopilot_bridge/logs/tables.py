"""Rows gathered from a log of any size, in bounded memory."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from autopilot_bridge.logs.model import Array

BUDGET_BYTES = 48 << 20
_CLOCK_SLACK_S = 1.0
_MAX_TAIL_S = 3600.0  # how long a log may go on after its last position
Key = TypeVar("Key", bound=Hashable)


@dataclass
class _Table:
    pieces: list[Array] = field(default_factory=list)
    seen: int = 0
    stride: int = 1
    size_bytes: int = 0


class Tables(Generic[Key]):
    """Collects rows in one table for each key, within a memory budget.

    Whenever the budget is exceeded, the largest table is thinned to every second row.
    """

    def __init__(self) -> None:
        self._tables: dict[Key, _Table] = {}
        self._size_bytes = 0

    @property
    def thinned_by(self) -> int:
        return max((table.stride for table in self._tables.values()), default=1)

    def add(self, key: Key, rows: Array) -> None:
        table = self._tables.setdefault(key, _Table())
        kept = _every(table.stride, rows, first=-table.seen % table.stride)
        table.seen += len(rows)
        self._store(table, [*table.pieces, kept])
        while self._size_bytes > BUDGET_BYTES:
            largest = max(self._tables.values(), key=lambda each: each.size_bytes)
            largest.stride *= 2
            self._store(largest, [_every(2, _joined(largest.pieces))])

    def finish(self) -> dict[Key, Array]:
        joined = {}
        for key, table in self._tables.items():
            joined[key], table.pieces = _joined(table.pieces), []
        return joined

    def _store(self, table: _Table, pieces: list[Array]) -> None:
        size_bytes = sum(piece.nbytes for piece in pieces)
        self._size_bytes += size_bytes - table.size_bytes
        table.pieces, table.size_bytes = pieces, size_bytes


def _joined(pieces: list[Array]) -> Array:
    """Concatenates the pieces as bytes, since NumPy would copy records one field at a time."""
    return np.concatenate([piece.view(np.uint8) for piece in pieces]).view(pieces[0].dtype)


def _every(stride: int, rows: Array, first: int = 0) -> Array:
    return rows if stride == 1 else rows.take(np.arange(first, len(rows), stride))


class Clock(NamedTuple):
    """Relates places in the file to times, through the position records of one boot."""

    order: Array
    boot_s: Array

    def agrees_with(self, order: Array, boot_s: Array) -> Array:
        """A mask of the rows whose own times lie between those of the positions around them."""
        around_s = np.concatenate([[0.0], self.boot_s, self.boot_s[-1:] + _MAX_TAIL_S])
        n = np.searchsorted(self.order, order)
        return np.asarray(
            (around_s[n] - _CLOCK_SLACK_S <= boot_s) & (boot_s <= around_s[n + 1] + _CLOCK_SLACK_S)
        )


def has_columns(rows: Array | None, columns: str) -> bool:
    return rows is not None and set(columns.split()) <= set(rows.dtype.names or ())


def gather(data: Array, starts: Array, width: int) -> Array:
    """The `width` bytes from each start, as rows. `data` must be padded past the last."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(data, width)[starts])


def changes(values: Array) -> Array:
    """A mask of the values that differ from the one before."""
    mask = np.ones(len(values), dtype=bool)
    mask[1:] = values[1:] != values[:-1]
    return mask


def rising(times_s: Array) -> Array:
    """A mask of the times that are later than every one before them."""
    return changes(np.maximum.accumulate(times_s))


def latest(keys: Array, at: Array) -> Array:
    """The index of the last key at or before each of `at`, or -1."""
    return np.asarray(np.searchsorted(keys, at, side="right") - 1)
