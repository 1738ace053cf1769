"""What `fly` reports, during the flight and after it."""

import math
from typing import Any, NamedTuple

from ctaa_hil.analysis.game import rounded
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.member import Member
from ctaa_hil.flight.supervisor import State
from ctaa_hil.folders import RESULT_FORMAT
from ctaa_hil.records import FLYING, OUTCOMES


class Status(NamedTuple):
    name: str
    phase: str
    mode: str
    margin_m: float
    risk: float
    to_go_m: float


def statuses(flight: Flight) -> list[Status]:
    contest, rows = flight.team.contest, []
    for member in flight.members:
        score = contest.game.scores[0, member.n]
        live = contest.has_begun and score["outcome"] == FLYING
        margin_m, risk = (score["margin_m"], score["risk"]) if live else (math.nan, math.nan)
        phase, mode = _phase(flight, member), member.vehicle.state.mode
        rows.append(
            Status(member.spec.name, phase, mode, margin_m, risk, member.distance_to_go_m())
        )
    return rows


def _phase(flight: Flight, member: Member) -> str:
    contest = flight.team.contest
    if not flight.is_prepared:
        return "pre-flight" if member.vehicle.link else "connecting"
    if contest.outcome(member.n) != FLYING:
        return OUTCOMES[contest.outcome(member.n)]
    if member.state is State.STANDBY:
        return "shadow" if flight.team.orders.shadow else "standby"
    if member.launch:
        return "take-off"
    return "flying" if contest.has_begun else "line-up"


def flight_result(flight: Flight, backend: str) -> dict[str, Any]:
    team = flight.team
    verdict = team.contest.verdict()
    for vehicle, member in zip(verdict["vehicles"], flight.members, strict=True):
        is_aborted = vehicle["outcome"] == "aborted"
        vehicle["reason"] = member.reason or flight.stopped_by if is_aborted else None
        vehicle["left_in_guided"] = member.left_in_guided
    events = [
        {
            "time_s": rounded(entry.clock_s - team.clock.start_s, 3) if entry.clock_s else None,
            "vehicle": entry.vehicle,
            "kind": entry.kind,
            "text": entry.text,
        }
        for entry in team.journal.entries
    ]
    return {
        "format": RESULT_FORMAT,
        "backend": backend,
        "mission": team.mission.name,
        "law": team.mission.guidance.law,
        "shadow": team.orders.shadow,
        "started": team.contest.has_begun,
        **verdict,
        "clock_skew_s": rounded(team.clock.skew_s, 3),
        "stopped_by": flight.stopped_by or None,
        "events": events,
    }
