"""What `fly` reports, during the flight and after it."""

import math
from typing import Any, NamedTuple

from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.supervisor import State
from ctaa_hil.flight.validity import flaws
from ctaa_hil.folders import CONNECTED, RESULT_FORMAT
from ctaa_hil.records import FLYING, OUTCOMES
from ctaa_hil.scoring.engagement import rounded
from ctaa_hil.scoring.start import bad_starts

_WITH_TEAM = "its team's run was aborted"


class AircraftStatus(NamedTuple):
    name: str
    phase: str
    mode: str
    margin_m: float
    risk: float
    to_go_m: float


def statuses(flight: Flight) -> list[AircraftStatus]:
    scorer, rows = flight.context.scorer, []
    for controller in flight.controllers:
        score = scorer.engagement.scores[0, controller.n]
        live = scorer.has_begun and score["outcome"] == FLYING
        margin_m, risk = (score["margin_m"], score["risk"]) if live else (math.nan, math.nan)
        phase, mode = _phase(flight, controller), controller.vehicle.state.mode
        rows.append(
            AircraftStatus(
                controller.spec.label, phase, mode, margin_m, risk, controller.distance_to_go_m()
            )
        )
    return rows


def _phase(flight: Flight, controller: AircraftController) -> str:
    scorer = flight.context.scorer
    if not flight.is_prepared:
        return "pre-flight" if controller.vehicle.link else "connecting"
    if scorer.outcome(controller.n) != FLYING:
        return OUTCOMES[scorer.outcome(controller.n)]
    if controller.state is State.STANDBY:
        return "shadow" if flight.context.options.shadow else "standby"
    if controller.launch:
        return "take-off"
    return "flying" if scorer.has_begun else "line-up"


def flight_result(flight: Flight, backend: str) -> dict[str, Any]:
    context = flight.context
    verdict = context.scorer.verdict()
    for vehicle, controller in zip(verdict["vehicles"], flight.controllers, strict=True):
        is_aborted = vehicle["outcome"] == "aborted"
        reason = controller.reason or flight.stopped_by or _WITH_TEAM
        vehicle["reason"] = reason if is_aborted else None
        vehicle["simulated"] = controller.spec.simulated or backend != CONNECTED
        vehicle["left_in_guided"] = controller.left_in_guided
    reasons = (
        ["a shadow run"] if context.options.shadow else [*bad_starts(context.mission, verdict)]
    )
    for vehicle, controller in zip(verdict["vehicles"], flight.controllers, strict=True):
        reasons += flaws(vehicle, controller.validity.marks)
    events = [
        {
            "time_s": rounded(entry.clock_s - context.clock.start_s, 3) if entry.clock_s else None,
            "vehicle": entry.vehicle,
            "kind": entry.kind,
            "text": entry.text,
        }
        for entry in context.log.entries
    ]
    return {
        "format": RESULT_FORMAT,
        "backend": backend,
        "mission": context.mission.name,
        "law": context.mission.guidance.law,
        "shadow": context.options.shadow,
        "started": context.scorer.has_begun,
        "valid": not reasons,
        "invalid_because": "; ".join(reasons) or None,
        **verdict,
        "clock_skew_s": rounded(context.clock.skew_s, 3),
        "stopped_by": flight.stopped_by or None,
        "events": events,
    }
