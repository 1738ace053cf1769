"""Compiles what a flight needs, and tries its law once, before any vehicle depends on them."""

import time
from contextlib import closing
from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import Position
from ctaa_hil.airspace.detours import compile_detours
from ctaa_hil.flight.steering.watchdog import Watchdog
from ctaa_hil.flight.team.feed import ThreatFeed
from ctaa_hil.guidance.direct import Direct
from ctaa_hil.guidance.law import turn_rate_toward_rps
from ctaa_hil.guidance.laws import LAWS, LawFactory
from ctaa_hil.mission.law_inputs import navigator_for
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.pursuers import scripted_motions
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.scoring.telemetry import TICK_S
from ctaa_hil.zones.csbez import csbez_margin

FIRST_ANSWER_LIMIT_S = 120.0


def warm_up(mission: Mission, law: LawFactory) -> None:
    """Our own code is compiled with no time limit, as that takes minutes on a small computer."""
    compile_detours()  # an aircraft's own fence may bring keep-outs, even in the air
    if law in LAWS.values():
        _rehearse(mission, law)
        return
    _rehearse(mission, Direct)
    compile_public_functions()
    try:
        with closing(Watchdog()) as watchdog:
            watchdog.call(partial(_rehearse, mission, law), FIRST_ANSWER_LIMIT_S)
    except (RuntimeError, TimeoutError) as error:
        raise CannotFly(f"The law {mission.guidance.law} failed before take-off: {error}") from None


def compile_public_functions() -> None:
    """A user's law may call one of these for the first time in the middle of a run."""
    turn_rate_toward_rps(0.0, 0.0, 1.0)
    csbez_margin(*[1.0] * 10)


def _rehearse(mission: Mission, law: LawFactory) -> None:
    feed = ThreatFeed(mission, scripted_motions(mission), time.monotonic)
    engagement = Engagement(mission, feed.threats)
    engagement.advance(0.0)
    vehicle, speed_mps = mission.vehicles[0], mission.airframe.speed_mps
    navigator = navigator_for(mission, engagement, 0, law)
    at = Position(0.0, *vehicle.start, 0.0, 0.0, vehicle.start_course_rad, speed_mps, 0.0, 0.0)
    navigator.must_cross_fence(at)
    navigator.steer(TICK_S, at)
    navigator.note_sent(0.0, 0.0)
