"""Compiles what a flight needs, and tries its law once, before any vehicle depends on them."""

from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import Position
from ctaa_hil.airframes.loiter import compile_loiter
from ctaa_hil.airspace.detours import compile_detours
from ctaa_hil.flight.steering.own_law import law_in_flight
from ctaa_hil.guidance.adapters import OnCopies
from ctaa_hil.guidance.law import HEADING_GAIN, BatchLaw, turn_rate_toward_rps
from ctaa_hil.guidance.laws import LAWS, LawFactory
from ctaa_hil.json_model import JsonModel
from ctaa_hil.launch.connections import threat_feed
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.law_inputs import navigator_for
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import AircraftTable, SteeringTable, ThreatTable
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.scoring.telemetry import TICK_S
from ctaa_hil.user_code.process import UserProcess
from ctaa_hil.user_errors import Explained
from ctaa_hil.zones.csbez import csbez_margin


def warm_up(mission: Mission, law: ChosenLaw) -> None:
    """Also starts the process of each class of the user's. Raises CannotFly if one fails.

    Our own code is compiled with no time limit, as that takes minutes on a small computer.
    """
    compile_detours()  # an aircraft's own fence may bring keep-outs, even in the air
    compile_loiter()
    JsonModel.build_all()
    processes = processes_of(mission, law)
    try:
        for each in processes:
            each.start()
        if law.code:
            threats = tuple(each.model_copy(update={"pursuer": None}) for each in mission.threats)
            law.code.process.apply(
                _compile_for_law, mission.model_copy(update={"threats": threats})
            )
        _rehearse(mission, law_in_flight(law))
        for each in processes:
            each.end_warm_up()
    except Explained as error:
        who = f"The law {law.name}" if law.code else "A pursuer"
        raise CannotFly(f"{who} failed before take-off: {error}") from None


def processes_of(mission: Mission, law: ChosenLaw) -> set[UserProcess]:
    codes = (law.code, *(each.pursuer.code for each in mission.threats if each.pursuer))
    return {each.process for each in codes if each}


def _compile_for_law(_: type, mission: Mission) -> None:
    """A user's law may wrap any of ours."""
    for own in LAWS.values():
        _rehearse(mission, own)
    compile_public_functions(mission)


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
    feed = threat_feed(mission, lambda: 0.0)
    engagement = Engagement(mission, feed.threats)
    engagement.advance(0.0)
    if failure := feed.own_pursuers.failure:
        raise CannotFly(failure)
    vehicle, speed_mps = mission.vehicles[0], mission.airframe.speed_mps
    navigator = navigator_for(mission, engagement, 0, law)
    at = Position(0.0, *vehicle.start, 0.0, 0.0, vehicle.start_course_rad, speed_mps, 0.0, 0.0)
    navigator.must_cross_fence(at)
    navigator.steer(TICK_S, at)
    navigator.note_sent(0.0, 0.0)
