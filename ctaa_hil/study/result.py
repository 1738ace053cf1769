"""What a study finds, as summary.json holds it. docs/results.md describes each field."""

from typing import Any

from ctaa_hil.guidance.parameters import Value
from ctaa_hil.json_model import JsonModel
from ctaa_hil.scoring.statistics import MeanSummary, PairedSummary, RateSummary, StartSummary

START_TITLES = ("Started clear", "Started in a zone")


class VehicleSummary(RateSummary):
    name: str
    mean_in_zone_s: float | None
    mean_path_m: float | None
    mean_time_s: float | None


class TrialShare(JsonModel):
    """The trials in which something happened."""

    trials: int
    share: float
    interval: list[float]


class CaseFigures(RateSummary):
    """The part of a case's summary that every release has written."""

    label: str
    law: str
    values: dict[str, Any]  # the mission's values that the sweep set
    trials: int
    crashed: int
    primary_success: RateSummary
    redundancy_bound: float
    mean_in_zone_s: float | None
    mean_path_m: float | None
    mean_time_s: float | None
    mean_j_wez: float | None
    mean_v_wez: float | None
    mean_in_zone_on_success_s: float | None
    vehicles: list[VehicleSummary]


class CaseSummary(CaseFigures):
    parameters: dict[str, Value] = {}  # all of its law's
    entered_zone: TrialShare
    # None if the trials were run by a release that did not record their starts.
    started_in_zone: StartSummary | None = None
    started_clear: StartSummary | None = None

    @property
    def starts_text(self) -> list[str]:
        """Two cells of a table, under `START_TITLES`."""
        return [each.text if each else "-" for each in (self.started_clear, self.started_in_zone)]


class CasePair(JsonModel):
    """Two cases, compared trial by trial."""

    baseline: str
    other: str
    differs_in: list[str] = []  # mission keys, when the baseline is from another study
    left_out: int
    each_vehicle: PairedSummary
    primary_success: PairedSummary
    success: PairedSummary
    difference: dict[str, MeanSummary]


class StudySummary(CaseSummary):
    """What summary.json holds. The first case's fields are repeated at the top level."""

    format: int
    mission: str
    missions: int = 1
    fidelity: str
    seed: int
    ignored: list[str] = []  # the mission's keys that change nothing at this fidelity
    cases: list[CaseSummary]
    comparisons: list[CasePair]


class StoredSummary(JsonModel):
    """As much of a stored summary as a prediction needs."""

    fidelity: str
    cases: list[CaseFigures]
