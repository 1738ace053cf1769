"""What each aircraft of a flight is doing now, for the operator's screen."""

import math
from typing import NamedTuple

from ctaa_hil.flight.loop import Flight
from ctaa_hil.records import FLYING, OUTCOMES
from ctaa_hil.run.events import State


class AircraftStatus(NamedTuple):
    name: str
    phase: str
    mode: str
    margin_m: float
    risk: float
    to_go_m: float


def statuses(flight: Flight) -> list[AircraftStatus]:
    scorer, team, rows = flight.context.scorer, flight.context.mission.vehicles, []
    for n, spec in enumerate(team):
        score, state = scorer.engagement.scores[0, n], flight.hub.vehicles[spec.sysid].state
        is_scored = scorer.has_begun and score.outcome == FLYING
        margin_m, risk = (score.margin_m, score.risk) if is_scored else (math.nan, math.nan)
        goal_m = complex(*team[score.role_of].goal)
        at = None if flight.context.options.calibrates else state.position
        to_go_m = abs(goal_m - at.place_m) if at else math.nan
        rows.append(
            AircraftStatus(spec.label, _phase(flight, n), state.mode, margin_m, risk, to_go_m)
        )
    return rows


def _phase(flight: Flight, n: int) -> str:
    context = flight.context
    if not flight.controllers:
        is_heard = flight.hub.vehicles[context.mission.vehicles[n].sysid].link
        return "pre-flight" if is_heard else "connecting"
    if context.scorer.outcome(n) != FLYING:
        return OUTCOMES[context.scorer.outcome(n)]
    if flight.controllers[n].state is State.STANDBY:
        return "shadow" if context.options.shadow else "standby"
    if flight.aircraft[n].take_off:
        return "take-off"
    if context.options.calibrates:
        return "calibrating"
    return "flying" if context.scorer.has_begun else "line-up"
