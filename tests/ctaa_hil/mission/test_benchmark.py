"""The benchmark's layouts."""

import hashlib

import pytest

from ctaa_hil import BadInput, benchmark_missions
from ctaa_hil.mission.checks import problems
from tests.support.processes import ROOT

DIGEST = "3d75a556add14b8dcc2dc4d6bf3f8093f385bb53cf0641e4eb46c909733f45a1"


def test_version_1_never_changes():
    assert hashlib.sha256((ROOT / "missions/benchmark-1.json").read_bytes()).hexdigest() == DIGEST
    assert DIGEST in (ROOT / "docs/benchmark.md").read_text()


@pytest.mark.parametrize(("teams", "count", "size"), [(False, 100, 1), (True, 25, 3)])
def test_each_part_has_sound_layouts_of_its_own(teams, count, size):
    tuning, reporting = (benchmark_missions(part, teams=teams) for part in ("tuning", "reporting"))
    assert len(tuning) == len(reporting) == count
    assert len({each.threats for each in tuning + reporting}) == 2 * count
    for mission in tuning + reporting:
        assert len(mission.vehicles) == size and not list(problems(mission))


def test_another_part_is_refused():
    with pytest.raises(BadInput, match="'tuning' or 'reporting'"):
        benchmark_missions("test")
