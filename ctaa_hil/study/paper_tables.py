"""Sets the published numbers beside the measured ones, in the paper's units."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ctaa_hil.mission.files import load_mission
from ctaa_hil.report.figures import both_formats, figure
from ctaa_hil.report.tables import markdown_table
from ctaa_hil.study.benchmark_tables import benchmark_sections
from ctaa_hil.study.paper import EXPERIMENTS, Experiment, ExperimentResult, PaperResult
from ctaa_hil.study.plots import draw_rates
from ctaa_hil.study.result import START_TITLES
from ctaa_hil.study.suite_report import suite_table

_PUBLISHED = {experiment.name: experiment for experiment in EXPERIMENTS}


def paper_page(found: PaperResult) -> str:
    sections = _experiment_sections(found.experiments, found.seed) if found.experiments else {}
    if stale := found.from_other_code:
        warning = (
            f"This folder held studies that were run by other code: {', '.join(stale)}. A law may "
            "have changed since, so use a new --out before you set their rows beside the others.\n"
        )
        sections = {"Mixed results": warning} | sections
    if found.suite:
        trials = next(iter(found.suite[0].cases.values())).trials
        title = f"What the results depend on: unicycle, {trials} trials, seed {found.seed}"
        sections[title] = suite_table(found.suite)
    if found.benchmark:
        sections |= benchmark_sections(found.benchmark)
    return "\n".join(f"## {title}\n\n{table}" for title, table in sections.items())


def _experiment_sections(entries: list[ExperimentResult], seed: int) -> dict[str, str]:
    studies = [entry for entry in entries if entry.study]
    nominal = ("Case", "Source", "Outcome", "J_WEZ", "V_WEZ", "m_team", "Peak risk", "Path")
    rates = (
        "Case",
        "Source",
        "Success",
        "95% interval",
        "Crashed",
        "Each vehicle",
        "1-(1-p)^N",
        "In zone",
        *START_TITLES,
    )
    pairs = ("Case", "Fidelities", "Pairs", "Team's outcome agrees", "Every vehicle's agrees")
    trials = next(entry.study.trials for entry in entries if entry.study)
    sections = {
        "Nominal runs": markdown_table(
            nominal, _with_published(entries, _nominal_row, _published_run)
        ),
        f"Monte Carlo, {trials} trials, seed {seed}": markdown_table(
            rates, _with_published(studies, _study_row, _published_rate)
        ),
    }
    if agreements := [row for entry in studies for row in _agreement_rows(entry)]:
        sections["Agreement, trial by trial"] = markdown_table(pairs, agreements)
    return sections


def draw_paper_rates(found: PaperResult, folder: Path) -> None:
    cases = [
        entry.study.model_copy(update={"label": f"{entry.name}, {entry.fidelity}"})
        for entry in found.experiments
        if entry.study
    ]
    with figure(*both_formats(folder, "rates"), size=(7, 1.3 + 0.3 * len(cases))) as made:
        draw_rates(made.subplots(), cases)


def _with_published(
    entries: list[ExperimentResult],
    measured: Callable[[ExperimentResult], list[Any]],
    published: Callable[[Experiment], list[str]],
) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for entry in entries:
        name = entry.name
        cells = published(_PUBLISHED[name])
        if all(row[0] != name for row in rows) and cells[0] != "-":
            rows.append([name, "**published**", *cells])
        rows.append([name, entry.fidelity, *measured(entry)])
    return rows


def _published_run(experiment: Experiment) -> list[str]:
    return [experiment.outcome, *experiment.measures.split()]


def _published_rate(experiment: Experiment) -> list[str]:
    return [experiment.success, *["-"] * 7]


def _units(entry: ExperimentResult) -> tuple[float, float]:
    """How many of the mission's metres and seconds make one of the paper's."""
    zone = load_mission(entry.nominal.mission).threats[0].zone
    papers = load_mission("paper-single").threats[0].zone
    length = zone.range_m / papers.range_m
    return length, length / (zone.speed_mps / papers.speed_mps)


def _nominal_row(entry: ExperimentResult) -> list[str]:
    (length, time), result = _units(entry), entry.nominal
    metrics, primary = result.metrics, result.vehicles[0]
    return [
        ", ".join(f"{each.outcome} at {each.time_s / time:.2f} s" for each in result.vehicles),
        f"{metrics.j_wez / time:.1f}",
        f"{metrics.v_wez / time:.1f}",
        f"{metrics.m_team:+.2f}",
        f"{primary.peak_risk:.2f}",
        f"{primary.path_m / length:.1f}",
    ]


def _study_row(entry: ExperimentResult) -> list[Any]:
    study, time = entry.study, _units(entry)[1]
    if study is None:
        return []
    is_team, in_zone_s = len(study.vehicles) > 1, study.mean_in_zone_s
    return [
        f"{study.success_rate:.3f}",
        "{:.3f} to {:.3f}".format(*study.interval),
        study.crashed,
        ", ".join(f"{each.success_rate:.2f}" for each in study.vehicles) if is_team else "-",
        f"{study.redundancy_bound:.3f}" if is_team else "-",
        "-" if in_zone_s is None else f"{in_zone_s / time:.1f} s",
        *study.starts_text,
    ]


def _agreement_rows(entry: ExperimentResult) -> Iterable[list[Any]]:
    for pair in entry.study.comparisons if entry.study else ():
        other = pair.baseline.partition(":")[0].rpartition("-")[2]
        shares = [f"{each.agreement or 0:.1%}" for each in (pair.success, pair.each_vehicle)]
        yield [entry.name, f"{other} and {entry.fidelity}", pair.success.pairs, *shares]
