"""The benchmark's tables."""

from collections.abc import Iterator
from typing import Any

from ctaa_hil.report.tables import markdown_table, markdown_text
from ctaa_hil.study.benchmark import BenchmarkResult
from ctaa_hil.study.result import START_TITLES, CaseSummary

_RATES = ("Layouts", "Law", "Success", *START_TITLES, "Primary's goal", "In zone, s", "Crashed")
_PAIRS = ("Layouts", "Law", "Against", "Trials", "Gained", "Lost", "Adjusted p")


def benchmark_sections(results: list[BenchmarkResult]) -> dict[str, str]:
    """Tables by their titles, for each fidelity."""
    first, sections = results[0], {}
    name = f"Benchmark {first.version}, {first.part} part"
    if not all(each.is_whole for each in results):
        name += " (its first layouts only, so not to be cited)"
    for fidelity in dict.fromkeys(each.study.fidelity for each in results):
        own = [each for each in results if each.study.fidelity == fidelity]
        rates = [
            ["" if n else _layouts(each), *_rate_cells(case)]
            for each in own
            for n, case in enumerate(each.study.cases)
        ]
        pairs = [row for each in own for row in _pair_rows(each)]
        tables = (markdown_table(_RATES, rates), markdown_table(_PAIRS, pairs))
        sections[f"{name}: {fidelity}, seed {first.study.seed}"] = "\n".join(tables)
    return sections


def _layouts(result: BenchmarkResult) -> str:
    study = result.study
    return f"{study.missions} {'teams' if result.teams else 'single'}, {study.trials} trials"


def _rate_cells(case: CaseSummary) -> list[Any]:
    return [
        markdown_text(case.label),
        case.text,
        *case.starts_text,
        case.primary_success.text if len(case.vehicles) > 1 else "-",
        "-" if case.mean_in_zone_s is None else f"{case.mean_in_zone_s:.1f}",
        case.crashed,
    ]


def _pair_rows(result: BenchmarkResult) -> Iterator[list[Any]]:
    for n, pair in enumerate(result.study.comparisons):
        folder, _, law = pair.baseline.rpartition(": ")
        against = f"the {folder.rpartition('-')[2]}" if folder else markdown_text(law)
        flips = pair.success
        counts = [flips.pairs, flips.gained, flips.lost, f"{flips.p_value_adjusted:g}"]
        yield ["" if n else _layouts(result), markdown_text(pair.other), against, *counts]
