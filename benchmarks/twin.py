"""How often the twin and the unicycle agree with ArduPilot, and what a trial costs on each.

Each aircraft is calibrated by one flight, and then flies the same trials at all three fidelities.
Arguments: the number of trials, the seed, and a folder in which to keep the studies.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.common import CTAA_HIL, measured

SLOW_ROLL = {"RLL2SRV_TCONST": 1, "RLL2SRV_RMAX": 15, "RLL_RATE_P": 0.08, "RLL_RATE_I": 0.03}
SLOW_ROLL |= {"RLL_RATE_FF": 0.12}
# The pursuers are slowed with it, so that its trials are as open as the others'.
SLOW = {"airframe.speed_mps": 15, "threats.*.speed_mps": 7.5, "threats.*.zone.speed_mps": 30}
SLOW |= {"time_limit_s": 200, "sitl.parameters": {"AIRSPEED_CRUISE": 15, "SERVO1_TRIM": 1560}}
AIRCRAFT = {
    "stock": ("gauntlet-sentries", {}),
    "flying-wing": ("gauntlet-sentries", {"sitl.model": "flying-wing"}),
    "trainer": ("gauntlet-sentries", {"sitl.model": "trainer"}),
    "slow-rolling": ("gauntlet-sentries", {"sitl.parameters": SLOW_ROLL}),
    "slow-mis-trimmed": ("gauntlet-sentries", SLOW),
    "copter": ("gauntlet-copter", {"threats.*.behaviour": "sentry"}),
}
LAW = "csbez"  # `predictive` nearly always arrives, so its agreement would say little
MANY_TRIALS = 20_000


def mission_words(name):
    mission, changes = AIRCRAFT[name]
    return [mission, *(f"--set={key}={json.dumps(value)}" for key, value in changes.items())]


def study(name, fidelity, trials, seed, folder):
    """Returns each trial's outcome, and the CPU time of the whole command with its simulators."""
    out = folder / f"{name}-{fidelity}-{trials}"
    options = ("--law", LAW, "--fidelity", fidelity, "--trials", trials, "--seed", seed)
    aircraft = ("--aircraft", folder / f"{name}.yaml")
    usage = measured(*CTAA_HIL, "study", *mission_words(name), *aircraft, *options, "--out", out)
    header, *rows = (line.split(",") for line in (out / "trials.csv").read_text().splitlines())
    return [row[header.index("v1_outcome")] or "crashed" for row in rows], usage.cpu_s


def compare(name, trials, seed, folder):
    if not (path := folder / f"{name}.yaml").exists():
        measured(*CTAA_HIL, "calibrate", *mission_words(name), "--sitl=ardupilot", "--out", path)
    print(path.read_text().partition("speed_mps")[2], end="")
    real, real_s = study(name, "ardupilot", trials, seed, folder)
    words = [f"ArduPilot {real.count('goal')} goals, {real.count('crashed')} crashed"]
    for fidelity in ("twin", "unicycle"):
        own, _ = study(name, fidelity, trials, seed, folder)
        agreed = sum(each == other for each, other in zip(own, real, strict=True))
        words.append(f"{fidelity} {own.count('goal')} goals, agrees on {agreed}")
    print(f"{name}, of {trials}: {'; '.join(words)}", flush=True)
    if name == "stock":
        twin_s = study(name, "twin", MANY_TRIALS, seed, folder)[1] / MANY_TRIALS
        each_s, ratio = real_s / trials, real_s / trials / twin_s
        print(f"CPU for a trial: {each_s:.2f} s, twin {twin_s * 1e3:.2f} ms, 1/{ratio:.0f}")


if __name__ == "__main__":
    trials, seed = map(int, sys.argv[1:3]) if sys.argv[2:] else (100, 2029)
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[4:] or AIRCRAFT:
            compare(name, trials, seed, Path(sys.argv[3] if sys.argv[3:] else scratch))
