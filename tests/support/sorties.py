"""Flies a sortie on an owner's aircraft, in this process and in step with the simulator."""

import random
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from unittest import mock

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.messages import text_of
from ctaa_hil.launch.connections import connect_to_fleet
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie
from ctaa_hil.live.scene import Scene
from ctaa_hil.run.radio import Answer, Bulletin, Order, Verb, read_packet


@contextmanager
def connected(at, out, mission=None, **flags):
    """Yields the request and the watcher for `fly`, whose link then leads to `at`."""

    def connect(mission, *_):
        connections = connect_to_fleet(mission, at.fleet)
        receive = connections.hub.receive

        def receive_in_step(timeout_s):
            assert at.fleet.time_s < 3000, f"the flight does not end: {at.last_words()}"
            if timeout_s:
                at.run_scripts()
                at.fleet.advance()
            receive(0)

        connections.hub.receive = receive_in_step
        return replace(connections, wait=lambda: receive_in_step(1))

    def watch(flight, *_):
        at.flight = flight
        return nullcontext()

    url = "tcp:127.0.0.1:9"  # never opened: the same for each battery, as a real link's is
    with mock.patch("ctaa_hil.launch.vehicles.connect_to", connect):
        yield (
            FlyRequest(mission or at.mission, out=out, connect=[url], stop=at.stop, **flags),
            watch,
        )
    at.run_for(2)


def fly_card(at, out, takeoff=False, mission=None, **asked):
    with connected(at, out, mission, takeoff=takeoff) as (request, watch):
        return fly_sortie(request, SortieRequest(**asked), watch)


def texts(at):
    return [text_of(each.text) for each in at.tap.fields_sent("STATUSTEXT")]


def into_run(at, number, after_s):
    """For a pilot's script: waits until so long after that run's next start."""

    def has_begun():
        context = at.flight.context
        return context.run.number == number and context.clock.mission_s > after_s

    yield from at.until(has_begun)


def story(sortie):
    return [
        (each.result.run, each.result.vehicles[0].outcome, each.result.valid)
        for each in sortie.runs
        if each.result.started
    ]


class Laptop:
    """The ground's end of the radio, in step with the simulator. It has a live map."""

    def __init__(self, at, seed=0):
        self.at, self.scene, self.loss = at, Scene(at.mission), 0.0
        self.bulletin, self.answers = None, {}
        self._chance, self._encoder, self._read = random.Random(seed), Encoder(254, 26), 0
        at.script(self._listen())

    @property
    def shown(self):
        return self.scene.as_data(self.at.fleet.time_s, {})

    def tell(self, verb, number=None):
        """For a script. It returns the answer."""
        yield from self.at.until(lambda: self.bulletin)
        order = Order(1, number or self._chance.getrandbits(32), Verb[verb], self.bulletin.run)
        self.answers.pop(order.number, None)
        while order.number not in self.answers:
            if self._chance.random() >= self.loss:
                self.at.fleet.from_pilot(1, self._encoder.encode(*order.message))
            yield from self.at.wait(0.5)
        return self.answers[order.number]

    def _listen(self):
        while True:
            records, self._read = (log := self.at.fleet.ground_station_log)[self._read :], len(log)
            for packet in Parser().feed(b"".join(each[8:] for each in records)):
                if self._chance.random() >= self.loss:
                    self.scene.hear(packet, self.at.fleet.time_s)
                    if isinstance(news := read_packet(packet), Answer):
                        self.answers[news.number] = news
                    elif isinstance(news, Bulletin):
                        self.bulletin = news
            yield
