"""`ctaa-hil paper`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ctaa_hil import folders
from ctaa_hil.cli import common
from ctaa_hil.cli.study import FidelityChoice, Seed, Trials, WorkerCount, progress_bar, resumable

_MARK = "paper.json"


def paper(
    fidelity: Annotated[
        list[FidelityChoice] | None, Option(help="Repeatable. Default: unicycle.")
    ] = None,
    trials: Trials = 100,
    seed: Seed = 42,
    workers: WorkerCount = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="New, or one to resume.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Redo the paper's tables and figures, and set the published numbers beside them."""
    from ctaa_hil.study.paper import redo_paper
    from ctaa_hil.study.paper_tables import draw_paper_rates, paper_page

    levels: list[Any] = [
        each.value for each in FidelityChoice if each in (fidelity or [FidelityChoice.unicycle])
    ]
    if out and (out / _MARK).is_file():
        folder = out
    else:
        folder = folders.new_folder(out, "studies", "paper")
        folders.write_json(folder / _MARK, {"format": folders.RESULT_FORMAT})
    with resumable(folder):
        found = redo_paper(folder, levels, seed, trials, workers, progress_bar)
    page = paper_page(found)
    folders.write_json(folder / _MARK, found)
    folders.write_atomically(folder / "paper.md", page)
    draw_paper_rates(found, folder)
    if as_json:
        common.print_json(found)
    else:
        print(page)
    common.tell(f"Tables, figures and runs: {folder}")
