"""Compiled loops that find the sound records in a piece of a binary log.

Each returns where it stopped, so that the rest can be joined to the next piece. Past damage they
try every byte, and so lose no good record.
"""

from typing import Any

import numpy as np
from numba import njit

from autopilot_bridge.logs.model import Array

MAX_RECORD_BYTES = 320
FOUND = np.dtype([(name, "i4") for name in ("at", "size", "id", "source", "packets", "lost")])
# What a scan carries from one piece to the next.
RECORDS, DAMAGED, EXPECTED_AT = range(3)
FMT_TYPE, FMT_SIZE = 0x80, 89


def compiled(function: Any) -> Any:
    return njit(function, cache=True, error_model="numpy")


def _crc_table() -> Array:
    table = np.arange(256, dtype=np.uint16)
    for _ in range(8):
        table = np.where(table & 1, (table >> 1) ^ 0x8408, table >> 1)  # CRC-16/MCRF4XX
    return table


_CRC = _crc_table()


@compiled
def _crc_matches(data: Array, start: int, end: int, extra: int) -> bool:
    crc = 0xFFFF
    for byte in data[start:end]:
        crc = (crc >> 8) ^ _CRC[(crc ^ byte) & 0xFF]
    crc = (crc >> 8) ^ _CRC[(crc ^ extra) & 0xFF]
    return bool(crc == data[end] | int(data[end + 1]) << 8)


@compiled
def _is_like_next(data: Array, at: int, after: int) -> bool:
    """Whether a record seems to follow, with a stamp of the same few hours."""
    same = data[after + 8] == 0xFD or data[after + 8] == 0xFE
    for n in range(3):
        same &= data[at + n] == data[after + n]
    return bool(same)


@compiled
def scan_tlog(
    data: Array, size: int, stop: int, extras: Array, wanted: Array, tally: Array, links: Array
) -> tuple[int, Any]:
    """`extras` has each message id's CRC seed, or -1. `links` rows are sequence, packets, lost."""
    found: Any = np.empty(size // 16 + 1, FOUND)
    at = count = 0
    while at < stop:
        magic, length = data[at + 8], int(data[at + 9])
        if magic == 0xFD:
            payload, sender = at + 18, at + 12
            kind = data[at + 15] | int(data[at + 16]) << 8 | int(data[at + 17]) << 16
            after = payload + length + 2 + 13 * (data[at + 10] & 1)
        else:
            payload, sender, kind = at + 14, at + 10, int(data[at + 13])
            after = payload + length + 2
        is_framed = (magic == 0xFD or magic == 0xFE) and after <= size
        if is_framed and kind < len(extras) and extras[kind] >= 0:
            is_sound = _crc_matches(data, at + 9, payload + length, extras[kind])
        else:  # a message that we do not know has a checksum that we cannot check
            is_sound = is_framed and at == tally[EXPECTED_AT] and _is_like_next(data, at, after)
            is_sound = is_sound and tally[RECORDS] > 0
        if not is_sound:
            if at == tally[EXPECTED_AT]:
                tally[DAMAGED] += 1
                tally[EXPECTED_AT] = after if is_framed and _is_like_next(data, at, after) else -1
            at += 1
            continue
        source = int(data[sender + 1]) << 8 | data[sender + 2]
        link = links[source]
        if link[1]:
            link[2] += (int(data[sender]) - link[0] - 1) % 256
        link[0], link[1] = data[sender], link[1] + 1
        if kind < len(wanted) and wanted[kind]:
            row = found[count]
            row.at, row.size, row.id, row.source = payload, length, kind, source
            row.packets, row.lost = link[1], link[2]
            count += 1
        tally[RECORDS] += 1
        at = tally[EXPECTED_AT] = after
    tally[EXPECTED_AT] -= at
    return at, found[:count]


@compiled
def _is_header(data: Array, at: int) -> bool:
    return bool(data[at] == 0xA3 and data[at + 1] == 0x95)


@compiled
def scan_dataflash(
    data: Array, size: int, stop: int, lengths: Array, tally: Array
) -> tuple[int, Array]:
    """`lengths` has each record type's size, and grows as FMT records are met."""
    starts = np.empty(size // 3 + 1, np.int32)
    at = count = 0
    while at < stop:
        after = at + lengths[data[at + 2]]
        is_sound = _is_header(data, at) and at < after <= size
        if is_sound and after < size and not _is_header(data, after):
            # There is no checksum. Either the next header is damaged, or this record is short.
            is_sound = at == tally[EXPECTED_AT]
            for inside in range(at + 1, after):
                is_sound &= not _is_header(data, inside)
        if not is_sound:
            tally[DAMAGED] += at == tally[EXPECTED_AT]
            at += 1
            continue
        if data[at + 2] == FMT_TYPE and lengths[data[at + 3]] == 0 and data[at + 4] >= 3:
            lengths[data[at + 3]] = data[at + 4]
        starts[count] = at
        count += 1
        tally[RECORDS] += 1
        at = tally[EXPECTED_AT] = after
    tally[EXPECTED_AT] -= at
    return at, starts[:count]
