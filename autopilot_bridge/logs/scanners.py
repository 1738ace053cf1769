"""Compiled loops that find the sound records in a piece of a binary log.

Each scanner returns where it stopped, so that the rest can be joined to the next piece. After
damage it tries every byte as a record's start, and so loses no good record.
"""

from typing import Any

import numpy as np
from fastcrc.crc16 import mcrf4xx

from autopilot_bridge.logs.compiler import compiled
from autopilot_bridge.logs.model import Array

MAX_RECORD_BYTES = 320
PACKET = np.dtype(
    [
        ("time_us", "i8"),
        *((name, "i4") for name in ("at", "id", "packets", "lost")),  # `at`: the payload's offset
        *((name, "u2") for name in ("source", "checksum")),
        *((name, "u1") for name in ("size", "sequence", "status")),
    ],
    align=True,
)
_MIN_PACKET_BYTES = 8
_UNSTAMPED_US = 2000  # the time assumed between packets in a log with no stamps
# Indices into `tally`, which a scan carries from one piece to the next.
RECORDS, DAMAGED, EXPECTED_AT = range(3)
FMT_TYPE, FMT_SIZE = 0x80, 89
# Tables that take four bytes a step. Row n is for a byte with n more after it.
_CRC = np.array([[mcrf4xx(bytes([k]) + bytes(n), 0) for k in range(256)] for n in range(4)], "i4")


@compiled
def _checksum(data: Array, start: int, end: int, extra: int) -> int:
    crc, tail = 0xFFFF, end - (end - start) % 4
    for at in range(start, tail, 4):
        crc = (
            _CRC[3, (crc ^ data[at]) & 0xFF]
            ^ _CRC[2, (crc >> 8 ^ data[at + 1]) & 0xFF]
            ^ _CRC[1, data[at + 2]]
            ^ _CRC[0, data[at + 3]]
        )
    for at in range(tail, end):
        crc = (crc >> 8) ^ _CRC[0, (crc ^ data[at]) & 0xFF]
    return int((crc >> 8) ^ _CRC[0, (crc ^ extra) & 0xFF])


@compiled
def _is_like_next(data: Array, at: int, after: int, stamp_bytes: int) -> bool:
    """Whether another record seems to start at `after`, stamped within the same few hours."""
    same = data[after + stamp_bytes] == 0xFD or data[after + stamp_bytes] == 0xFE
    for n in range(min(stamp_bytes, 3)):
        same &= data[at + n] == data[after + n]
    return bool(same)


@compiled
def scan_tlog(
    data: Array, size: int, stop: int, stamp_bytes: int, extras: Array, tally: Array
) -> tuple[int, Any]:
    """Returns where the scan stopped, and a PACKET row for each sound packet.

    `extras` holds each message id's CRC seed, or -1 for an unknown id.
    """
    found: Any = np.empty(size // (stamp_bytes + _MIN_PACKET_BYTES) + 1, PACKET)
    at = count = 0
    while at < stop:
        start = at + stamp_bytes
        magic, length = data[start], int(data[start + 1])
        if magic == 0xFD:
            payload, sender = start + 10, start + 4
            kind = data[start + 7] | int(data[start + 8]) << 8 | int(data[start + 9]) << 16
            after = payload + length + 2 + 13 * (data[start + 2] & 1)
        else:
            payload, sender, kind = start + 6, start + 2, int(data[start + 5])
            after = payload + length + 2
        is_framed = (magic == 0xFD or magic == 0xFE) and after <= size
        is_expected, end = at == tally[EXPECTED_AT], payload + length
        checksum = data[end] | int(data[end + 1]) << 8
        if is_framed and kind < len(extras) and extras[kind] >= 0:
            is_sound = checksum == _checksum(data, start + 1, end, extras[kind])
        else:  # a message that we do not know has a checksum that we cannot check
            is_sound = is_framed and is_expected and tally[RECORDS] > 0
            is_sound = is_sound and _is_like_next(data, at, after, stamp_bytes)
        if not is_sound:
            if is_expected:
                is_in_step = is_framed and _is_like_next(data, at, after, stamp_bytes)
                tally[DAMAGED] += 1
                tally[EXPECTED_AT] = after if is_in_step else -1
            at += 1
            continue
        time_us = 0 if stamp_bytes else tally[RECORDS] * _UNSTAMPED_US
        for n in range(at, start):
            time_us = time_us << 8 | data[n]
        row = found[count]
        row.time_us, row.at, row.size, row.id = time_us, payload, length, kind
        row.source = int(data[sender + 1]) << 8 | data[sender + 2]
        row.sequence, row.checksum = data[sender], checksum
        count += 1
        tally[RECORDS] += 1
        at = tally[EXPECTED_AT] = after
    tally[EXPECTED_AT] -= at
    return at, found[:count]


@compiled
def copy_payloads(data: Array, packets: Any, width: int) -> Array:
    """Each packet's payload as a row, with the zeros that MAVLink 2 trims put back."""
    rows = np.zeros((len(packets), width), np.uint8)
    for n in range(len(packets)):
        row, payload = rows[n], data[packets[n].at :]
        for k in range(min(packets[n].size, width)):
            row[k] = payload[k]
    return rows


@compiled
def _is_header(data: Array, at: int) -> bool:
    return bool(data[at] == 0xA3 and data[at + 1] == 0x95)


@compiled
def scan_dataflash(
    data: Array, size: int, stop: int, lengths: Array, tally: Array
) -> tuple[int, Array]:
    """Returns where the scan stopped, and the offset of each sound record.

    `lengths` holds each record type's size, and is filled in as FMT records are met.
    """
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
