"""Whether a sortie can go on after a run, and how it ends if not."""

from typing import NamedTuple

from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.loop import Flight
from ctaa_hil.run.events import Event, State

_LAND, TOLD_TO_STOP = "land for a new battery", "stopped from the ground"


class Ending(NamedTuple):
    """How a sortie ends."""

    event: Event  # which hands the aircraft back
    announced_as: str
    stopped_by: str = ""  # empty if every run has been flown


def sortie_ending(flight: Flight, has_next: bool, is_told_to: bool, misfit: str) -> Ending | None:
    """None if it can go on. `misfit` is why the next run does not suit the measured aircraft."""
    is_homeward = flight.context.mission.after == "return"
    finished = Event.FINISHED_HOMEWARD if is_homeward else Event.FINISHED
    if not has_next:
        return Ending(finished, "all flown")
    if fault := flight.stopped_by or _why_lost(flight) or _why_unrecorded(flight) or misfit:
        causes = {each.left_because for each in flight.controllers}
        if causes & {Event.LOW_BATTERY, Event.BATTERY_SPENT}:
            return Ending(Event.BATTERY_SPENT, _LAND, fault)
        return Ending(finished, "stopped early", fault)
    if is_told_to:
        return Ending(finished, TOLD_TO_STOP, TOLD_TO_STOP)
    for each in flight.controllers:
        if shortfall := each.aircraft.battery.shortfall(each.assignment):
            fault = f"{each.spec.label}: {Event.BATTERY_SPENT.described(shortfall)}"
            return Ending(Event.BATTERY_SPENT, _LAND, fault)
    return None


def _why_lost(flight: Flight) -> str:
    """Names the first aircraft that cannot fly another run, and why. Empty if all can."""
    for each in flight.controllers:
        if not _can_fly_again(each):
            return f"{each.spec.label}: {flight.context.log.record.why_given_up(each.spec.name)}"
    return ""


def _why_unrecorded(flight: Flight) -> str:
    """A run that cannot be recorded cannot be valid, so it is not worth a battery."""
    failures = (context.log.recorder.failure for context in flight.contexts)
    return next((f"the recording failed: {each}" for each in failures if each), "")


def _can_fly_again(controller: AircraftController) -> bool:
    if controller.state is State.ENGAGED:
        return True
    cause = controller.left_because
    is_paused = controller.state is State.STANDBY or bool(cause and cause.rule.sortie_waits)
    return is_paused and controller.aircraft.has_pilot and not controller.aircraft.left_in_guided
