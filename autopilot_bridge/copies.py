"""Drops the late copies that a router with two routes delivers (mavlink-router#457)."""

from collections import OrderedDict

from autopilot_bridge.codec import Packet

_MEMORY_S = 5.0
_MAX_REMEMBERED = 8192
_NEXT_FEW = 3  # sequence numbers come round again, and so does a heartbeat's whole frame
_MAX_GAP = 16  # of lost packets whose copies are looked out for


class CopyFilter:
    """For one sender."""

    def __init__(self) -> None:
        self._newest = 0
        self._heard_at_s: OrderedDict[bytes, float] = OrderedDict()
        self._missed_at_s: dict[int, float] = {}

    def admit(self, packet: Packet, now_s: float) -> bool:
        """Remembers a new packet. Returns False for a late copy."""
        heard, since_s = self._heard_at_s, now_s - _MEMORY_S
        ahead = (packet.sequence - self._newest) % 256
        if not 1 <= ahead <= _NEXT_FEW and heard.get(packet.frame, since_s) > since_s:
            return False
        # The copy of one that was lost is old news too, such as a mode that has since changed.
        was_missed = self._missed_at_s.pop(packet.sequence, since_s) > since_s
        if was_missed and ahead > _MAX_GAP:
            return False
        if heard and ahead <= _MAX_GAP:
            for skipped in range(self._newest + 1, self._newest + ahead):
                self._missed_at_s[skipped % 256] = now_s
        self._newest = packet.sequence
        heard[packet.frame] = now_s
        if len(heard) > _MAX_REMEMBERED:
            heard.popitem(last=False)
        return True
