"""Keeps a flight that has stopped from being offered again, until it is safe to.

The latch is a file. It is set before a flight, so that it also holds after a crash.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import VehicleState
from ctaa_hil import folders
from ctaa_hil.launch.connections import Connections
from ctaa_hil.launch.dispatch import Dispatch
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.announcements import LAND_OR_START, Announcement, StopReason
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.pulse import Pulse

_CALL_PERIOD_S, _UNHEARD_LIMIT_S, _AT_REST_S = 15.0, 30.0, 5.0
_AT_REST_MPS, _AT_REST_M = 0.5, 3.0
_DIED = "the last process ended in flight"


class Latch:
    def __init__(self, folder: Path | None, mission: Mission) -> None:
        """There is one for each first aircraft. With no folder, it never holds."""
        self._path = folder and folder / f".stopped-{mission.vehicles[0].sysid}"

    @property
    def reason(self) -> str:
        """Why it holds. Empty if it does not."""
        if self._path and self._path.is_file():
            return self._path.read_text("utf-8", "replace") or _DIED
        return ""

    def hold(self, reason: str = "") -> None:
        with suppress(OSError):  # on a full disk, what was written before the flight stands
            if self._path:
                folders.write_atomically(self._path, reason)

    def settle(self, reason: str) -> None:
        """Holds for this reason, or lets go if there is none."""
        if reason:
            self.hold(reason)
        elif self._path:
            self._path.unlink(missing_ok=True)


def wait_for_release(
    latch: Latch,
    dispatch: Dispatch,
    links: Connections,
    stop: threading.Event,
    say: Callable[[str], None],
) -> None:
    """Returns once every aircraft has landed, or the ground says `start`. Raises CannotFly."""
    dispatch.stopped_because = reason = latch.reason
    vehicles, began_s = list(links.hub.vehicles.values()), links.clock()
    calls: list[Announcement] = [*StopReason.in_parts(reason)[:1], LAND_OR_START]
    called_at_s, moved_at_s = -math.inf, math.inf
    say(
        f"Stopped: {reason}. Nothing is offered until it has landed, or `ctaa-hil tell` says start."
    )
    for each in vehicles:
        each.own_mode = lambda: Pulse(State.RELEASED, False, dispatch.run, None).packed
    while dispatch.stopped_because:
        links.wait()
        links.hub.maintain()
        if stop.is_set():
            raise CannotFly(Event.STOP_REQUESTED.text)
        if unheard := [each for each in vehicles if each.link is None]:
            if links.clock() > began_s + _UNHEARD_LIMIT_S:
                raise CannotFly(links.hub.why_unheard(unheard[0].sysid))
            continue
        now_s = vehicles[0].now_s
        if math.isinf(moved_at_s) or not all(_is_at_rest(each.state) for each in vehicles):
            moved_at_s = now_s
        if now_s > moved_at_s + _AT_REST_S or not any(each.state.armed for each in vehicles):
            dispatch.stopped_because = ""
        elif now_s > called_at_s + _CALL_PERIOD_S:
            called_at_s = now_s
            for each, call in product(vehicles, calls):
                each.tell_ground_station(call.text, call.severity)
    for each in vehicles:
        each.own_mode = lambda: 0
    latch.settle("")


def _is_at_rest(state: VehicleState) -> bool:
    at = state.position if state.has_fix else None
    is_still = at and at.speed_mps < _AT_REST_MPS and at.height_m < _AT_REST_M
    return bool(is_still) or not state.armed
