"""What a study found."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission.differences import course_differences
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import Array
from ctaa_hil.scoring.statistics import Discordance, Mean, Rate, RatesByStart, holm_adjusted
from ctaa_hil.study.fidelities import ignored_settings
from ctaa_hil.study.plan import Case, StudyPlan
from ctaa_hil.study.result import CasePair, CaseSummary, StudySummary, TrialShare, VehicleSummary
from ctaa_hil.study.store import STUDY_FORMAT, Block, case_missions, read_blocks, read_manifest

Columns = dict[str, Array]  # one case's columns, with a value for each trial
_MEANS = ("in_zone_s", "path_m", "time_s", "j_wez", "v_wez")
ROLLING_TRIALS = 1000  # so many are kept for the plot of the rolling rate


class _CaseTally:
    """Accumulates one case's rates and means, a block of trials at a time."""

    def __init__(self, case: Case) -> None:
        self.case, self.crashed = case, 0
        self.rates: dict[str, Rate] = defaultdict(lambda: Rate(len(case.missions)))
        self.means: dict[str, Mean] = defaultdict(lambda: Mean(len(case.missions)))
        self.by_start = RatesByStart(len(case.missions))
        self.first_successes: list[float] = []

    def add(self, columns: Columns) -> None:
        layouts, is_sound = _layouts(columns, len(self.case.missions)), columns["status"] == 1
        self.crashed += int((columns["status"] == 0).sum())
        self.first_successes += columns["success"][
            : ROLLING_TRIALS - len(self.first_successes)
        ].tolist()
        for name, values in columns.items():
            if name.endswith(("success", "_outcome")):
                self.rates[name].add(values, layouts)
            elif name.endswith(_MEANS):
                self.means[name].add(values)
        self.rates["entered_zone"].add(columns["in_zone_s"][is_sound] > 0, layouts[is_sound])
        if "started_in_zone" in columns:
            self.by_start.add(columns["success"], columns["started_in_zone"], layouts)
        self.means["in_zone_on_success_s"].add(columns["in_zone_s"][columns["success"] == 1])

    def summary(self) -> CaseSummary:
        mission, means = self.case.mission, self.means
        team, entered = self.rates["success"].summary(), self.rates["entered_zone"].summary()
        own = [self.rates[f"v{n + 1}_outcome"] for n in range(len(mission.vehicles))]
        each_rate = np.mean([rate.value for rate in own])
        vehicles = [
            VehicleSummary(
                name=vehicle.name,
                **rate.summary().as_json(),
                mean_in_zone_s=means[f"v{n + 1}_in_zone_s"].value,
                mean_path_m=means[f"v{n + 1}_path_m"].value,
                mean_time_s=means[f"v{n + 1}_time_s"].value,
            )
            for n, (vehicle, rate) in enumerate(zip(mission.vehicles, own, strict=True))
        ]
        in_zone, clear = self.by_start.summaries()
        knows_starts = in_zone.trials + clear.trials > 0
        return CaseSummary(
            label=self.case.label,
            law=mission.guidance.law,
            values=self.case.values,
            parameters=self.case.law.parameters,
            trials=self.rates["success"].trials,
            crashed=self.crashed,
            **team.as_json(),
            primary_success=self.rates["primary_success"].summary(),
            entered_zone=TrialShare(
                trials=entered.successes, share=entered.success_rate, interval=entered.interval
            ),
            started_in_zone=in_zone if knows_starts else None,
            started_clear=clear if knows_starts else None,
            redundancy_bound=round(float(1 - (1 - each_rate) ** len(own)), 4),
            mean_in_zone_s=means["in_zone_s"].value,
            mean_path_m=means["path_m"].value,
            mean_time_s=means["time_s"].value,
            mean_j_wez=means["j_wez"].value,
            mean_v_wez=means["v_wez"].value,
            mean_in_zone_on_success_s=means["in_zone_on_success_s"].value,
            vehicles=vehicles,
        )


class _PairTally:
    """Accumulates the trial-by-trial differences between two cases.

    A pair in which either trial crashed is left out, and counted as left out.
    """

    def __init__(self, layouts: int) -> None:
        self._left_out, self._layouts = 0, layouts
        self._flags: dict[str, Discordance] = defaultdict(lambda: Discordance(layouts))
        self._means: dict[str, Mean] = defaultdict(lambda: Mean(layouts))

    def add(self, baseline: Columns, other: Columns) -> None:
        sound = (baseline["status"] == 1) & (other["status"] == 1)
        layouts = _layouts(other, self._layouts)
        self._left_out += int((~sound).sum())
        for name in ("success", "primary_success"):
            self._flags[name].add(baseline[name][sound], other[name][sound], layouts[sound])
        shared = [name for name in baseline if name.endswith("_outcome") and name in other]
        before, after = (
            np.column_stack([each[name][sound] for name in shared]) for each in (baseline, other)
        )
        self._flags["each_vehicle"].add(before, after, layouts[sound])
        for name in _MEANS:
            self._means[name].add(other[name] - baseline[name], layouts)

    def summary(self, baseline_label: str, other_label: str) -> CasePair:
        return CasePair(
            baseline=baseline_label,
            other=other_label,
            left_out=self._left_out,
            each_vehicle=self._flags["each_vehicle"].summary(),
            primary_success=self._flags["primary_success"].summary(),
            success=self._flags["success"].summary(),
            difference={name: self._means[name].summary() for name in _MEANS},
        )


def summarise(folder: Path, plan: StudyPlan) -> tuple[StudySummary, list[list[float]]]:
    """Returns the study's summary, and each case's first results for the rolling-rate plot."""
    tallies = [_CaseTally(case) for case in plan.cases]
    pairs = {
        (_baseline_of(plan, n), n): _PairTally(len(plan.missions))
        for n in range(1, len(plan.cases))
    }
    for block in read_blocks(folder, len(plan.cases), plan.trials):
        columns = [_case_columns(block, n) for n in range(len(plan.cases))]
        for tally, own in zip(tallies, columns, strict=True):
            tally.add(own)
        for (baseline, other), pair in pairs.items():
            pair.add(columns[baseline], columns[other])
    cases = [tally.summary() for tally in tallies]
    summary = StudySummary(
        format=STUDY_FORMAT,
        mission=plan.name if len(plan.missions) > 1 else plan.cases[0].mission.name,
        missions=len(plan.missions),
        fidelity=plan.fidelity,
        seed=plan.seed,
        **cases[0].as_json(),
        cases=cases,
        comparisons=[
            pair.summary(cases[baseline].label, cases[other].label)
            for (baseline, other), pair in pairs.items()
        ],
    )
    if ignored := ignored_settings(plan.cases[0].mission, plan.fidelity):
        summary.ignored = ignored
    return summary, [tally.first_successes for tally in tallies]


def compare_with(baseline_folder: Path, folder: Path, plan: StudyPlan) -> list[CasePair]:
    """Pairs each case with the other study's case of the same label, or else with its first."""
    labels, missions = baseline_labels(baseline_folder, plan), case_missions(baseline_folder)
    pairs = {
        (labels.index(case.label) if case.label in labels else 0, n): _PairTally(len(plan.missions))
        for n, case in enumerate(plan.cases)
    }
    theirs = read_blocks(baseline_folder, len(labels), plan.trials)
    for before, after in zip(
        theirs, read_blocks(folder, len(plan.cases), plan.trials), strict=False
    ):
        shared = slice(min(len(before["trial"]), len(after["trial"])))
        for (baseline, other), pair in pairs.items():
            pair.add(_case_columns(before, baseline, shared), _case_columns(after, other, shared))
    found = []
    for (baseline, other), pair in pairs.items():
        case = plan.cases[other]
        found.append(pair.summary(f"{baseline_folder.name}: {labels[baseline]}", case.label))
        each_layout = map(_differences, missions[baseline], case.missions)
        found[-1].differs_in = list(dict.fromkeys(key for keys in each_layout for key in keys))
    return found


def _differences(first: Mission, second: Mission) -> list[str]:
    varied = [f"study.{key}" for key, value in first.study if getattr(second.study, key) != value]
    return varied + course_differences(first, second)


def allow_for_many(comparisons: list[CasePair]) -> None:
    """Adds Holm's p-value to each comparison of the team's success."""
    tests = [each.success for each in comparisons]
    for test, p_value in zip(tests, holm_adjusted([each.p_value for each in tests]), strict=True):
        test.p_value_adjusted = p_value


def baseline_labels(baseline_folder: Path, plan: StudyPlan) -> list[str]:
    manifest = read_manifest(baseline_folder)
    if manifest.seed != plan.seed:
        raise BadInput(
            f"--against {baseline_folder}: to pair its trials, use --seed {manifest.seed}."
        )
    if (count := 1 + len(manifest.cases[0].other_missions)) != len(plan.missions):
        raise BadInput(f"--against {baseline_folder}: to pair its trials, give {count} missions.")
    return [case.label for case in manifest.cases]


def _baseline_of(plan: StudyPlan, n: int) -> int:
    """The index of the case that case `n` is compared with.

    That is the first law at the same point of the sweep. The first law itself is compared with its
    own case at the first point.
    """
    first = next(k for k, case in enumerate(plan.cases) if case.values == plan.cases[n].values)
    return first if first < n else 0


def _layouts(columns: Columns, count: int) -> Array:
    return np.asarray(columns["trial"].astype(int) % count)


def _case_columns(block: Block, case: int, trials: slice = slice(None)) -> Columns:
    columns = {name: values[trials, case] for name, values in block.items()}
    for key in _MEANS[:3]:  # the mean over the team
        own = [values for name, values in columns.items() if name.endswith(f"_{key}")]
        columns[key] = np.mean(own, axis=0)
    return columns
