"""Our pings, which time the link and show two copies of this program to each other.

Both copies send with the same ids, so ArduPilot and routers keep each one's heartbeat from the
other. But ArduPilot forwards a TIMESYNC to its other ports, and a router gives its echo to every
client. So each ping says, in the number that is echoed, who sent it.
"""

import math
import secrets
from collections import deque
from enum import IntEnum
from typing import NamedTuple

from autopilot_bridge.link import Clock

_OURS = 0x1F3  # the top bits. No clock in nanoseconds has them before the year 2112
_FIELD_BITS = (8, 2, 14, 29)  # of each field of a `_Ping`
_AGE_WRAP_MS = 1 << _FIELD_BITS[-1]
_LONGEST_TRIP_S = 30.0
_RIVAL_GONE_AFTER_S = 3.0
_SAME_AGE_MS = 2000


class Claim(IntEnum):
    """What a process means to do with the aircraft."""

    NONE = 0  # it only checks or shadows
    WANTED = 1  # it will steer, if its pre-flight checks pass
    HELD = 2  # they have passed


class _Ping(NamedTuple):
    sysid: int  # every autopilot on a link echoes a ping, whichever it was meant for
    claim: int
    sender: int
    age_ms: int  # of the process that sent it


class Pings:
    """Numbers one vehicle's pings, and reads the pings and echoes that are heard."""

    def __init__(self, sysid: int, clock: Clock) -> None:
        self.claim = Claim.NONE
        self.round_trips_s: deque[float] = deque(maxlen=3)
        self.echoed_sent_at_s = -math.inf  # when the newest ping to come back was sent
        self.echo_at_s = -math.inf
        self._sysid, self._clock, self._born_at_s = sysid, clock, clock()
        self._sender = secrets.randbits(_FIELD_BITS[2])
        self._outranked_at_s = -math.inf

    @property
    def has_rival(self) -> bool:
        """Whether another process, with at least as good a claim to the aircraft, is running."""
        return self._clock() < self._outranked_at_s + _RIVAL_GONE_AFTER_S

    def next_number(self) -> int:
        number = _OURS
        ping = _Ping(self._sysid, self.claim, self._sender, self._age_ms())
        for value, bits in zip(ping, _FIELD_BITS, strict=True):
            number = number << bits | value
        return number

    def hear(self, number: int, is_echo: bool) -> None:
        ping = _read(number)
        if ping is None or ping.sysid != self._sysid:
            return
        younger_by_ms = (self._age_ms() - ping.age_ms) % _AGE_WRAP_MS
        if ping.sender != self._sender:
            if self._is_outranked_by(ping):
                self._outranked_at_s = self._clock()
        elif is_echo and younger_by_ms < 1000 * _LONGEST_TRIP_S:
            self.round_trips_s.append(younger_by_ms / 1000)
            self.echo_at_s = self._clock()
            self.echoed_sent_at_s = self.echo_at_s - self.round_trips_s[-1]

    def _is_outranked_by(self, other: _Ping) -> bool:
        """Of two that want the aircraft, the older wins. If both hold it, both must let go."""
        if other.claim != Claim.WANTED or self.claim is not Claim.WANTED:
            return other.claim >= max(self.claim, Claim.WANTED)
        older_by_ms = other.age_ms - self._age_ms()
        return other.sender > self._sender if abs(older_by_ms) < _SAME_AGE_MS else older_by_ms > 0

    def _age_ms(self) -> int:
        return round(1000 * (self._clock() - self._born_at_s)) % _AGE_WRAP_MS


def _read(number: int) -> _Ping | None:
    """None for a TIMESYNC of any other program."""
    values = []
    for bits in reversed(_FIELD_BITS):
        number, value = divmod(number, 1 << bits)
        values.append(value)
    return _Ping(*reversed(values)) if number == _OURS else None
