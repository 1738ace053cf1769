"""Reads an aircraft's parameters and fence items, and keeps them current.

The whole parameter list takes half a minute at 57,600 baud, so only those wanted are asked for.
ArduPilot does not answer for a name that it lacks, so such a name is told from a lost packet
only by asking many times.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from typing import Any

from autopilot_bridge.fence import FenceItem, fence_shapes
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.parameters import Parameters, spellings
from autopilot_bridge.profile import AircraftProfile

READ_MESSAGES = ("PARAM_VALUE", "MISSION_COUNT", "MISSION_ITEM_INT")
_MAX_ASKS = 10  # at 20% loss each way, one name in 27,000 fails all ten asks
_FAST_HZ = 30.0  # a fifth of 57,600 baud
_SLOW_HZ = 3.0  # ArduPilot announces each change, so polling only covers a lost announcement
_MAX_BURST = 4
_ROUND_S = 0.3
_LAST_ANSWER_S = 1.0
_MAX_FENCE_ITEMS = 2000
_FENCE = {"mission_type": mavlink.MAV_MISSION_TYPE_FENCE}
Question = tuple[str, dict[str, Any]]


class ProfileReader:
    def __init__(self, profile: AircraftProfile, send: Callable[..., None]) -> None:
        self.revision = 0  # counts the changes to the profile
        self.reads_fence = True  # MAVLink 1 cannot ask for fence items
        self._profile, self._send = profile, send
        self._choose: Callable[[Parameters], Iterable[str]] | None = None
        self._names: dict[str, None] = {}
        self._asks: Counter[str] = Counter()
        self._fence_count: int | None = None
        self._items: dict[int, FenceItem] = {}
        self._queue: deque[Question] = deque()
        self._is_polling = False
        self._due_at_s = self._last_ask_s = -math.inf

    def start(self, choose: Callable[[Parameters], Iterable[str]]) -> None:
        """Starts reading the parameters that `choose` names.

        `choose` is called again with the values read so far, and may then name more.
        """
        self._choose = choose
        self._names = dict.fromkeys(choose(self._profile.parameters))

    @property
    def is_done(self) -> bool:
        return self._profile.parameters.is_complete and not self._fence_questions(missing=True)

    @property
    def fence_items(self) -> list[FenceItem] | None:
        """The fence items in order, or None until all have been read."""
        is_whole = len(self._items) == self._fence_count
        return [item for _, item in sorted(self._items.items())] if is_whole else None

    @property
    def progress(self) -> str:
        read = sum(name in self._profile.parameters for name in self._names)
        text = f"{read} of up to {len(self._names)} parameters"
        return f"{text}, {len(self._items)} of {self._fence_count or 0} fence items"

    def maintain(self, now_s: float) -> None:
        """Sends the requests that are due. Call it only while the autopilot is known to hear us."""
        if self._choose is None:
            return
        self._due_at_s = max(self._due_at_s, now_s - _MAX_BURST / _FAST_HZ)
        if not self._queue and now_s >= self._due_at_s:
            self._names |= dict.fromkeys(self._choose(self._profile.parameters))
            self._plan_round(now_s)
        while self._queue and now_s >= self._due_at_s:
            self._send(*self._queue.popleft())
            self._due_at_s += 1 / (_SLOW_HZ if self._is_polling else _FAST_HZ)
            self._due_at_s += 0.0 if self._queue else _ROUND_S

    def hear(self, name: str, fields: Any) -> None:
        if name == "PARAM_VALUE":
            self._hear_parameter(text_of(fields.param_id), fields.param_value)
        elif fields.mission_type != mavlink.MAV_MISSION_TYPE_FENCE:
            return
        elif name == "MISSION_COUNT":
            if fields.count != self._fence_count and fields.count <= _MAX_FENCE_ITEMS:
                self._read_fence_anew(fields.count)
                self._publish_fence()
        elif fields.seq < (self._fence_count or 0):
            item = FenceItem(fields.command, fields.param1, fields.x / 1e7, fields.y / 1e7)
            if self._items.get(fields.seq) != item:
                if fields.seq in self._items:
                    self._read_fence_anew(self._fence_count)
                self._items[fields.seq] = item
                self._publish_fence()

    def _plan_round(self, now_s: float) -> None:
        parameters = self._profile.parameters
        missing = [n for n in self._names if n not in parameters and self._asks[n] < _MAX_ASKS]
        self._asks.update(missing)
        if missing:
            self._last_ask_s = now_s + len(missing) / _FAST_HZ
        elif now_s > self._last_ask_s + _LAST_ANSWER_S:
            parameters.is_complete = True
        self._is_polling = self.is_done and not missing
        self._queue += self._fence_questions(missing=not self._is_polling)
        for name in self._names if self._is_polling else missing:
            for own in [parameters.own_name(name)] if name in parameters else spellings(name):
                fields = {"param_id": own.encode(), "param_index": -1}
                self._queue.append(("PARAM_REQUEST_READ", fields))

    def _fence_questions(self, missing: bool) -> list[Question]:
        wanted = [n for n in range(self._fence_count or 0) if not missing or n not in self._items]
        if not self.reads_fence or (missing and self._fence_count is not None and not wanted):
            return []
        items = [("MISSION_REQUEST_INT", _FENCE | {"seq": n}) for n in wanted]
        return [("MISSION_REQUEST_LIST", dict(_FENCE)), *items]

    def _hear_parameter(self, name: str, value: float) -> None:
        values = self._profile.parameters.values
        is_news = values.get(name) != value and math.isfinite(value)
        if is_news and any(each in self._names for each in spellings(name)):
            if name == "FENCE_TOTAL" and name in values:
                self._read_fence_anew(None)
            values[name] = value
            self.revision += 1

    def _read_fence_anew(self, count: int | None) -> None:
        """Forgets the fence items. The profile keeps its shapes until all are read again."""
        self._fence_count, self._items = count, {}
        if self._is_polling:
            self._queue.clear()

    def _publish_fence(self) -> None:
        if (items := self.fence_items) is not None:
            self._profile.fence_shapes = fence_shapes(items, self._profile.status.frame.to_local)
            self.revision += 1
