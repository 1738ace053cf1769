"""MAVLink 1 and 2 framing.

pymavlink's parser decodes every packet, and after a damaged length byte it throws away the good
packets that follow. This one decodes on demand and looks for a frame at the next byte.
"""

import re
from dataclasses import dataclass
from struct import Struct
from typing import Any

from fastcrc.crc16 import mcrf4xx

from autopilot_bridge.messages import layout_by_id, layout_by_name, mavlink1_size
from autopilot_bridge.signing import SIGNATURE_SIZE, Signer

MAGIC_V1, MAGIC_V2 = 0xFE, 0xFD
_HEADER_V2, _CHECKSUM = Struct("<BBBxBBBHB"), Struct("<H")
_MAGIC = re.compile(b"[\xfd\xfe]")


@dataclass(slots=True)
class Packet:
    name: str  # "UNKNOWN" for a message that the dialect lacks
    message_id: int
    sysid: int
    component: int
    sequence: int
    payload: bytes
    frame: bytes

    def fields(self) -> Any:
        return layout_by_name(self.name).unpack(self.payload)


class Parser:
    """Finds the sound packets in a stream of bytes."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, chunk: bytes) -> list[Packet]:
        data, at, packets = self._pending + chunk, 0, []
        end = len(data)
        while end - at >= 8:
            size = _frame_size(data, at)
            if at + size > end:
                break
            packet = _read_frame(data, at, size) if size else None
            if packet:
                packets.append(packet)
                at += size
            else:
                found = _MAGIC.search(data, at + 1)
                at = found.start() if found else end
        self._pending = data[at:]
        return packets


def _frame_size(data: bytes, at: int) -> int:
    if data[at] == MAGIC_V2 and data[at + 2] <= 1:
        return 12 + data[at + 1] + SIGNATURE_SIZE * data[at + 2]
    return 8 + data[at + 1] if data[at] == MAGIC_V1 else 0


def _read_frame(data: bytes, at: int, size: int) -> Packet | None:
    frame = data[at : at + size]
    if frame[0] == MAGIC_V2:
        start, message_id = 10, frame[7] | frame[8] << 8 | frame[9] << 16
        sequence, sysid, component = frame[4], frame[5], frame[6]
    else:
        start = 6
        sequence, sysid, component, message_id = frame[2:6]
    end = start + frame[1]
    if layout := layout_by_id(message_id):
        if mcrf4xx(frame[1:end] + layout.crc_extra) != frame[end] | frame[end + 1] << 8:
            return None
        name = layout.name
    # An unknown message's checksum cannot be checked: believe it only if a frame follows.
    elif at + size == len(data) or data[at + size] in (MAGIC_V1, MAGIC_V2):
        name = "UNKNOWN"
    else:
        return None
    return Packet(name, message_id, sysid, component, sequence, frame[start:end], frame)


class Encoder:
    """Frames the messages of one sender."""

    def __init__(self, sysid: int, component: int) -> None:
        self.sysid, self.component = sysid, component
        self.use_mavlink1 = False
        self._sequence = 0

    def encode(self, name: str, fields: dict[str, Any], signer: Signer | None = None) -> bytes:
        layout = layout_by_name(name)
        payload = layout.pack(fields)
        sender = (self._sequence, self.sysid, self.component)
        self._sequence = (self._sequence + 1) % 256
        if self.use_mavlink1 and signer is None:
            payload = payload[: mavlink1_size(layout.id)]
            header = bytes((MAGIC_V1, len(payload), *sender, layout.id))
        else:
            payload = payload.rstrip(b"\0") or b"\0"
            header = _HEADER_V2.pack(
                MAGIC_V2,
                len(payload),
                signer is not None,
                *sender,
                layout.id & 0xFFFF,
                layout.id >> 16,
            )
        frame = header + payload
        frame += _CHECKSUM.pack(mcrf4xx(frame[1:] + layout.crc_extra))
        return signer.sign(frame) if signer else frame
