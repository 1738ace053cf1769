"""The result of the run that a flight is flying, or has just flown."""

from ctaa_hil.flight.loop import Flight
from ctaa_hil.run.result import ResultEvent, RunResult, recorded_result
from ctaa_hil.scoring.scores import rounded

_MAX_EVENTS = 10_000


def flight_result(flight: Flight) -> RunResult:
    context = flight.context
    record = context.log.record
    result = recorded_result(context.mission, context.scorer.score(), record)
    stranded = {each.vehicle.sysid for each in flight.aircraft if each.left_in_guided}
    for vehicle in result.vehicles:
        vehicle.left_in_guided = vehicle.sysid in stranded
    result.clock_skew_s = round(context.clock.skew_s, 3)
    result.events = [
        ResultEvent(
            time_s=rounded(note.clock_s - context.clock.start_s, 3) if note.clock_s else None,
            **note.model_dump(include={"vehicle", "kind", "text", "state", "figures"}),
        )
        for note in record.notes[:_MAX_EVENTS]
    ]
    context.log.allow_for_lost_record(result)
    return result
