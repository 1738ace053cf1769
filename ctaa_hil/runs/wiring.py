"""Connects a flight to its vehicles, real or simulated, and to its recorder."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Clock, Link
from autopilot_bridge.state import Position
from autopilot_bridge.transports import SocketTransport, Transport
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.analysis.contest import TICK_S, Contest
from ctaa_hil.analysis.game import Game
from ctaa_hil.analysis.navigator import Navigator
from ctaa_hil.flight.clock import TeamClock
from ctaa_hil.flight.feed import ThreatFeed
from ctaa_hil.flight.journal import Journal
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.flight.team import Orders, Team
from ctaa_hil.flight.watchdog import Watchdog
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.mission.model import Mission
from ctaa_hil.runs.pursuers import scripted_movers
from sitl.fleet import Fleet

_POLL_S = 0.1
_WARM_UP_LIMIT_S = 120.0


@dataclass(frozen=True)
class Wires:
    hub: Hub
    wait: Callable[[], None]
    clock: Clock


def wires_to(
    mission: Mission,
    transports: Sequence[Transport],
    key: bytes | None,
    listen_only: bool = False,
) -> Wires:
    hub = _hub(mission, transports, time.monotonic, key, listen_only)
    return Wires(hub, partial(hub.receive, _POLL_S), time.monotonic)


def wires_to_fleet(mission: Mission, fleet: Fleet) -> Wires:
    transports = [
        SocketTransport(f"simulated sysid {sysid}", relay.attach())
        for sysid, relay in fleet.relays.items()
    ]
    hub = _hub(mission, transports, fleet.clock, None, False)

    def wait() -> None:
        fleet.advance()
        hub.receive(0)

    return Wires(hub, wait, fleet.clock)


def _hub(
    mission: Mission,
    transports: Sequence[Transport],
    clock: Clock,
    key: bytes | None,
    listen_only: bool,
) -> Hub:
    frame = mission.frame
    return Hub(
        [Link(transport, clock, key) for transport in transports],
        [Vehicle(each.sysid, frame, clock, listen_only) for each in mission.vehicles],
    )


def build_flight(
    mission: Mission, orders: Orders, wires: Wires, recorder: Recorder, stop: threading.Event
) -> Flight:
    clock = TeamClock()
    feed = ThreatFeed(mission, scripted_movers(mission), lambda: clock.now_s)
    contest = Contest(mission, feed.threats)
    team = Team(mission, orders, clock, contest, feed, Journal(recorder, clock))
    to_unix_s = time.time() - wires.clock()
    for link in wires.hub.links:
        link.on_frame = lambda frame: recorder.packet(to_unix_s + wires.clock(), frame)
    return Flight(team, wires.hub, wires.wait, wires.clock, stop)


def warm_up(mission: Mission, law: LawFactory) -> None:
    """Compiles every kernel and tries the law once, before any vehicle depends on them."""
    game = Game(mission, ThreatFeed(mission, scripted_movers(mission), time.monotonic).threats)
    game.advance(0.0)
    vehicle, speed_mps = mission.vehicles[0], mission.airframe.speed_mps

    def rehearse() -> None:
        navigator = Navigator(game, 0, law)
        navigator.place(
            Position(0, *vehicle.start, 0, 0, vehicle.start_course_rad, speed_mps, 0, 0)
        )
        navigator.must_cross_fence()
        navigator.decide(TICK_S)

    watchdog = Watchdog()
    try:
        watchdog.call(rehearse, _WARM_UP_LIMIT_S)
    except (RuntimeError, TimeoutError) as error:
        raise CannotFly(f"The law {mission.guidance.law} failed before take-off: {error}") from None
    finally:
        watchdog.close()
