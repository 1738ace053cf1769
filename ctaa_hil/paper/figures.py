"""The figures of the experiments' rates and of the suite."""

from pathlib import Path
from typing import Any

import numpy as np

from ctaa_hil.paper.experiments import PaperResult
from ctaa_hil.paper.suite import SuiteResult
from ctaa_hil.report.colours import COLOURS
from ctaa_hil.report.figures import both_formats, figure
from ctaa_hil.study.plots import draw_rates

Suite = list[SuiteResult]
_MARKERS = "osD^vP*X"
_ROW_SPREAD = 0.32


def draw_paper_rates(found: PaperResult, folder: Path) -> None:
    cases = [
        entry.study.cases[0].model_copy(update={"label": f"{entry.name}, {entry.fidelity}"})
        for entry in found.experiments
        if entry.study
    ]
    with figure(*both_formats(folder, "rates"), size=(7, 1.3 + 0.3 * len(cases))) as made:
        draw_rates(made.subplots(), cases)


def draw_suite(suite: Suite, folder: Path) -> None:
    laws, rows = list(suite[0].cases), np.arange(len(suite))
    with figure(*both_formats(folder, "suite"), size=(9, 1.2 + 0.5 * len(suite))) as made:
        panels = made.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
        for n, shift in enumerate(np.linspace(-_ROW_SPREAD, _ROW_SPREAD, len(laws))):
            cases = [each.cases[laws[n]] for each in suite]
            style = {
                "fmt": _MARKERS[n % len(_MARKERS)],
                "color": COLOURS[n % len(COLOURS)],
                "ms": 4,
            }
            rates = [(each.success_rate, each.interval) for each in cases]
            entries = [(each.entered_zone.share, each.entered_zone.interval) for each in cases]
            _draw_shares(panels[0], rows + shift, rates, label=laws[n], **style)
            _draw_shares(panels[1], rows + shift, entries, **style)
            in_zone_s = np.array([each.measures["in_zone_s"].mean for each in cases], dtype=float)
            panels[2].errorbar(in_zone_s, rows + shift, **style)
        titles = ("success, with 95% interval", "share that enter a zone", "mean time in zones (s)")
        for axes, title in zip(panels, titles, strict=True):
            axes.set_xlabel(title)
            axes.grid(False, axis="y")
            for row in rows[::2]:
                axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
        panels[0].set_yticks(rows, [each.title for each in suite])
        panels[0].set_ylim(len(suite) - 0.5, -0.5)
        made.legend(loc="outside upper center", ncols=min(len(laws), 5))


def _draw_shares(axes: Any, rows: Any, shares: list[tuple[Any, Any]], **style: Any) -> None:
    values, intervals = (np.array(each, float) for each in zip(*shares, strict=True))
    axes.errorbar(values, rows, xerr=np.abs(intervals.T - values), **style)
    axes.set_xlim(-0.04, 1.04)
