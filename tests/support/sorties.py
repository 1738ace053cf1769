"""Flies a sortie on an owner's aircraft, in this process and in step with the simulator."""

from contextlib import contextmanager, nullcontext
from dataclasses import replace
from unittest import mock

from autopilot_bridge.messages import text_of
from ctaa_hil.launch.connections import connect_to_fleet
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie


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


def fly_card(at, out, takeoff=False, **asked):
    with connected(at, out, takeoff=takeoff) as (request, watch):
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
