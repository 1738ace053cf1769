"""The CPU time of a trial with a user's law, beside the built-in law that does the same.

Each figure is the whole command's, with its stored trajectories, less that of a study of one trial.
The two laws share one core at the same time, so that a change in the machine's speed slows both.
"""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import CTAA_HIL, measured
from ctaa_hil import BatchLaw, Law, builtin_law


class Straight(BatchLaw):
    def steer(self, time_s, aircraft, threats, steering):
        east_m = aircraft["goal_east_m"] - aircraft["east_m"]
        north_m = aircraft["goal_north_m"] - aircraft["north_m"]
        self.turn_toward(np.arctan2(north_m, east_m), aircraft, steering)


class Wrapped(Law):
    def __init__(self, setting):
        super().__init__(setting)
        self.nominal = builtin_law("csbez")(setting)

    def steer(self, situation):
        return self.nominal.steer(situation)


def cpu_s(law, trials):
    with tempfile.TemporaryDirectory() as folder:
        options = ("--law", law, "--trials", trials, "--workers", 1, "--out", folder)
        return measured(*CTAA_HIL, "study", "paper-single", *options).cpu_s


def trial_s(law, trials):
    start_s = min(cpu_s(law, 1) for _ in range(2))
    return (cpu_s(law, trials) - start_s) / (trials - 1)


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # The counts make each pair take about as long, so that the two overlap throughout.
    for own, count, ours, ours_count in (
        ("Straight", 50_000, "direct", 90_000),
        ("Wrapped", 2000, "csbez", 25_000),
    ):
        with ThreadPoolExecutor(2) as pool:
            own_s, ours_s = pool.map(trial_s, (f"{__file__}:{own}", ours), (count, ours_count))
        print(f"{own}: {own_s * 1e3:.3f} ms, {ours} {ours_s * 1e3:.3f} ms, {own_s / ours_s:.1f}x")
