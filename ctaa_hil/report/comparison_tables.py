"""A comparison's tables: one of its groups, and one of its runs."""

import csv
from pathlib import Path
from typing import Any

from ctaa_hil import folders
from ctaa_hil.mission.card import MAX_RUNS
from ctaa_hil.mission.differences import some_of
from ctaa_hil.report.summary import label_of
from ctaa_hil.report.tables import latex_table, markdown_table, markdown_text
from ctaa_hil.run.comparison import MEASURES, Comparison, Figures, measures_of
from ctaa_hil.run.conditions import Conditions
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.unlike import unlike_conditions
from ctaa_hil.scoring.statistics import MeanSummary

_TITLES = ("in zone s", "closest m", "path m", "time s", "peak risk", "J_WEZ s", "V_WEZ s")
GROUP_COLUMNS = ("law", "runs", "not valid", "success", "95% interval", *_TITLES)
RUN_COLUMNS = ("run", "law", "outcome", *_TITLES[:4], "not valid because")


def group_rows(found: Comparison) -> list[list[str]]:
    """A row for each group of runs, followed by a row for each study that predicts it.

    A group's means are shown with their standard deviations.
    """
    rows = []
    for group in found.groups:
        rows.append([group.label, str(group.runs), str(group.not_valid), *_cells(group)])
        for case in group.predicted or ():
            label = f"{case.label}: predicted, {case.fidelity}"
            if case.differs_in:
                label += ", on another mission"
            rows.append([label, str(case.trials), "-", *_cells(case)])
    return rows


def run_rows(found: Comparison) -> list[list[Any]]:
    return [
        [n, group, _outcomes(run), *[*measures_of(run).values()][:4], run.invalid_because or ""]
        for n, (run, _, group) in enumerate(found.runs, start=1)
    ]


def notes(found: Comparison) -> list[str]:
    lines, numbers = [], {run.result.run or 0 for run in found.runs}
    if missing := [str(n) for n in range(1, min(max(numbers), MAX_RUNS)) if n not in numbers]:
        lines.append(f"Missing, by the sortie's own numbers: run {some_of(missing)}.")
    lines += unlike_conditions(found)
    for group in found.groups:
        if (inside := group.started_in_zone).trials:
            clear = group.started_clear
            lines.append(
                f"{group.label}: {inside.successes} of the {inside.trials} runs that started in a "
                f"zone succeeded, and {clear.successes} of the {clear.trials} that started clear."
            )
        if group.predicted == []:
            lines.append(f"{group.label}: no study has this law.")
        for case in group.predicted or ():
            if keys := case.differs_in:
                lines.append(
                    f"{group.label}: the mission of {case.study} differs in {some_of(keys)}."
                )
    return lines


def write_tables(found: Comparison, folder: Path) -> None:
    rows = group_rows(found)
    marked = [[markdown_text(cell) for cell in row] for row in rows]
    folders.write_atomically(folder / "comparison.md", markdown_table(GROUP_COLUMNS, marked))
    folders.write_atomically(folder / "comparison.tex", latex_table(GROUP_COLUMNS, rows))
    lines = [_csv_row(n, run.result, run.group) for n, run in enumerate(found.runs, start=1)]
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, max(map(list[str], lines), key=len))
        writer.writeheader()
        writer.writerows({k: folders.as_text(cell) for k, cell in row.items()} for row in lines)


def _cells(row: Figures) -> list[str]:
    if row.success_rate is None:
        return ["-"] * (2 + len(MEASURES))
    rate = [f"{row.success_rate:.2f}", "{:.2f} to {:.2f}".format(*row.interval)]
    return rate + [_mean_text(row.measures[key]) for key in MEASURES]


def _mean_text(measure: MeanSummary) -> str:
    if (mean := measure.mean) is None:
        return "-"
    digits = 2 if abs(mean) < 10 else 1 if abs(mean) < 100 else 0
    return f"{mean:.{digits}f}" + ("" if measure.sd is None else f" ± {measure.sd:.{digits}f}")


def _outcomes(run: RunResult) -> str:
    if len(run.vehicles) == 1:
        return run.vehicles[0].outcome_text
    return ", ".join(f"{label_of(each, run)}: {each.outcome}" for each in run.vehicles)


def _csv_row(n: int, run: RunResult, group: str) -> dict[str, object]:
    row: dict[str, object] = {"run": n, "card_run": run.run, "law": run.law, "group": group}
    row |= {"valid": int(run.is_counted), "invalid_because": run.invalid_because or ""}
    row |= {"success": int(run.success), "primary_success": int(run.primary_success)}
    row |= measures_of(run)
    # These come last, so that the columns of earlier releases keep their places.
    added: dict[str, object] = {"started_in_zone": int(run.started_in_zone)}
    for number, vehicle in enumerate(run.vehicles, start=1):
        simulated = None if vehicle.simulated is None else int(vehicle.simulated)
        own = {
            "name": vehicle.name,
            "outcome": vehicle.outcome,
            **vehicle.measures,
            "simulated": simulated,
        }
        more = dict(vehicle.conditions or Conditions())
        more |= {"closest_s": vehicle.closest_s, "closest_to": vehicle.closest_to}
        more |= {"started_in_zone": int(bool(vehicle.started_in_zone))}
        row |= {f"v{number}_{key}": value for key, value in own.items()}
        added |= {f"v{number}_{key}": value for key, value in more.items()}
    return row | added
