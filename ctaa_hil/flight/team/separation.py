"""What only the team can see: who is too close to whom, and who may take off next."""

from collections.abc import Mapping, Sequence

from autopilot_bridge.drivers.base import Procedure
from autopilot_bridge.errors import CannotFly
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.watching import monitor
from ctaa_hil.run.events import Event, Faults, State

TAKEOFF_WAIT_LIMIT_S = 60.0
_TAKEOFF_CLEARANCE_M = 10.0


def raise_alerts(context: FlightContext, team: Sequence[AircraftController]) -> None:
    of_threats: Faults = {}
    if failure := context.feed.own_pursuers.failure:
        of_threats[Event.PURSUER_FAILED] = failure
    if context.scorer.has_begun and context.feed.is_stale:
        of_threats[Event.STALE_FEED] = ""
    aloft = []
    for controller in team:
        controller.alerts = {} if controller.is_resting else dict(of_threats)
        state = controller.vehicle.state
        is_fresh = controller.vehicle.position_age_s < monitor.STALE_AFTER_S
        if state.position and state.airborne and is_fresh:
            aloft.append((controller, state.position))
    for each in team:
        each.teammates = [at for other, at in aloft if each.spec.shares_air_with(other.spec)]
    for pair in monitor.conflicts([position for _, position in aloft]):
        # Just one gives way: the lesser role, unless only the other is ours to command.
        first, second = both = [aloft[n][0] for n in pair]
        ours = [each for each in both if each.in_play or each.in_transit]
        is_new = all(each.left_because is not Event.TOO_CLOSE for each in both)
        if ours and is_new and first.spec.shares_air_with(second.spec):
            lesser = min(ours, key=lambda each: (each.spec.role_weight, -each.n))
            lesser.alerts[Event.TOO_CLOSE] = ""


def wait_to_take_off(
    own: Aircraft, own_height_m: float, higher: Mapping[str, Aircraft], head_start_m: float
) -> Procedure:
    """Waits for the engage switch, and for each teammate that flies higher to climb clear.

    The highest goes first, so that no aircraft climbs through another's height.
    """
    clear_m = min(own_height_m + _TAKEOFF_CLEARANCE_M, head_start_m)
    since_s = own.vehicle.now_s
    while True:
        in_the_way = {
            name: each.supervisor.state
            for name, each in higher.items()
            if each.supervisor.state in (State.STANDBY, State.ENGAGED) and each.height_m <= clear_m
        }
        if own.consent.is_switched_on and not in_the_way:
            return
        # A teammate that we fly has time limits of its own. One that its pilot has taken has none.
        if State.STANDBY not in in_the_way.values():
            since_s = own.vehicle.now_s
        elif own.vehicle.now_s > since_s + TAKEOFF_WAIT_LIMIT_S:
            raise CannotFly(f"{next(iter(in_the_way))} did not take off first")
        yield
