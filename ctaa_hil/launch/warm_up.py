"""Compiles what a flight needs, and tries its law once, before any vehicle depends on them."""

from contextlib import closing
from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import Position
from ctaa_hil.airspace.detours import compile_detours
from ctaa_hil.flight.steering.watchdog import Watchdog
from ctaa_hil.flight.team.feed import FedThreat
from ctaa_hil.guidance.adapters import OnCopies
from ctaa_hil.guidance.law import HEADING_GAIN, BatchLaw, turn_rate_toward_rps
from ctaa_hil.guidance.laws import LAWS, LawFactory
from ctaa_hil.mission.law_inputs import navigator_for
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import AircraftTable, SteeringTable, ThreatTable
from ctaa_hil.replay.own_pursuer import PursuerFailed
from ctaa_hil.replay.pursuers import scripted_motions
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.scoring.telemetry import TICK_S
from ctaa_hil.zones.csbez import csbez_margin

FIRST_ANSWER_LIMIT_S = 120.0


def warm_up(mission: Mission, law: LawFactory) -> None:
    """Our own code is compiled with no time limit, as that takes minutes on a small computer."""
    compile_detours()  # an aircraft's own fence may bring keep-outs, even in the air
    is_ours = mission.guidance.law in LAWS
    if is_ours and not any(each.pursuer for each in mission.threats):
        _rehearse(mission, law)
        return
    threats = tuple(each.model_copy(update={"pursuer": None}) for each in mission.threats)
    plain = mission.model_copy(update={"threats": threats})
    for own in [law] if is_ours else LAWS.values():  # a user's law may wrap any of ours
        _rehearse(plain, own)
    compile_public_functions(plain)
    try:
        with closing(Watchdog()) as watchdog:
            watchdog.call(partial(_rehearse, mission, law), FIRST_ANSWER_LIMIT_S)
    except PursuerFailed:
        raise
    except (RuntimeError, TimeoutError) as error:
        who = "A pursuer" if is_ours else f"The law {mission.guidance.law}"
        raise CannotFly(f"{who} failed before take-off: {error}") from None


class _DueEast(BatchLaw):
    """Uses all that is compiled for a user's law in array form."""

    def steer(
        self, time_s: float, aircraft: AircraftTable, threats: ThreatTable, steering: SteeringTable
    ) -> None:
        self.turn_toward(0.0, aircraft, steering)


def compile_public_functions(mission: Mission) -> None:
    """A user's law may call one of these for the first time in the middle of a run."""
    turn_rate_toward_rps(0.0, 0.0, 1.0, HEADING_GAIN)
    csbez_margin(*[1.0] * 10)
    _rehearse(mission, partial(OnCopies, _DueEast))


def _rehearse(mission: Mission, law: LawFactory) -> None:
    motions = [each or FedThreat(None, 0.0) for each in scripted_motions(mission)]
    engagement = Engagement(mission, motions)
    engagement.advance(0.0)
    vehicle, speed_mps = mission.vehicles[0], mission.airframe.speed_mps
    navigator = navigator_for(mission, engagement, 0, law)
    at = Position(0.0, *vehicle.start, 0.0, 0.0, vehicle.start_course_rad, speed_mps, 0.0, 0.0)
    navigator.must_cross_fence(at)
    navigator.steer(TICK_S, at)
    navigator.note_sent(0.0, 0.0)
