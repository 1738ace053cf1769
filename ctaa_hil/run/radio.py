"""What `fly`, `tell` and `watch` send each other, in DATA messages that no ground station shows.

Each fits MAVLink 1, and ArduPilot passes it on to its other ports.
"""

import struct
from enum import IntEnum
from struct import Struct
from typing import Any, NamedTuple

from autopilot_bridge.codec import Packet

Message = tuple[str, dict[str, Any]]
READY_MESSAGE, ORDER_MESSAGE, NEWS_MESSAGE = "DATA16", "DATA32", "DATA64"
LINES_IN_A_BULLETIN = 6
_BULLETIN, _ANSWER, _ORDER, _READY = range(0xC1, 0xC5)  # each message's `type`
_HEAD, _LINE = Struct("<IHHHB"), Struct("<HHBBBB")
_ANSWERED, _ORDERED, _PROPOSED = Struct("<I?59s"), Struct("<BIBH"), Struct("<I")


class Verb(IntEnum):
    STATUS, SKIP, AGAIN, STOP, START = range(5)


class Activity(IntEnum):
    FLYING, STOPPING, STOPPED = range(3)  # the first two include waiting for the pilot


class Standing(IntEnum):
    NOT_VALID, VALID, SKIPPED = range(3)


class Line(NamedTuple):
    """One try, once its folder holds its verdict. Or a skip, after the try with this number."""

    try_number: int
    run: int
    standing: Standing
    outcome: int = 0  # of the aircraft that sends it, as a place in OUTCOMES. 0 is none
    captor: int = 0  # the threat's place in the mission, from 1
    goals: int = 0  # of the whole team


class Bulletin(NamedTuple):
    """How a sortie stands. Each holds the newest lines, and a few of the others by turns."""

    sortie_id: int  # 0 if there is nothing to list
    runs: int
    line_count: int
    run: int  # the present one, or else the next. 0 if all are flown
    activity: Activity
    lines: tuple[Line, ...] = ()

    @property
    def message(self) -> Message:
        lines = b"".join(_LINE.pack(*each) for each in self.lines)
        return _message(NEWS_MESSAGE, _BULLETIN, _HEAD.pack(*self[:-1]) + lines)


class Order(NamedTuple):
    sysid: int
    number: int  # drawn at random, so that a repeat of it is known
    verb: Verb
    run: int  # in the last bulletin that the sender heard

    @property
    def message(self) -> Message:
        return _message(ORDER_MESSAGE, _ORDER, _ORDERED.pack(*self))


class Answer(NamedTuple):
    number: int  # the order's
    is_done: bool
    text: str

    @property
    def message(self) -> Message:
        packed = _ANSWERED.pack(self.number, self.is_done, self.text.encode("ascii", "replace"))
        return _message(NEWS_MESSAGE, _ANSWER, packed)


class Ready(NamedTuple):
    """Tells the teammates in other processes the earliest start that the whole team can make."""

    start_unix_s: int

    @property
    def message(self) -> Message:
        return _message(READY_MESSAGE, _READY, _PROPOSED.pack(*self))


def read_packet(packet: Packet) -> Bulletin | Order | Answer | Ready | None:
    """None for any other program's data, and for any other message."""
    if packet.name not in (READY_MESSAGE, ORDER_MESSAGE, NEWS_MESSAGE):
        return None
    fields = packet.fields()
    try:
        return _unpacked(fields.type, packet.payload[2:].ljust(fields.len, b"\0")[: fields.len])
    except (ValueError, struct.error):
        return None


def _unpacked(kind: int, data: bytes) -> Bulletin | Order | Answer | Ready | None:
    if kind == _BULLETIN:
        sortie_id, runs, count, run, activity = _HEAD.unpack_from(data)
        rows = _LINE.iter_unpack(data[_HEAD.size :])
        lines = tuple(Line(n, run, Standing(standing), *rest) for n, run, standing, *rest in rows)
        return Bulletin(sortie_id, runs, count, run, Activity(activity), lines)
    if kind == _ORDER:
        sysid, number, verb, run = _ORDERED.unpack(data)
        return Order(sysid, number, Verb(verb), run)
    if kind == _ANSWER:
        number, is_done, text = _ANSWERED.unpack(data)
        return Answer(number, is_done, text.rstrip(b"\0").decode("ascii", "replace"))
    return Ready(*_PROPOSED.unpack(data)) if kind == _READY else None


def _message(name: str, kind: int, data: bytes) -> Message:
    size = int(name.removeprefix("DATA"))
    return name, {"type": kind, "len": len(data), "data": list(data.ljust(size, b"\0"))}
