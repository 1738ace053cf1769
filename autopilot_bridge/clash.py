"""Notices two senders that share a sysid on one link, from their interleaved sequence numbers."""

from collections import deque

from autopilot_bridge.codec import Packet

_REORDERED_PACKETS = 16  # a smaller step back may be one sender's packets out of order
_NEXT = 255  # one step forward, counted as steps back modulo 256
_FORGIVEN_PER_PACKET = 0.02
_ENOUGH_SUSPICION = 8.0


class SysidClashDetector:
    def __init__(self) -> None:
        self._recent: deque[int] = deque(maxlen=2 * _REORDERED_PACKETS)
        self._suspicion = 0.0
        self.is_clash = False

    def hear(self, packet: Packet) -> None:
        number = packet.sequence
        back = (self._recent[-1] - number) % 256 if self._recent else _NEXT
        # After a silence the sequence may wrap round to recent numbers. Only the first of them is
        # suspicious: the rest follow on from it.
        if back != _NEXT and (number in self._recent or _REORDERED_PACKETS < back <= 128):
            self._suspicion += 1
            self.is_clash = self.is_clash or self._suspicion >= _ENOUGH_SUSPICION
        elif self._suspicion:
            self._suspicion = max(self._suspicion - _FORGIVEN_PER_PACKET, 0.0)
        self._recent.append(number)
