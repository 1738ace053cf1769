"""Slips that mypy must catch, since a test would meet them only on the path that has them."""

import shutil
import subprocess
import sys

import pytest

from tests.support.processes import ROOT

SLIPS = """
from ctaa_hil.guidance.fence import GuardLimits
from ctaa_hil.records import AircraftRecord, AircraftTable, ThreatTable, each_index
from ctaa_hil.run.result import RunResult

def slips(
    own: AircraftRecord, aircraft: AircraftTable, threats: ThreatTable,
    result: RunResult, limits: GuardLimits,
) -> None:
    print(own.east_m, result.valid, limits.lag_s)
    print(own.eest_m)  # slip
    print(result.get("vaild"))  # slip
    print(result.vaild)  # slip
    print(result.vehicles[0].outcom)  # slip
    print(limits.lag)  # slip
    for trial, n in each_index(aircraft.shape):
        print(aircraft[trial, n].heading_rad)  # slip
        print(threats[trial][0].course_rad)  # slip
"""


@pytest.mark.slow
def test_a_misspelt_field_fails_the_type_check(tmp_path):
    (path := tmp_path / "slips.py").write_text(SLIPS)
    if (ROOT / ".mypy_cache").exists():  # left by `make lint`, and it saves most of the time
        shutil.copytree(ROOT / ".mypy_cache", tmp_path / "cache")
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", path]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=250).stdout
    lines = {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line}
    assert lines == {n for n, line in enumerate(SLIPS.splitlines(), 1) if "# slip" in line}, said
