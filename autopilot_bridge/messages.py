"""Payload layouts, taken from pymavlink's message definitions."""

import importlib
from collections import namedtuple
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega

mavlink: Any = ardupilotmega  # the protocol's constants


class Layout:
    """Turns one kind of payload into a named tuple and back."""

    def __init__(self, definition: Any) -> None:
        self.name: str = definition.msgname
        self.id: int = definition.id
        self.crc_extra = bytes([definition.crc_extra])
        self.size: int = definition.unpacker.size
        self._struct = definition.unpacker
        counts: list[int] = definition.lengths
        self._has_arrays = any(count > 1 for count in counts)
        self._tuple: Any = namedtuple(self.name, definition.ordered_fieldnames, rename=True)  # type: ignore[misc]
        self._blank = list(self._struct.unpack(bytes(self.size)))
        # Where each field lies among the packed values. An array takes several places.
        self._places: dict[str, Any] = {
            name: end - 1 if count == 1 else slice(end - count, end)
            for name, count, end in zip(
                definition.ordered_fieldnames, counts, accumulate(counts), strict=True
            )
        }

    def unpack(self, payload: bytes) -> Any:
        # MAVLink 2 leaves out trailing zeros, and a newer sender may add fields.
        values = self._struct.unpack_from(payload.ljust(self.size, b"\0"))
        if self._has_arrays:
            values = [values[place] for place in self._places.values()]
        return tuple.__new__(self._tuple, values)  # as `_make`, which is slower

    def pack(self, fields: dict[str, Any]) -> bytes:
        """Fields that are left out are zero."""
        values = self._blank.copy()
        for name, value in fields.items():
            values[self._places[name]] = value
        payload: bytes = self._struct.pack(*values)
        return payload


@lru_cache(1024)
def layout_by_id(message_id: int) -> Layout | None:
    """None for a message that the dialect lacks."""
    definition = mavlink.mavlink_map.get(message_id)
    return layout_by_name(definition.msgname) if definition else None


@cache
def layout_by_name(name: str) -> Layout:
    return Layout(mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{name}")])


@cache
def mavlink1_size(message_id: int) -> int:
    """The payload without its extension fields, which MAVLink 1 cannot carry."""
    dialect = importlib.import_module("pymavlink.dialects.v10.ardupilotmega")
    return int(dialect.mavlink_map[message_id].unpacker.size)


def text_of(field: bytes) -> str:
    """A character field as printable text, so that it cannot steer a terminal."""
    text = field.partition(b"\0")[0].decode("utf-8", "replace")
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else " " for char in text)
