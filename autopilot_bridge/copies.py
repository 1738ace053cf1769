"""Drops the late duplicate packets that a router with two routes delivers."""

from collections import deque

from autopilot_bridge.codec import Packet

_MEMORY_S = 5.0
_MAX_REMEMBERED = 8192
# A packet at most this far ahead of the last is new even if its bytes were heard before: sequence
# numbers wrap round, and a heartbeat's whole frame then repeats.
_NEXT_FEW = 3
_MAX_GAP = 16  # after a jump no larger than this, watch for copies of the skipped packets


class CopyFilter:
    """Tells one sender's new packets from late copies of its earlier ones."""

    def __init__(self) -> None:
        self._newest: int | None = None  # the last sequence number that was admitted
        self._heard: deque[tuple[float, bytes]] = deque(maxlen=_MAX_REMEMBERED)  # time, and frame
        self._missed_at_s: dict[int, float] = {}  # by sequence number

    def admit(self, packet: Packet, now_s: float) -> bool:
        """Remembers a new packet. Returns False for a late copy."""
        newest, number, since_s = self._newest, packet.sequence, now_s - _MEMORY_S
        ahead = 1 if newest is None else (number - newest) % 256
        if not 1 <= ahead <= _NEXT_FEW and self._was_heard(packet.frame, since_s):
            return False
        # A late copy is stale even if its original was lost: the mode may have changed since.
        was_missed = self._missed_at_s.pop(number, since_s) > since_s
        if was_missed and ahead > _MAX_GAP:
            return False
        if 1 < ahead <= _MAX_GAP:
            for skipped in range(number - ahead + 1, number):
                self._missed_at_s[skipped % 256] = now_s
        self._newest = number
        self._heard.append((now_s, packet.frame))
        return True

    def _was_heard(self, frame: bytes, since_s: float) -> bool:
        for heard_at_s, heard in reversed(self._heard):
            if heard_at_s <= since_s:
                break
            if heard == frame:
                return True
        return False
