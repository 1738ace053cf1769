"""A comparison's tables: one of its groups, and one of its runs."""

import csv
from pathlib import Path
from typing import Any

from ctaa_hil import folders
from ctaa_hil.mission.card import MAX_RUNS
from ctaa_hil.mission.differences import some_of
from ctaa_hil.replay.comparison import MEASURES, is_counted, measures_of
from ctaa_hil.report.summary import label_of, outcome_of
from ctaa_hil.report.tables import latex_table, markdown_table, markdown_text
from ctaa_hil.scoring.engagement import VEHICLE_MEASURES

Result = dict[str, Any]
_TITLES = ("in zone s", "closest m", "path m", "time s", "peak risk", "J_WEZ s", "V_WEZ s")
GROUP_COLUMNS = ("law", "runs", "not valid", "success", "95% interval", *_TITLES)
RUN_COLUMNS = ("run", "law", "outcome", *_TITLES[:4], "not valid because")


def group_rows(found: Result) -> list[list[str]]:
    """Each mean has its standard deviation. A study's row follows the one that it predicts."""
    rows = []
    for group in found["groups"]:
        rows.append([group["label"], str(group["runs"]), str(group["not_valid"]), *_cells(group)])
        for case in group.get("predicted", ()):
            label = f"{case['label']}: predicted, {case['fidelity']}"
            label += ", on another mission" * bool(case["differs_in"])
            rows.append([label, str(case["trials"]), "-", *_cells(case)])
    return rows


def run_rows(found: Result) -> list[list[Any]]:
    return [
        [n, run["group"], _outcomes(run), *[*measures_of(run).values()][:4], _why_not(run)]
        for n, run in enumerate(found["runs"], start=1)
    ]


def notes(found: Result) -> list[str]:
    lines, numbers = [], {run.get("run") or 0 for run in found["runs"]}
    if missing := [str(n) for n in range(1, min(max(numbers), MAX_RUNS)) if n not in numbers]:
        lines.append(f"Missing, by the sortie's own numbers: run {some_of(missing)}.")
    for group in found["groups"]:
        if group.get("predicted") == []:
            lines.append(f"{group['label']}: no study has this law.")
        for case in group.get("predicted", ()):
            if keys := case["differs_in"]:
                lines.append(
                    f"{group['label']}: the mission of {case['study']} differs in {some_of(keys)}."
                )
    return lines


def write_tables(found: Result, folder: Path) -> None:
    rows = group_rows(found)
    marked = [[markdown_text(cell) for cell in row] for row in rows]
    folders.write_atomically(folder / "comparison.md", markdown_table(GROUP_COLUMNS, marked))
    folders.write_atomically(folder / "comparison.tex", latex_table(GROUP_COLUMNS, rows))
    lines = [_csv_row(n, run) for n, run in enumerate(found["runs"], start=1)]
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, max(map(list[str], lines), key=len))
        writer.writeheader()
        writer.writerows({k: folders.as_text(cell) for k, cell in row.items()} for row in lines)


def _cells(group: Result) -> list[str]:
    if group["success_rate"] is None:
        return ["-"] * (2 + len(MEASURES))
    rate = [f"{group['success_rate']:.2f}", "{:.2f} to {:.2f}".format(*group["interval"])]
    return rate + [_mean_text(group["measures"][key]) for key in MEASURES]


def _mean_text(measure: Result) -> str:
    mean, deviation = measure["mean"], measure.get("sd")
    if mean is None:
        return "-"
    digits = 2 if abs(mean) < 10 else 1 if abs(mean) < 100 else 0
    return f"{mean:.{digits}f}" + ("" if deviation is None else f" ± {deviation:.{digits}f}")


def _outcomes(run: Result) -> str:
    if len(run["vehicles"]) == 1:
        return outcome_of(run["vehicles"][0])
    return ", ".join(f"{label_of(each, run)}: {each['outcome']}" for each in run["vehicles"])


def _why_not(run: Result) -> str:
    return run.get("invalid_because") or ""


def _csv_row(n: int, run: Result) -> dict[str, Any]:
    row = {"run": n, "card_run": run.get("run"), "law": run["law"], "group": run["group"]}
    row |= {"valid": int(is_counted(run)), "invalid_because": _why_not(run)}
    row |= {key: int(run[key]) for key in ("success", "primary_success")} | measures_of(run)
    for number, vehicle in enumerate(run["vehicles"], start=1):
        own = {key: vehicle[key] for key in ("name", "outcome", *VEHICLE_MEASURES)}
        own["simulated"] = {True: 1, False: 0}.get(vehicle["simulated"])
        row |= {f"v{number}_{key}": value for key, value in own.items()}
    return row
