"""Follows each sender's sequence numbers through a tlog, to count loss and to find copies.

A ground station with two links logs every packet twice, side by side or some way apart.
"""

from typing import Any

import numpy as np

from autopilot_bridge.logs.compiler import compiled
from autopilot_bridge.logs.model import Array

NEW, LATE, COPY = range(3)
_MEMORY_US = 5_000_000
_LAPS = 8  # packets are remembered for this many laps of the 256 sequence numbers
_MAX_SENDERS = 64  # any further senders share memory with earlier ones
_NEXT_FEW = 3
_MAX_GAP = 16  # the longest run of lost packets that may still turn up late
_DOUBLED = 8  # the score from which a link is taken to deliver everything twice
_SENDER = np.dtype(
    [(name, "i8") for name in ("place", "newest", "newest_copy", "packets", "lost", "score")]
)
_HEARD = np.dtype([("mark", "i8"), ("time_us", "i8"), ("was_copied", "?")], align=True)
# What is remembered of one sequence number.
_NUMBER = np.dtype([("turn", "i8"), ("missed_us", "i8"), ("is_missed", "?")], align=True)


class Sequences:
    """Marks each packet of a tlog as new, late or a copy, and counts each sender's losses."""

    def __init__(self) -> None:
        self._senders = np.zeros(1 << 16, _SENDER)
        self._numbers = np.zeros(_MAX_SENDERS * 256, _NUMBER)
        self._heard = np.zeros(_MAX_SENDERS * 256 * _LAPS, _HEARD)
        self._known = np.zeros(1, np.int64)

    def follow(self, packets: Array) -> None:
        """Fills in each packet's `status`, and its sender's running `packets` and `lost`."""
        _follow(packets, self._senders, self._numbers, self._heard, self._known)


@compiled
def _follow(packets: Any, senders: Any, numbers: Any, heard: Any, known: Array) -> None:
    for packet in packets:
        sender = senders[packet.source]
        if not sender.packets:
            sender.place, sender.newest = known[0] % _MAX_SENDERS * 256, packet.sequence - 1
            known[0] += 1
        slot = sender.place + packet.sequence
        ahead = (packet.sequence - sender.newest) % 256
        if _note_if_copy(packet, sender, heard, slot, ahead):
            packet.status, sender.score = COPY, min(sender.score + 2, 2 * _DOUBLED)
            sender.newest_copy = packet.sequence
            continue
        number = numbers[slot]
        entry = heard[slot * _LAPS + number.turn]
        entry.mark, entry.time_us, entry.was_copied = _mark(packet), packet.time_us, False
        is_awaited = number.is_missed and abs(packet.time_us - number.missed_us) < _MEMORY_US
        if is_awaited and ahead > _MAX_GAP:
            packet.status, sender.lost = LATE, max(sender.lost - 1, 0)
        else:
            gap = (ahead - 1) % 256
            for skipped in range(sender.newest + 1, sender.newest + 1 + gap):
                missed = numbers[sender.place + skipped % 256]
                missed.is_missed, missed.missed_us = gap <= _MAX_GAP, packet.time_us
            packet.status, sender.newest, sender.lost = NEW, packet.sequence, sender.lost + gap
        number.turn, number.is_missed = (number.turn + 1) % _LAPS, False
        sender.packets, sender.score = sender.packets + 1, max(sender.score - 1, 0)
        packet.packets, packet.lost = sender.packets, sender.lost


@compiled
def _mark(packet: Any) -> int:
    """Returns a fingerprint, never 0, that tells apart packets with the same sequence number."""
    return int((((packet.source << 24 | packet.id) << 16 | packet.checksum) << 1) + 1)


@compiled
def _note_if_copy(packet: Any, sender: Any, heard: Any, slot: int, ahead: int) -> bool:
    # Sequence numbers wrap round, and a heartbeat's whole frame then repeats. So a packet whose
    # number is due next counts as a copy only if the link doubles everything, and that number is
    # also due next among the copies.
    is_due, mark = 1 <= ahead <= _NEXT_FEW, _mark(packet)
    is_copy_due = 1 <= (packet.sequence - sender.newest_copy) % 256 <= _NEXT_FEW
    if is_due and not (sender.score >= _DOUBLED and is_copy_due):
        return False
    was_heard = False
    for n in range(slot * _LAPS, (slot + 1) * _LAPS):
        entry = heard[n]
        if entry.mark == mark and abs(packet.time_us - entry.time_us) < _MEMORY_US:
            if not entry.was_copied:
                entry.was_copied = True
                return True
            was_heard = True
    return was_heard and not is_due
