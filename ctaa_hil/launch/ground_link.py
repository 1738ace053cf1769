"""A connected flight's end of the telemetry radio: it repeats the news, and answers orders."""

import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from autopilot_bridge.codec import Packet
from autopilot_bridge.errors import CannotFly
from ctaa_hil.launch.dispatch import Dispatch
from ctaa_hil.launch.vehicles import Vehicles
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import OUTCOMES
from ctaa_hil.replay.progress import Try
from ctaa_hil.run import radio
from ctaa_hil.run.orders import GivenOrder, append_order
from ctaa_hil.run.radio import Answer, Bulletin, Line, Order, Standing

_PERIOD_S, _LAST_PERIOD_S, _LAST_BULLETINS = 1.0, 0.15, 5
_NEWEST_LINES = 2


class GroundLink:
    def __init__(self, mission: Mission, vehicles: Vehicles, dispatch: Dispatch) -> None:
        self._owner, self._dispatch, links = vehicles, dispatch, vehicles.connections
        self._real = [each for each in mission.vehicles if not each.simulated]
        self._threats = [each.name for each in mission.threats]
        self._vehicles = links.hub.vehicles
        self._disk = ThreadPoolExecutor(1)  # so that the flight never waits for it
        self._unanswered: deque[tuple[int, GivenOrder, Future[None]]] = deque()
        self._sent_at_s, self._sent = -math.inf, 0
        links.hub.listeners[radio.ORDER_MESSAGE] = self._hear

    def wait(self) -> None:
        """Sends what is due, and then waits for packets as the links do."""
        self._answer()
        if (now_s := self._vehicles[self._real[0].sysid].now_s) >= self._sent_at_s + _PERIOD_S:
            self._sent_at_s = now_s
            self._send_bulletins()
        self._owner.connections.wait()

    def sign_off(self) -> None:
        """Repeats the last verdict a few times, since no process may follow this one."""
        with suppress(CannotFly):  # a simulator has died
            for _ in range(_LAST_BULLETINS if self._dispatch.progress.tries else 0):
                self._send_bulletins()
                until_s = self._owner.connections.clock() + _LAST_PERIOD_S
                while self._owner.connections.clock() < until_s:
                    self._owner.connections.wait()

    def close(self) -> None:
        self._disk.shutdown()
        self._answer()

    def _hear(self, packet: Packet) -> None:
        order, dispatch = radio.read_packet(packet), self._dispatch
        if not isinstance(order, Order) or order.sysid not in (each.sysid for each in self._real):
            return
        given = next((o for o in dispatch.progress.orders if o.number == order.number), None)
        if is_new := given is None and dispatch.takes_orders:
            given = dispatch.obey(order)
            if dispatch.flight:
                words = f"told {given.verb}: {given.answer}".removesuffix(": ")
                dispatch.flight.context.log.note(None, "told", words)
        if given:
            # It is answered only once it is on the disk, so that a restart cannot do it twice.
            folder = dispatch.progress.folder if is_new else None
            written = self._disk.submit(lambda: append_order(folder, given) if folder else None)
            self._unanswered.append((order.sysid, given, written))

    def _answer(self) -> None:
        while self._unanswered and self._unanswered[0][2].done():
            sysid, given, written = self._unanswered.popleft()
            if written.exception():  # so a restart will forget it
                given.answer = f"not recorded: {given.answer}"
            self._vehicles[sysid].send(*Answer(given.number, given.is_done, given.answer).message)

    def _send_bulletins(self) -> None:
        dispatch, self._sent = self._dispatch, self._sent + 1
        listed = dispatch.progress.listed
        older, count = listed[:-_NEWEST_LINES], radio.LINES_IN_A_BULLETIN - _NEWEST_LINES
        turns = {(self._sent * count + n) % len(older) for n in range(count)} if older else ()
        chosen = [*(older[n] for n in turns), *listed[-_NEWEST_LINES:]]
        head = (dispatch.sortie_id, dispatch.progress.count, len(listed), dispatch.run)
        for spec in self._real:
            lines = tuple(self._line(*each, spec.name) for each in chosen)
            self._vehicles[spec.sysid].send(*Bulletin(*head, dispatch.activity, lines).message)

    def _line(self, number: int, run: int, tried: Try | None, name: str) -> Line:
        if tried is None:
            return Line(number, run, Standing.SKIPPED)
        standing = Standing.VALID if tried.is_valid else Standing.NOT_VALID
        if tried.is_calibration:
            return Line(number, run, standing)
        team = tried.result.vehicles
        own = next(each for each in team if each.name == name)
        captor = self._threats.index(own.captured_by) + 1 if own.captured_by in self._threats else 0
        goals = sum(each.outcome == "goal" for each in team)
        return Line(number, run, standing, OUTCOMES.index(own.outcome), captor, goals)
