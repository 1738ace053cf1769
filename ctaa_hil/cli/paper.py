"""`ctaa-hil paper`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.cli import common
from ctaa_hil.cli.study import FidelityChoice, Seed, Trials, WorkerCount, resumable

_MARK = "paper.json"


def paper(
    fidelity: Annotated[
        list[FidelityChoice] | None, Option(help="Repeatable. Default: unicycle.")
    ] = None,
    trials: Trials = 100,
    seed: Seed = 42,
    suite: Annotated[bool, Option(help="Also run every law through the harder cases.")] = True,
    law: Annotated[
        list[str] | None, Option(metavar="FILE.py:CLASS", help="Also put this through the suite.")
    ] = None,
    workers: WorkerCount = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="New, or one to resume.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Redo the paper's tables and figures, and show what its results depend on."""
    from ctaa_hil.mission.files import load_mission
    from ctaa_hil.mission.law_choice import find_law
    from ctaa_hil.study.paper import redo_paper
    from ctaa_hil.study.paper_tables import draw_paper_rates, paper_page
    from ctaa_hil.study.store import first_error
    from ctaa_hil.study.suite import run_suite
    from ctaa_hil.study.suite_report import draw_suite

    levels: list[Any] = [
        each.value for each in FidelityChoice if each in (fidelity or [FidelityChoice.unicycle])
    ]
    if law and not suite:
        raise BadInput("--law is put through the suite, so leave out --no-suite.")
    with common.clean_stdout():
        found_laws = [find_law(load_mission("paper-single"), each) for each in law or ()]
    own_laws = [each for each in found_laws if each.code]  # ours are in the suite already
    if out and (out / _MARK).is_file():
        folder = out
    else:
        folder = folders.new_folder(out, "studies", "paper")
        folders.write_json(folder / _MARK, {"format": folders.RESULT_FORMAT})
    with resumable(folder):
        found = redo_paper(folder, levels, seed, trials, workers)
        if suite:
            found.suite = run_suite(folder, seed, trials, workers, own_laws)
            draw_suite(found.suite, folder)
    page = paper_page(found)
    folders.write_json(folder / _MARK, found.as_json())
    folders.write_atomically(folder / "paper.md", page)
    draw_paper_rates(found, folder)
    if as_json:
        common.print_json(found.as_json())
    else:
        print(page)
    common.tell(f"Tables, figures and runs: {folder}")
    for each in found.suite:
        if any(case.crashed == case.trials for case in each.cases.values()):
            why = first_error(folder / f"suite-{each.name}")
            common.tell(f"error: every trial of a law crashed, in '{each.title}': {why}")
            raise Exit(common.EXIT_STOPPED)
