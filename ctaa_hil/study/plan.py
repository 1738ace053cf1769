"""What a study is: its cases, and the order of its rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ctaa_hil.mission.model import Mission
from ctaa_hil.scoring.scores import VEHICLE_MEASURES
from ctaa_hil.study.fidelities import POINT_MASSES, Fidelity

TEAM_COLUMNS = ("trial", "case", "status", "success", "primary_success", "j_wez", "v_wez", "m_team")
VEHICLE_COLUMNS = ("outcome", *VEHICLE_MEASURES)
_BATCH_ROWS = {"direct": 500, "csbez": 500, "csbez-literal": 500}
_SLOW_BATCH_ROWS = 20


class Case(NamedTuple):
    """One law at one point of a sweep. `law` is as the user gave it, and may name a file."""

    mission: Mission
    law: str
    values: dict[str, Any]

    @property
    def label(self) -> str:
        return ", ".join([self.mission.guidance.law, *(f"{k}={v}" for k, v in self.values.items())])


@dataclass(frozen=True)
class StudyPlan:
    """The cases of a study, and how to run them.

    Row r is trial r // len(cases) of case r % len(cases), so that paired trials lie together.
    """

    cases: tuple[Case, ...]
    fidelity: Fidelity
    seed: int
    trials: int

    @property
    def rows(self) -> int:
        return self.trials * len(self.cases)

    @property
    def team_size(self) -> int:
        return len(self.cases[0].mission.vehicles)

    @property
    def header(self) -> list[str]:
        own = [f"v{n + 1}_{key}" for n in range(self.team_size) for key in VEHICLE_COLUMNS]
        return [*TEAM_COLUMNS, *own, "error"]

    def jobs(self, first_row: int) -> Iterator[range]:
        size = min(_BATCH_ROWS.get(case.law, _SLOW_BATCH_ROWS) for case in self.cases)
        size = size * len(self.cases) if self.fidelity in POINT_MASSES else 1
        for start in range(first_row, self.rows, size):
            yield range(start, min(start + size, self.rows))
