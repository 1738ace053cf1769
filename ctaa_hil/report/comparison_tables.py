"""A comparison's tables: one of its groups, and one of its runs."""

import csv
from pathlib import Path
from typing import Any

from ctaa_hil import folders
from ctaa_hil.mission.card import MAX_RUNS
from ctaa_hil.mission.differences import some_of
from ctaa_hil.report.summary import label_of
from ctaa_hil.report.tables import latex_table, markdown_table, markdown_text
from ctaa_hil.run.comparison import MEASURES, Comparison, Figures, Group, measures_of
from ctaa_hil.run.conclusions import conclusions
from ctaa_hil.run.conditions import Conditions
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.unlike import unlike_conditions
from ctaa_hil.scoring.statistics import MeanSummary

_TITLES = ("in zone s", "closest m", "path m", "time s", "peak risk", "J_WEZ s", "V_WEZ s")
_TEAM_MEANS = 5  # the first so many are means over a team's aircraft
_CUT_SHORT = ("in_zone_s", "path_m", "time_s", "j_wez", "v_wez")  # a capture stops these growing
CUT_SHORT_NOTE = (
    "* A capture ended some of these flights early, which lowers the figure. "
    "Less is not better here."
)
Table = tuple[list[str], list[list[Any]]]  # its header and its rows


def group_table(found: Comparison) -> Table:
    """A row for each group of runs, followed by a row for each study that predicts it.

    A group's means are shown with their standard deviations.
    """
    rows, has_teams = [], _has_teams(found)
    for group in found.groups:
        lost = [f"{role} {each.lost} of {each.flown}" for role, each in group.losses.items()]
        losses = [", ".join(lost) or "-"] if has_teams else []
        counts = [group.label, str(group.runs), str(group.not_valid)]
        rows.append([*counts, *losses, *_rate(group), *_means(group, is_cut_short(group))])
        for case in group.predicted or ():
            label = f"{case.label}: predicted, {case.fidelity}"
            if case.differs_in:
                label += ", on another mission"
            counts, losses = [label, str(case.trials), "-"], ["-"] if has_teams else []
            rows.append([*counts, *losses, *_rate(case), *_means(case, case.loses_aircraft)])
    rates = ["lost", "any at goal", "95% interval"] if has_teams else ["success", "95% interval"]
    return ["law", "runs", "not valid", *rates, *_titles(found)], rows


def run_table(found: Comparison) -> Table:
    rows = []
    for name, (run, _, group) in zip(found.run_names, found.runs, strict=True):
        was_caught = any(each.captured_by for each in run.vehicles)
        measures = [
            _mean_text(MeanSummary(mean=value), was_caught and key in _CUT_SHORT)
            for key, value in [*measures_of(run).items()][:4]
        ]
        rows.append([name, group, _outcomes(run), *measures, run.invalid_because or ""])
    return ["run", "law", "outcome", *_titles(found)[:4], "not valid because"], rows


def is_cut_short(group: Group) -> bool:
    return any(each.captured for each in group.losses.values())


def footnotes(*tables: Table) -> list[str]:
    cells = (cell for _, rows in tables for row in rows for cell in row[1:])
    return [CUT_SHORT_NOTE] if any(str(cell).endswith(" *") for cell in cells) else []


def notes(found: Comparison) -> list[str]:
    lines, numbers = [], {run.result.run or 0 for run in found.runs}
    missing = [str(n) for n in range(1, min(max(numbers), MAX_RUNS)) if n not in numbers]
    if missing and 0 not in numbers:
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
    header, rows = group_table(found)
    marked = [[markdown_text(cell) for cell in row] for row in rows]
    words = [*footnotes((header, rows)), *conclusions(found)]
    text = markdown_table(header, marked) + "".join(f"\n{markdown_text(each)}\n" for each in words)
    folders.write_atomically(folder / "comparison.md", text)
    text = latex_table(header, rows, footnotes((header, rows)))
    folders.write_atomically(folder / "comparison.tex", text)
    lines = [_csv_row(n, run.result, run.group) for n, run in enumerate(found.runs, start=1)]
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, max(map(list[str], lines), key=len))
        writer.writeheader()
        writer.writerows({k: folders.as_text(cell) for k, cell in row.items()} for row in lines)


def _has_teams(found: Comparison) -> bool:
    return any(len(run.result.vehicles) > 1 for run in found.runs)


def _titles(found: Comparison) -> list[str]:
    means = _TEAM_MEANS if _has_teams(found) else 0
    return [f"team's mean {each}" for each in _TITLES[:means]] + list(_TITLES[means:])


def _rate(row: Figures) -> list[str]:
    if row.success_rate is None:
        return ["-", "-"]
    return [f"{row.success_rate:.2f}", "{:.2f} to {:.2f}".format(*row.interval)]


def _means(row: Figures, has_captures: bool) -> list[str]:
    return [_mean_text(row.measures[key], has_captures and key in _CUT_SHORT) for key in MEASURES]


def _mean_text(measure: MeanSummary, is_marked: bool) -> str:
    if (mean := measure.mean) is None:
        return "-"
    digits = 2 if abs(mean) < 10 else 1 if abs(mean) < 100 else 0
    spread = "" if measure.sd is None else f" ± {measure.sd:.{digits}f}"
    return f"{mean:.{digits}f}{spread}{' *' if is_marked else ''}"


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
    added: dict[str, object] = {"started_in_zone": _flag(run.started_in_zone)}
    for number, vehicle in enumerate(run.vehicles, start=1):
        own = {
            "name": vehicle.name,
            "outcome": vehicle.outcome,
            **vehicle.measures,
            "simulated": _flag(vehicle.simulated),
        }
        more = dict(vehicle.conditions or Conditions())
        more |= {"closest_s": vehicle.closest_s, "closest_to": vehicle.closest_to}
        more |= {"started_in_zone": _flag(vehicle.started_in_zone)}
        row |= {f"v{number}_{key}": value for key, value in own.items()}
        added |= {f"v{number}_{key}": value for key, value in more.items()}
    return row | added


def _flag(value: bool | None) -> int | None:
    return None if value is None else int(value)
