"""The score of one run. docs/results.md describes each field."""

import math

from ctaa_hil.json_model import JsonModel


class VehicleScore(JsonModel):
    name: str
    sysid: int
    outcome: str  # one of OUTCOMES
    time_s: float
    path_m: float
    closest_m: float | None
    in_zone_s: float
    peak_risk: float
    role: str
    final_role: str
    captured_by: str | None
    # A stored result may lack these.
    closest_s: float | None = None
    closest_to: str | None = None
    started_in_zone: bool | None = None
    # These need telemetry, which the unicycle does not have.
    start_error_m: float | None = None
    start_error_deg: float | None = None
    interrupted_s: float = 0.0

    @property
    def is_aborted(self) -> bool:
        return self.outcome == "aborted"

    @property
    def outcome_text(self) -> str:
        return f"captured by {self.captured_by}" if self.captured_by else self.outcome


class TeamMetrics(JsonModel):
    """The team's weighted exposure, its excess over the risk threshold, and its least margin."""

    j_wez: float
    v_wez: float
    m_team: float


class TeamScore(JsonModel):
    success: bool
    primary_success: bool
    metrics: TeamMetrics
    vehicles: list[VehicleScore]
    least_separation_m: float | None = None
    least_height_gap_m: float | None = None


def rounded(value: float, digits: int = 4) -> float | None:
    """Rounds a measure for JSON, which has no infinity. One that was never taken becomes None."""
    return round(float(value), digits) if math.isfinite(value) else None
