"""Flies many runs in one flight, each into a run folder of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.setup import FlightSetup, Watcher, unwatched
from ctaa_hil.launch.sortie_progress import Progress, sortie_ending
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.mission.formats.card import PlannedRun, one_of_each_kind, planned_runs
from ctaa_hil.results.comparison import Comparison, compare
from ctaa_hil.run import sortie as sortie_folder
from ctaa_hil.run.announcements import AnnouncedRun
from ctaa_hil.run.log import FinishedRun
from ctaa_hil.run.sortie_manifest import SortieManifest, sortie_manifest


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
    with FlightSetup(request, [(each.mission, each.law) for each in kinds]) as setup:
        manifest = sortie_manifest(runs, setup.vehicles.where or request.backend)
        folder = _folder_to_resume(request.out, manifest)
        setup.warm_up()
        stop = setup.enter_context(stop_on_signals(request.stop))
        folder = folder or sortie_folder.new_sortie_folder(request.out, mission.name, manifest)
        sortie_folder.replace_manifest(folder, manifest)
        setup.enter_context(sortie_folder.locked(folder))
        flown = FlownSortie(folder, runs, Progress(len(runs), folder), runs=setup.finished)
        if flown.progress.next_number:
            setup.start(stop, folder, watch, f"{mission.name} with a sortie of {len(runs)} runs")
            others = tuple(each.mission for each in kinds if asked.card)
            _fly_runs(setup, flown, hands_back=asked.hands_back, other_missions=others)
    for each in flown.runs:  # which are final only now
        flown.progress.add(each.folder, each.result)
    flown.warnings += flown.progress.warnings + setup.vehicles.warnings
    flown.warnings += [text for each in flown.runs for text in each.warnings]
    return flown


def _fly_runs(setup: FlightSetup, flown: FlownSortie, **options: Any) -> None:
    for folder in sortie_folder.unused_run_folders(flown.folder):
        number = flown.progress.next_number or 0
        run = flown.planned[number - 1]
        announced = AnnouncedRun(number, len(flown.planned), run.law.name, run.is_changed)
        context = setup.next_run(run.mission, run.law, folder, run.name, run=announced, **options)
        flown.progress.add(folder, setup.fly(context))
        if ending := sortie_ending(setup.flight, flown.progress):
            setup.flight.end_sortie(ending.event, ending.announced_as)
            flown.stopped_by = setup.flight.stopped_by or ending.stopped_by
            return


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
