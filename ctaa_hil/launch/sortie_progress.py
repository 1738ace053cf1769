"""How far a sortie has got, and whether it can go on."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.loop import Flight
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.folder import has_started, read_result
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.sortie import runs_in

MAX_TRIES = 3
_LAND = "land for a new battery"


class Progress:
    """The result of each try that started, on this battery or an earlier one."""

    def __init__(self, count: int, folder: Path) -> None:
        self.count = count
        self.results: dict[Path, RunResult] = {}
        self.warnings: list[str] = []
        self._cut_short: set[Path] = set()
        for run in runs_in(folder):
            result = read_result(run)
            if result is None or result.recording_failed:
                result = self._replay_cut_short(run)
            if result:
                self.add(run, result)

    def add(self, run: Path, result: RunResult) -> None:
        if result.started and result.run in range(1, self.count + 1):
            self.results[run] = result

    @property
    def tries(self) -> Counter[int | None]:
        """By run number. A try that was killed, or lost to a full disk, does not count."""
        return Counter(each.run for run, each in self.results.items() if run not in self._cut_short)

    @property
    def lacking(self) -> list[int]:
        """The numbers that have no valid run."""
        valid = {each.run for each in self.results.values() if each.valid}
        return [number for number in range(1, self.count + 1) if number not in valid]

    @property
    def next_number(self) -> int | None:
        tries = self.tries
        return next((number for number in self.lacking if tries[number] < MAX_TRIES), None)

    def _replay_cut_short(self, run: Path) -> RunResult | None:
        """Works out the result of a run that was not written whole, just as `replay` will."""
        from ctaa_hil.replay.logs import ReplayOptions, replay  # seldom needed, and slow to import

        self._cut_short.add(run)
        try:
            return replay([run], ReplayOptions())[0].result if has_started(run) else None
        except BadInput as error:
            self.warnings.append(f"{run} is left out: {error}")
            return None


class Ending(NamedTuple):
    """How a sortie ends."""

    event: Event  # which hands the aircraft back
    announced_as: str
    stopped_by: str = ""  # empty if every run has been flown


def sortie_ending(flight: Flight, progress: Progress) -> Ending | None:
    """How the sortie must end after the run that was just flown. None if it can go on."""
    is_homeward = flight.context.mission.after == "return"
    finished = Event.FINISHED_HOMEWARD if is_homeward else Event.FINISHED
    if progress.next_number is None:
        return Ending(finished, "all flown")
    if fault := flight.stopped_by or _why_lost(flight) or _why_unrecorded(flight):
        causes = {each.left_because for each in flight.controllers}
        if causes & {Event.LOW_BATTERY, Event.BATTERY_SPENT}:
            return Ending(Event.BATTERY_SPENT, _LAND, fault)
        return Ending(finished, "stopped early", fault)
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
