"""Serves the built-in vehicle's parameters and fence items."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from autopilot_bridge.fence import FenceItem
from autopilot_bridge.messages import mavlink, text_of
from sitl.builtin.fence import Fence
from sitl.faults import Message

_FENCE = {"mission_type": mavlink.MAV_MISSION_TYPE_FENCE}


class Storage:
    """Answers the messages that read and write parameters and fence items."""

    def __init__(self, parameters: dict[str, float], fence: Fence) -> None:
        self._parameters, self._fence = parameters, fence
        self._arriving: list[FenceItem] = []
        self._count_to_arrive = 0
        self._handlers: dict[str, Callable[[Any], Iterator[Message]]] = {
            "PARAM_SET": self._serve_parameter,
            "PARAM_REQUEST_READ": self._serve_parameter,
            "PARAM_REQUEST_LIST": lambda fields: map(self._value_of, parameters),
            "MISSION_REQUEST_LIST": self._serve_count,
            "MISSION_REQUEST_INT": self._serve_item,
            "MISSION_COUNT": self._take_count,
            "MISSION_ITEM_INT": self._take_item,
        }

    def answer(self, name: str, fields: Any) -> list[Message]:
        """Acts on a message, and returns the replies. Missions and rally points are ignored."""
        is_ours = getattr(fields, "mission_type", _FENCE["mission_type"]) == _FENCE["mission_type"]
        return list(self._handlers[name](fields)) if is_ours and name in self._handlers else []

    def _serve_parameter(self, fields: Any) -> Iterator[Message]:
        if (name := text_of(fields.param_id)) in self._parameters:
            if math.isfinite(value := getattr(fields, "param_value", math.nan)):
                self._parameters[name] = value
            yield self._value_of(name)

    def _value_of(self, name: str) -> Message:
        return "PARAM_VALUE", {
            "param_id": name.encode(),
            "param_value": self._parameters[name],
            "param_type": mavlink.MAV_PARAM_TYPE_REAL32,
            "param_count": len(self._parameters),
            "param_index": list(self._parameters).index(name),
        }

    def _serve_count(self, fields: Any) -> Iterator[Message]:
        yield "MISSION_COUNT", _FENCE | {"count": len(self._fence.items)}

    def _serve_item(self, fields: Any) -> Iterator[Message]:
        for command, size, lat_deg, lon_deg in self._fence.items[fields.seq : fields.seq + 1]:
            item = {"command": command, "param1": size, "x": round(lat_deg * 1e7)}
            yield "MISSION_ITEM_INT", _FENCE | item | {"y": round(lon_deg * 1e7), "seq": fields.seq}

    def _take_count(self, fields: Any) -> Iterator[Message]:
        self._arriving, self._count_to_arrive = [], fields.count
        return self._ask_for_more()

    def _take_item(self, fields: Any) -> Iterator[Message]:
        if fields.seq == len(self._arriving) < self._count_to_arrive:
            item = FenceItem(fields.command, fields.param1, fields.x / 1e7, fields.y / 1e7)
            self._arriving.append(item)
            yield from self._ask_for_more()

    def _ask_for_more(self) -> Iterator[Message]:
        if len(self._arriving) < self._count_to_arrive:
            yield "MISSION_REQUEST_INT", _FENCE | {"seq": len(self._arriving)}
            return
        self._fence.load(self._arriving)
        self._parameters["FENCE_TOTAL"] = len(self._arriving)
        yield "MISSION_ACK", _FENCE | {"type": mavlink.MAV_MISSION_ACCEPTED}
        yield self._value_of("FENCE_TOTAL")
