"""Flies many runs in one flight, each into a run folder of its own."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.announcements import AnnouncedRun
from ctaa_hil.flight.context import FlightOptions
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.flight.result import flight_result
from ctaa_hil.flight.supervisor import Event
from ctaa_hil.launch import sortie_folder
from ctaa_hil.launch.connections import build_flight, run_context, warm_up
from ctaa_hil.launch.fly import Watcher, require_flyable, unwatched
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.run_files import FinishedRun, write_heading
from ctaa_hil.launch.sortie_folder import Progress
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.launch.vehicles import Vehicles
from ctaa_hil.mission.card import PlannedRun, planned_runs

_CLOSE_LIMIT_S = 20.0
_LAND = "land for a new battery"


@dataclass(frozen=True)
class SortieRequest:
    laws: Sequence[str] = ()
    repeats: int | None = None
    card: Path | None = None
    hands_back: bool = False  # after each run


@dataclass
class FlownSortie:
    folder: Path
    planned: list[PlannedRun]
    progress: Progress
    stopped_by: str = ""
    runs: list[FinishedRun] = field(default_factory=list)  # those of this flight
    warnings: list[str] = field(default_factory=list)


def fly_sortie(
    request: FlyRequest, asked: SortieRequest, watch: Watcher = unwatched
) -> FlownSortie:
    mission = request.own_mission()
    _check_flags(request, asked)
    runs = planned_runs(mission, asked.laws, asked.repeats, asked.card, asked.hands_back)
    kinds = _one_of_each_kind(runs)
    for each in kinds:
        require_flyable(request, each.mission, request.options(each.law))
    vehicles = Vehicles(request, runs[0].mission)
    manifest = sortie_folder.sortie_manifest(runs, vehicles.where or request.backend)
    folder = sortie_folder.unfinished_sortie(request.out, manifest)
    for each in kinds:
        warm_up(each.mission, each.law)

    with stop_on_signals(request.stop) as stop, ExitStack() as stack:
        folder = folder or sortie_folder.new_sortie(request.out, mission.name, manifest)
        stack.enter_context(sortie_folder.locked(folder))
        flown = FlownSortie(folder, runs, Progress(len(runs), folder))
        if flown.progress.next_number:
            options = replace(
                request.options(runs[0].law),
                hands_back=asked.hands_back,
                other_missions=tuple(each.mission for each in kinds if asked.card),
            )
            _Sortie(options, vehicles, flown).fly(stack, stop, watch)
    flown.warnings += vehicles.warnings + [text for each in flown.runs for text in each.warnings]
    return flown


def _check_flags(request: FlyRequest, asked: SortieRequest) -> None:
    if request.only or request.shadow or request.start_unix_s:
        raise BadInput("--as, --shadow and --start-at are for one run. Give one law, and no card.")
    if asked.hands_back and not request.connect:
        raise BadInput("--hand-back needs --connect, and a pilot to select GUIDED again.")


def _one_of_each_kind(runs: Sequence[PlannedRun]) -> list[PlannedRun]:
    by_text = {each.mission.model_dump_json(exclude={"seed"}): each for each in runs}
    return list(by_text.values())


class _Sortie:
    """While it flies, only other threads touch the disk."""

    def __init__(self, options: FlightOptions, vehicles: Vehicles, flown: FlownSortie) -> None:
        self._options, self._vehicles, self._flown = options, vehicles, flown
        self._runs = flown.planned
        taken = [int(each.name[4:]) for each in folders.runs_in(flown.folder)]
        self._folders = (flown.folder / f"run-{n:03}" for n in count(max(taken, default=0) + 1))
        self._closing: list[threading.Thread] = []

    def fly(self, stack: ExitStack, stop: threading.Event, watch: Watcher) -> None:
        vehicles, flown = self._vehicles, self._flown
        vehicles.start(stack, flown.folder.absolute() / "ardupilot", stop)
        run, options = self._open_run()
        options = replace(options, notes=options.notes + vehicles.notes)
        flight = build_flight(run.mission, options, vehicles.connections, self._recorder, stop)
        try:
            with watch(flight, vehicles.where, flown.folder):
                flight.run(self._go_on)
        finally:
            if len(flown.runs) == len(flight.contexts):
                self._close_run(flight)
            else:  # a bug struck between two runs, and this folder's never began
                self._recorder.close()
            for thread in self._closing:
                thread.join(_CLOSE_LIMIT_S)
        flown.stopped_by = flight.stopped_by or flown.stopped_by

    def _go_on(self, flight: Flight) -> None:
        flown = self._flown
        while True:
            result = self._result(flight)
            flown.progress.add(result)
            flight.say_if_not_valid(result)
            if ending := self._ending(flight):
                flight.end_sortie(*ending)
                return
            self._close_run(flight)
            run, options = self._open_run()
            connections, clock = self._vehicles.connections, flight.context.clock.for_next_run()
            flight.fly_next(run_context(run.mission, options, connections, self._recorder, clock))

    def _ending(self, flight: Flight) -> tuple[Event, str] | None:
        flown, is_homeward = self._flown, flight.context.mission.after == "return"
        finished = Event.FINISHED_HOMEWARD if is_homeward else Event.FINISHED
        if flown.progress.next_number is None:
            return finished, "all flown"
        if fault := flight.fault:
            flown.stopped_by = fault
            causes = {each.left_because for each in flight.controllers}
            if causes & {Event.LOW_BATTERY, Event.BATTERY_SPENT}:
                return Event.BATTERY_SPENT, _LAND
            return finished, "stopped early"
        for controller, battery in zip(flight.controllers, flight.batteries, strict=True):
            if shortfall := battery.shortfall():
                flown.stopped_by = (
                    f"{controller.spec.label}: {Event.BATTERY_SPENT.text}: {shortfall}"
                )
                return Event.BATTERY_SPENT, _LAND
        return None

    def _open_run(self) -> tuple[PlannedRun, FlightOptions]:
        number = self._flown.progress.next_number or 0
        run, folder = self._runs[number - 1], next(self._folders)
        self._flown.runs.append(FinishedRun(folder))
        self._recorder = Recorder(folder)
        self._recorder.write(
            partial(write_heading, mission=run.mission, backend=self._vehicles.backend)
        )
        self._vehicles.begin_run(run.mission)
        announced = AnnouncedRun(number, len(self._runs), run.mission.guidance.law, run.is_changed)
        return run, replace(self._options, law=run.law, run=announced)

    def _close_run(self, flight: Flight) -> None:
        finished = self._flown.runs[-1]
        finished.result = self._result(flight)
        thread = threading.Thread(target=finished.conclude, args=[self._recorder], daemon=True)
        self._closing.append(thread)
        thread.start()

    def _result(self, flight: Flight) -> dict[str, Any]:
        number = flight.context.run.number
        run = self._runs[number - 1]
        place = {"run": number, "run_name": run.name, "law_source": run.law_source}
        return flight_result(flight, self._vehicles.backend) | place
