"""The time from one run's end to the next one's start, beside the straight way back."""

import json
import tempfile
from pathlib import Path

from benchmarks.common import CTAA_HIL, measured
from ctaa_hil import load_mission
from ctaa_hil.mission.duration import between_runs_s

SORTIES = [
    *(("gauntlet-single", {"wind.speed_mps": 5, "wind.from_deg": deg}) for deg in (0, 90, 270)),
    ("gauntlet-single", {}),
    ("gauntlet-copter", {}),
    ("gauntlet-team", {}),
]


def gap_s(name, changes):
    """With no threats, so that each run ends at its goal."""
    words = [f"--set={key}={value}" for key, value in (changes | {"threats": []}).items()]
    with tempfile.TemporaryDirectory() as folder:
        sortie = ("--repeats=2", "--sitl=builtin", "--no-report", "--out", folder)
        measured(*CTAA_HIL, "fly", name, *words, *sortie)
        first, second = (
            [json.loads(line) for line in path.read_text().splitlines()]
            for path in sorted(Path(folder).glob("run-*/events.jsonl"))
        )
    ended_s = max(each["clock_s"] for each in first if each["kind"] == "outcome")
    return next(each["clock_s"] for each in second if each["kind"] == "start") - ended_s


if __name__ == "__main__":
    for name, changes in SORTIES:
        mission, took_s = load_mission(name, changes), gap_s(name, changes)
        route_m = mission.vehicles[0].waypoints_m
        straight_s = abs(route_m[-1] - route_m[0]) / mission.airframe.speed_mps
        print(
            f"{name} {changes}: {took_s:.0f} s, {took_s / straight_s:.2f}x the straight way back. "
            f"The briefing expects {between_runs_s(mission):.0f} s"
        )
