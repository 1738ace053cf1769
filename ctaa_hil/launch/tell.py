"""The laptop's end of an order: it is sent again and again, until it is answered."""

import math
import select
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from autopilot_bridge.codec import MAGIC_V1, Packet
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.link import Link
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from autopilot_bridge.vehicle import COMPANION_COMPONENT
from ctaa_hil.launch.listener import Greeter
from ctaa_hil.launch.resuming import new_id
from ctaa_hil.live.aircraft import WatchedAircraft
from ctaa_hil.live.results import HeardResults, RunTry
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.run.announcements import StopReason, parse_text
from ctaa_hil.run.radio import Activity, Answer, Bulletin, Order, Verb, read_packet

LIMIT_S = 40.0  # long enough for a service to restart
_RETRY_S, _LISTING_S = 0.5, 10.0
_ACTIVITIES = {
    Activity.FLYING: "going on",
    Activity.STOPPING: "stopping after this run",
    Activity.STOPPED: "stopped",
}


@dataclass
class Told:
    """An order's answer, and all that was heard meanwhile."""

    done: bool
    answer: str
    run: int
    runs: int
    activity: str
    holder: str
    results: list[RunTry]
    missed: int


def give_order(
    mission: Mission, verb: Verb, urls: Sequence[str], name: str | None, key_file: Path | None
) -> Told:
    """Raises CannotFly if there is no answer."""
    real = [each for each in mission.vehicles if not each.simulated] or mission.vehicles
    spec, key = mission.vehicle_named(name, "--as") if name else real[0], load_key(key_file)
    links = [Link(transport_for(url), time.monotonic, key) for url in urls]
    with closing(_Caller(mission, spec, links)) as caller:
        return caller.call(verb)


class _Caller:
    def __init__(self, mission: Mission, spec: VehicleSpec, links: list[Link]) -> None:
        self._spec, self._links = spec, links
        self._greeter = Greeter(mavlink.MAV_COMP_ID_USER2)
        self._aircraft, self._results = WatchedAircraft(mission.frame), HeardResults(mission)
        self._bulletin: Bulletin | None = None
        self._order: Order | None = None
        self._answer: Answer | None = None
        self._stops: dict[str, None] = {}  # the texts in which `fly` said why it has stopped
        self._link, self._sent_at_s = links[0], -math.inf

    def call(self, verb: Verb) -> Told:
        self._wait_until(lambda: self._bulletin, LIMIT_S)
        if self._bulletin is None:
            raise CannotFly(self._why_unheard())
        self._order = Order(self._spec.sysid, new_id(), verb, self._bulletin.run)
        self._wait_until(lambda: self._answer, LIMIT_S)
        if self._answer is None:
            raise CannotFly(
                "no answer came, so the order may or may not have been carried out. Check that "
                "this link carries packets up, and the signing key. Then ask for the status."
            )
        if verb is Verb.STATUS:
            self._wait_until(self._has_heard_all, _LISTING_S)
        return Told(
            self._answer.is_done,
            self._answer.text,
            self._bulletin.run,
            self._bulletin.runs,
            _ACTIVITIES[self._bulletin.activity],
            self._aircraft.controller.holder_text(time.monotonic()),
            self._results.present,
            self._results.missed,
        )

    def close(self) -> None:
        for link in self._links:
            link.close()

    def _has_heard_all(self) -> bool:
        return bool(self._aircraft.state.mode and self._aircraft.pulse and not self._results.missed)

    def _wait_until(self, is_done: Callable[[], object], limit_s: float) -> None:
        until_s = time.monotonic() + limit_s
        while not is_done() and (now_s := time.monotonic()) < until_s:
            for link in self._links:
                link.open_if_due()
            self._greeter.greet_if_due(self._links)
            if self._order and not self._answer and now_s > self._sent_at_s + _RETRY_S:
                self._sent_at_s = now_s
                self._link.send(self._greeter.encoder, *self._order.message)
            for link in select.select([each for each in self._links if each.is_open], [], [], 0.05)[
                0
            ]:
                for packet in link.receive():
                    if packet.sysid == self._spec.sysid:
                        self._hear(packet, link)

    def _hear(self, packet: Packet, link: Link) -> None:
        self._aircraft.hear(packet, time.monotonic())
        if packet.component != COMPANION_COMPONENT:
            return
        if packet.name == "STATUSTEXT":
            if isinstance(said := parse_text(text_of(packet.fields().text)), StopReason):
                self._stops[said.subject] = None
        elif isinstance(news := read_packet(packet), Bulletin):
            self._bulletin, self._link = news, link
            self._results.hear(news, self._spec)
            self._greeter.encoder.use_mavlink1 = packet.frame[0] == MAGIC_V1
        elif isinstance(news, Answer) and self._order and news.number == self._order.number:
            self._answer = news

    def _why_unheard(self) -> str:
        if self._stops:
            return f"`fly` cannot start. It says: {' '.join(self._stops)}"
        if self._aircraft.state.mode:
            return f"{self._spec.name} is heard, but no `fly` on it. Check the companion computer."
        return "; ".join(link.diagnosis() for link in self._links) + "."
