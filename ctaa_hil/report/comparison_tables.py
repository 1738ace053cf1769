"""A comparison's tables: one of its groups, and one of its runs."""

import csv
from pathlib import Path

from ctaa_hil import folders
from ctaa_hil.mission.differences import some_of
from ctaa_hil.mission.formats.card import MAX_RUNS
from ctaa_hil.report.summary import label_of
from ctaa_hil.results.comparison import Comparison, Spread
from ctaa_hil.results.conclusions import conclusions
from ctaa_hil.results.formatting import (
    mean_text,
    summary_latex,
    summary_table,
    title_for,
    with_footnote,
)
from ctaa_hil.results.measures import VEHICLE_MEASURES
from ctaa_hil.results.statistics import Mean
from ctaa_hil.results.summary import Summary
from ctaa_hil.results.table import run_row, team_measures
from ctaa_hil.results.text_table import TextTable, cell_text
from ctaa_hil.results.unlike import unlike_conditions
from ctaa_hil.run.conditions import Conditions
from ctaa_hil.run.result import RunResult

_ROUNDING = 0.005
_SPREAD_NOTE = "[ ] The twin on this run's layout, in the air that was measured: 95% of its trials."


def group_rows(found: Comparison) -> list[tuple[list[str], Summary]]:
    """A row for each group of runs, followed by a row for each study that predicts it."""
    rows: list[tuple[list[str], Summary]] = []
    for group in found.groups:
        rows.append(([group.label], group))
        for case in group.predicted or ():
            where = ", on another mission" if case.differs_in else ""
            rows.append(([f"{case.label}: predicted, {case.fidelity}{where}"], case))
    return rows


def run_table(found: Comparison) -> TextTable:
    rows = []
    for n, (name, (run, _, group)) in enumerate(zip(found.run_names, found.runs, strict=True)):
        values, was_caught = team_measures(run), any(each.captured_by for each in run.vehicles)
        spread = found.spreads.get(n, Spread())
        means = (
            _beside(
                mean_text(m, Mean(mean=values[m.key]), was_caught),
                values[m.key],
                spread.ranges.get(m.key),
            )
            for m in VEHICLE_MEASURES
        )
        odds = "" if spread.success_rate is None else f" [succeeds in {spread.success_rate:.0%}]"
        rows.append([name, group, _outcomes(run) + odds, *means, run.invalid_because or ""])
    titles = (title_for(each.title, found.has_teams) for each in VEHICLE_MEASURES)
    table = with_footnote(TextTable(["run", "law", "outcome", *titles, "not valid because"], rows))
    has_spreads = any(each.ranges for each in found.spreads.values())
    return table._replace(notes=[*table.notes, *([_SPREAD_NOTE] if has_spreads else [])])


def _beside(text: str | None, value: float | None, ends: list[float] | None) -> str | None:
    if not (text and ends) or value is None:
        return text
    figure, space, mark = text.partition(" ")
    outside = "" if ends[0] - _ROUNDING <= value <= ends[1] + _ROUNDING else "outside "
    return f"{figure} [{outside}{cell_text(ends[0])} to {cell_text(ends[1])}]{space}{mark}"


def notes(found: Comparison) -> list[str]:
    lines, numbers = [], {run.result.run or 0 for run in found.runs}
    skipped, calibrations = found.unscored or ([], [])
    if skipped:
        lines.append(f"Skipped from the ground: run {', '.join(map(str, skipped))}.")
    known = {*numbers, *skipped, *calibrations}
    missing = [str(n) for n in range(1, min(max(numbers), MAX_RUNS)) if n not in known]
    if missing and 0 not in numbers:
        lines.append(f"Missing, by the sortie's own numbers: run {some_of(missing)}.")
    lines += unlike_conditions(found)
    reasons = dict.fromkeys(each.lacking_because for each in found.spreads.values())
    lines += [f"The twin could not fly a run: {each.rstrip('.')}." for each in reasons if each]
    for group in found.groups:
        if group.predicted == []:
            lines.append(f"{group.label}: no study has this law.")
        for case in group.predicted or ():
            if keys := case.differs_in:
                lines.append(
                    f"{group.label}: the mission of {case.study} differs in {some_of(keys)}."
                )
    return lines


def write_tables(found: Comparison, folder: Path) -> None:
    table = summary_table(["law"], group_rows(found))
    concluded = table._replace(notes=[*table.notes, *conclusions(found)])
    folders.write_atomically(folder / "comparison.md", concluded.as_markdown())
    folders.write_atomically(folder / "comparison.tex", summary_latex(["law"], group_rows(found)))
    lines = [_csv_row(n, run.result, run.group) for n, run in enumerate(found.runs, start=1)]
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, max(map(list[str], lines), key=len))
        writer.writeheader()
        writer.writerows({k: folders.as_text(cell) for k, cell in row.items()} for row in lines)


def _outcomes(run: RunResult) -> str:
    if len(run.vehicles) == 1:
        return run.vehicles[0].outcome_text
    return ", ".join(f"{label_of(each, run)}: {each.outcome}" for each in run.vehicles)


def _csv_row(n: int, run: RunResult, group: str) -> dict[str, object]:
    row: dict[str, object] = {"run": n, "card_run": run.run, "law": run.law, "group": group}
    row |= {"valid": int(run.is_counted), "invalid_because": run.invalid_because or ""}
    row |= run_row(run) | team_measures(run)
    for number, vehicle in enumerate(run.vehicles, start=1):
        own = vehicle.model_dump(include={"name", "closest_s", "closest_to"})
        own |= {"simulated": None if vehicle.simulated is None else int(vehicle.simulated)}
        own |= dict(vehicle.conditions or Conditions())
        row |= {f"v{number}_{key}": value for key, value in own.items()}
    return row
