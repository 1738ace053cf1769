"""Flies many runs in one flight, each into a run folder of its own."""

import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.flight.context import FlightContext, FlightOptions
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.result import flight_result
from ctaa_hil.flight.team.clock import TeamClock
from ctaa_hil.launch.connections import new_flight, run_context
from ctaa_hil.launch.fly import Watcher, announce_if_not_valid, require_flyable, unwatched
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie_progress import Progress, sortie_ending
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.launch.vehicles import Vehicles
from ctaa_hil.launch.warm_up import warmed_up
from ctaa_hil.mission.card import PlannedRun, one_of_each_kind, planned_runs
from ctaa_hil.mission.model import Mission
from ctaa_hil.run import sortie as sortie_folder
from ctaa_hil.run.announcements import AnnouncedRun
from ctaa_hil.run.comparison import Comparison, compare
from ctaa_hil.run.log import FinishedRun
from ctaa_hil.run.record import Heading
from ctaa_hil.run.sortie_manifest import SortieManifest, sortie_manifest

_CLOSE_LIMIT_S = 20.0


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
    progress: Progress  # with the runs of earlier flights
    stopped_by: str = ""
    runs: list[FinishedRun] = field(default_factory=list)  # those of this flight
    warnings: list[str] = field(default_factory=list)

    def comparison(self) -> Comparison:
        """Of every try that started, on this battery or an earlier one."""
        results = list(self.progress.results.values())
        return compare(results, [self.planned[(each.run or 1) - 1].mission for each in results])


def fly_sortie(
    request: FlyRequest, asked: SortieRequest, watch: Watcher = unwatched
) -> FlownSortie:
    mission = request.own_mission()
    _check_flags(request, asked)
    runs = planned_runs(mission, asked.laws, asked.repeats, asked.card, asked.hands_back)
    kinds = one_of_each_kind(runs)
    for each in kinds:
        require_flyable(request, each.mission, request.options(each.law))
    vehicles = Vehicles(request, _with_highest_ceiling(runs))
    manifest = sortie_manifest(runs, vehicles.where or request.backend)
    folder = _folder_to_resume(request.out, manifest)
    with (
        warmed_up([(each.mission, each.law) for each in kinds]),
        stop_on_signals(request.stop) as stop,
        ExitStack() as stack,
    ):
        folder = folder or sortie_folder.new_sortie_folder(request.out, mission.name, manifest)
        sortie_folder.replace_manifest(folder, manifest)
        stack.enter_context(sortie_folder.locked(folder))
        flown = FlownSortie(folder, runs, Progress(len(runs), folder))
        if flown.progress.next_number:
            vehicles.start(stack, folder.absolute() / "ardupilot", stop)
            options = request.options(runs[0].law)
            options = replace(
                options,
                hands_back=asked.hands_back,
                notes=options.notes + vehicles.notes,
                other_missions=tuple(each.mission for each in kinds if asked.card),
            )
            flight = new_flight(vehicles.connections, stop)
            title = f"{mission.name} with a sortie of {len(runs)} runs on {vehicles.where}"
            with (
                watch(flight, title, folder),
                _RunWriter(flight, flown) as writer,
                flight.guarded(),
            ):
                _fly_runs(flight, flown, vehicles, options, writer)
    flown.warnings += flown.progress.warnings + vehicles.warnings
    flown.warnings += [text for each in flown.runs for text in each.warnings]
    return flown


def _with_highest_ceiling(runs: Sequence[PlannedRun]) -> Mission:
    """The first run's mission, for a simulated aircraft whose one fence must hold every run."""
    first, ceiling_m = runs[0].mission, max(each.mission.airspace.ceiling_m for each in runs)
    safety = first.safety.model_copy(update={"max_altitude_m": ceiling_m})
    return first.model_copy(update={"safety": safety})


def _fly_runs(
    flight: Flight,
    flown: FlownSortie,
    vehicles: Vehicles,
    options: FlightOptions,
    writer: "_RunWriter",
) -> None:
    clock = TeamClock()
    for folder in sortie_folder.unused_run_folders(flown.folder):
        flight.fly(_next_context(flown, folder, vehicles, options, clock))
        result = flight_result(flight)
        announce_if_not_valid(flight, result)
        flown.progress.add(folder, result)
        if ending := sortie_ending(flight, flown.progress):
            flight.end_sortie(ending.event, ending.announced_as)
            flown.stopped_by = flight.stopped_by or ending.stopped_by
            return
        writer.conclude_run()
        clock = clock.for_next_run()


def _next_context(
    flown: FlownSortie, folder: Path, vehicles: Vehicles, options: FlightOptions, clock: TeamClock
) -> FlightContext:
    """Sets up the first run that still needs to be flown."""
    number = flown.progress.next_number or 0
    run = flown.planned[number - 1]
    vehicles.begin_run(run.mission)
    announced = AnnouncedRun(number, len(flown.planned), run.mission.guidance.law, run.is_changed)
    options = replace(options, law=run.law, run=announced)
    heading = Heading.of(run.law, backend=vehicles.backend, run=number, run_name=run.name)
    return run_context(run.mission, options, vehicles.connections, heading, folder, clock)


class _RunWriter(AbstractContextManager["_RunWriter"]):
    """Finishes each run's folder in another thread, so that the flight never waits for the disk."""

    def __init__(self, flight: Flight, flown: FlownSortie) -> None:
        self._flight, self._flown = flight, flown
        self._threads: list[threading.Thread] = []

    def conclude_run(self) -> None:
        """Begins to write out the flight's latest run, unless that has been done."""
        flight, flown = self._flight, self._flown
        if len(flown.runs) < len(flight.contexts) and (
            folder := flight.context.log.recorder.folder
        ):
            run = FinishedRun(folder, flight_result(flight))
            flown.runs.append(run)
            conclude = flight.context.log.conclude
            self._threads.append(threading.Thread(target=conclude, args=[run], daemon=True))
            self._threads[-1].start()

    def __exit__(self, *_: object) -> None:
        self.conclude_run()
        for thread in self._threads:
            thread.join(_CLOSE_LIMIT_S)
        for run in self._flown.runs:  # each is final only now
            self._flown.progress.add(run.folder, run.result)


def _folder_to_resume(out: Path | None, manifest: SortieManifest) -> Path | None:
    """None means a new folder. Raises BadInput for an `out` that holds anything else."""
    if out and sortie_folder.is_sortie(out):
        sortie_folder.require_same_sortie(out, manifest)
        return out
    folders.require_unused(out)
    recent = None if out else sortie_folder.recent_sortie(manifest)
    return recent if recent and Progress(len(manifest.runs), recent).next_number else None


def _check_flags(request: FlyRequest, asked: SortieRequest) -> None:
    if request.only or request.shadow or request.start_unix_s:
        raise BadInput("--as, --shadow and --start-at are for one run. Give one law, and no card.")
    if asked.hands_back and not request.connect:
        raise BadInput("--hand-back needs --connect, and a pilot to select GUIDED again.")
