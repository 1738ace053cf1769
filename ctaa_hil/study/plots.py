"""A study's plots: rates with their intervals, the rolling rate, and a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ctaa_hil.records import Array
from ctaa_hil.report.colours import COLOURS
from ctaa_hil.report.figures import both_formats, figure, line_style
from ctaa_hil.study.summary import CaseSummary

_WINDOW = 20  # trials, as in the paper
_MAX_LINES, _ROLLING_TRIALS = 8, 1000


def write_plots(cases: list[CaseSummary], each_trial: list[Array], folder: Path) -> None:
    with figure(*both_formats(folder, "rates"), size=(7, 1.3 + 0.35 * min(len(cases), 60))) as made:
        draw_rates(made.subplots(), cases)
    with figure(*both_formats(folder, "rolling"), size=(7, 3.6)) as made:
        axes = made.subplots()
        for n, (case, successes) in enumerate(zip(cases[:_MAX_LINES], each_trial, strict=False)):
            if not (window := min(_WINDOW, len(successes))):
                continue
            rates = np.convolve(successes[:_ROLLING_TRIALS], np.ones(window) / window, "valid")
            axes.plot(np.arange(len(rates)) + window, rates, label=case.label, **line_style(n))
        axes.set(xlabel="trial", ylabel=f"success in the last {_WINDOW}", ylim=(0, 1.03))
        made.legend(loc="outside lower center", ncols=2)
    if cases[0].values:
        with figure(*both_formats(folder, "sweep"), size=(7, 3.5)) as made:
            _draw_sweep(made.subplots(), cases)


def draw_rates(axes: Any, cases: Sequence[CaseSummary]) -> None:
    rows = np.arange(len(cases))
    rates, errors = _rates_and_errors(cases)
    axes.errorbar(rates, rows, xerr=errors, fmt="o", color=COLOURS[0], capsize=3, label="measured")
    teams = [n for n, case in enumerate(cases) if len(case.vehicles) > 1]
    if teams:
        bounds = [cases[n].redundancy_bound for n in teams]
        axes.plot(bounds, teams, "|", ms=14, mew=2, color=COLOURS[2], label="1 - (1 - p)^N")
        axes.figure.legend(loc="outside lower center", ncols=2)
    axes.set_yticks(rows, [case.label for case in cases])
    axes.set(xlabel="success, with its 95% interval", xlim=(0, 1.03), ylim=(len(cases) - 0.5, -0.5))


def _rates_and_errors(cases: Sequence[CaseSummary]) -> tuple[Any, Any]:
    rates = np.array([case.success_rate for case in cases], float)
    return rates, np.abs(np.array([case.interval for case in cases]).T - rates)


def _draw_sweep(axes: Any, cases: list[CaseSummary]) -> None:
    """Plots the success rate against the last key that was swept.

    There is a line for each law, and for each value of any other swept keys.
    """
    *others, key = cases[0].values
    lines: dict[str, list[CaseSummary]] = {}
    for case in cases:
        law = case.label.partition(f", {next(iter(case.values))}=")[0]
        name = ", ".join([law, *(f"{other}={case.values[other]}" for other in others)])
        lines.setdefault(name, []).append(case)
    for n, (name, line) in enumerate(lines.items()):
        places: list[Any] = [str(case.values[key]) for case in line]
        try:
            places = list(map(float, places))
        except ValueError:
            axes.margins(x=0.2)
        rates, errors = _rates_and_errors(line)
        axes.errorbar(places, rates, errors, marker="o", capsize=3, label=name, **line_style(n))
    axes.set(xlabel=key, ylabel="success", ylim=(0, 1.03))
    axes.figure.legend(loc="outside lower center", ncols=min(len(lines), 3))
