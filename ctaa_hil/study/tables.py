"""A study's summary as a LaTeX table."""

from ctaa_hil.report.tables import latex_table
from ctaa_hil.study.result import START_TITLES, CaseSummary, StudySummary

TABLE = "table.tex"
_HEADER = ("Case", "Trials", "Success", "95% interval", "In zone (s)", "Path (m)", "Crashed")


def latex_summary(summary: StudySummary) -> str:
    return latex_table((*_HEADER, *START_TITLES), map(_cells, summary.cases))


def _cells(case: CaseSummary) -> list[str]:
    in_zone_s, path_m = case.mean_in_zone_s, case.mean_path_m
    return [
        case.label,
        str(case.trials),
        f"{case.success_rate:.3f}",
        "{:.3f} to {:.3f}".format(*case.interval),
        "-" if in_zone_s is None else f"{in_zone_s:.2f}",
        "-" if path_m is None else f"{path_m:.1f}",
        str(case.crashed),
        *case.starts_text,
    ]
