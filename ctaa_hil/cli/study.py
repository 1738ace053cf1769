"""`ctaa-hil study`."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from typer import Option

from autopilot_bridge.errors import BadInput, CannotFly
from ctaa_hil.cli import common
from ctaa_hil.cli.common import tell

if TYPE_CHECKING:
    from ctaa_hil.scoring.statistics import RateSummary
    from ctaa_hil.study.plan import StudyPlan
    from ctaa_hil.study.result import StudySummary

_LINE_PERIOD_S = 10.0


class FidelityChoice(StrEnum):
    unicycle = "unicycle"
    twin = "twin"
    builtin = "builtin"
    ardupilot = "ardupilot"


Trials = Annotated[int, Option(min=1, max=100_000_000)]
Seed = Annotated[int, Option(min=0, max=2**63 - 1)]
WorkerCount = Annotated[int | None, Option(min=1, max=1024, help="Default: every core.")]


def study(
    mission: common.MissionName,
    law: Annotated[list[str] | None, Option(help="Repeat it to compare laws in pairs.")] = None,
    trials: Trials = 100,
    seed: Seed = 0,
    fidelity: FidelityChoice = FidelityChoice.unicycle,
    sweep: Annotated[
        list[str] | None, Option(metavar="KEY=A,B,...", help="A case for each value.")
    ] = None,
    changes: common.Changes = None,
    aircraft: common.AircraftPath = None,
    against: Annotated[
        list[Path] | None, Option(metavar="DIR", help="Pair the trials with another study's.")
    ] = None,
    trial: Annotated[int | None, Option(min=0, help="Fly only this trial, with a report.")] = None,
    workers: WorkerCount = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="New, or a study to resume.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a seeded Monte Carlo study of a mission."""
    from ctaa_hil.study import runner, store, summary
    from ctaa_hil.study.fidelities import ignored_settings

    loaded = common.mission_from(mission, changes, aircraft)
    sweeps = dict(common.key_and_value(each, "--sweep", "[{}]") for each in sweep or ())
    if not all(sweeps.values()) or len(sweeps) < len(sweep or ()):
        raise BadInput("--sweep: give each key once, with its values: wind.speed_mps=0,3,6.")
    with common.clean_stdout():
        plan = runner.plan_study(loaded, law or (), sweeps, fidelity.value, seed, trials)
    if ignored := ignored_settings(plan.cases[0].mission, plan.fidelity):
        better = "builtin" if fidelity is FidelityChoice.twin else "twin"
        tell(f"warning: the {fidelity} ignores {', '.join(ignored)}. Try --fidelity {better}.")
    if trial is not None:
        _fly_one(plan, trial, out, as_json)
        return
    for baseline in against or ():
        summary.baseline_labels(baseline, plan)
    folder = store.prepare_folder(out, plan)
    with resumable(folder), progress_bar(loaded.name, plan) as progress:
        runner.run_trials(plan, folder, workers, scheduler, progress)
    found = runner.conclude(plan, folder, against or ())
    if as_json:
        common.print_json(found.as_json())
    else:
        _print_summary(found)
    if crashed := sum(case.crashed for case in found.cases):
        tell(f"warning: {crashed} trials crashed, and count as failures. {store.ROWS} says why.")
    tell(f"Study folder: {folder}")


def _fly_one(plan: StudyPlan, trial: int, out: Path | None, as_json: bool) -> None:
    from ctaa_hil.cli.fly import finish_run
    from ctaa_hil.study.single import fly_trial

    if len(plan.cases) > 1:
        raise BadInput("--trial flies one case. Give one --law, and --set in place of --sweep.")
    case = plan.cases[0]
    with common.clean_stdout():
        flown = fly_trial(case.mission, case.law, plan.fidelity, plan.seed, trial, out)
    finish_run(flown, as_json, report=True)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        raise CannotFly(
            f"interrupted. To resume, run the same command with --out {folder}"
        ) from None


@contextmanager
def progress_bar(title: str, plan: StudyPlan) -> Iterator[Callable[[int], None]]:
    """Yields a function that shows how many trials are done: as a bar, or off a terminal as lines.

    The bar starts no refresh thread, because the workers are forked from this process.
    """
    on_terminal, due_s = sys.stderr.isatty(), 0.0
    columns = (*Progress.get_default_columns()[1:], MofNCompleteColumn())
    bar = Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, disable=not on_terminal
    )
    tell(f"{title}: {plan.rows} trials")
    with bar:
        task = bar.add_task("", total=plan.rows)

        def show(done: int) -> None:
            nonlocal due_s
            bar.update(task, completed=done, refresh=True)
            if not on_terminal and done and time.monotonic() > due_s:
                due_s = time.monotonic() + _LINE_PERIOD_S
                tell(f"{done} of {plan.rows}")

        yield show


def _rate(found: RateSummary) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(found.success_rate, *found.interval)


def _print_summary(found: StudySummary) -> None:
    from ctaa_hil.mission.differences import some_of

    print(f"{found.mission}: {found.trials} trials, {found.fidelity}, seed {found.seed}")
    rows: list[list[Any]] = []
    for case in found.cases:
        team = case.vehicles if len(case.vehicles) > 1 else []
        means = [case.mean_in_zone_s, case.mean_path_m, case.mean_j_wez]
        bound = f"{case.redundancy_bound:.3f}" if team else None
        entered = case.entered_zone.share
        rows.append([case.label, _rate(case), bound, *means, entered, case.crashed])
        rows += [["  primary's goal", _rate(case.primary_success)]] if team else []
        for each in team:
            rows.append([f"  {each.name}", _rate(each), "", each.mean_in_zone_s, each.mean_path_m])
    header = ("case", "success (95%)", "1-(1-p)^N", "in zone s", "path m", "J_WEZ s")
    common.print_table((*header, "enters a zone", "crashed"), rows)
    count = len(found.comparisons)
    for pair in found.comparisons:
        flips, in_zone_s = pair.success, pair.difference["in_zone_s"].interval
        adjusted = f", adjusted {flips.p_value_adjusted:g}" if count > 1 else ""
        print(
            f"{pair.other} against {pair.baseline}: {flips.gained} trials gained and "
            f"{flips.lost} lost of {flips.pairs} (p = {flips.p_value:g}{adjusted})"
            + (f", time in zone {in_zone_s[0]:+.2f} to {in_zone_s[1]:+.2f} s" if in_zone_s else "")
        )
        if keys := pair.differs_in:
            print(f"  Their missions differ in {some_of(keys)}.")
    if count > 1:
        print(
            f"{count} comparisons were made, so read the adjusted p-values (Holm's). "
            "The intervals are not adjusted."
        )
