"""The CPU time of a flight on each JSBSim airframe, beside that of one on SITL's own plane."""

import statistics
import tempfile

from benchmarks.common import CTAA_HIL, measured

MODELS, ROUNDS = ("stock", "flying-wing", "trainer"), 5
FLIGHT = ("fly", "gauntlet-single", "--sitl=ardupilot", "--no-report", "--set=wind.gust_mps=2")


def cpu_s(model):
    """Of the whole command, with its simulators."""
    with tempfile.TemporaryDirectory() as folder:
        return measured(
            *CTAA_HIL, *FLIGHT, "--model", model, "--out", folder, statuses=(0, 1)
        ).cpu_s


if __name__ == "__main__":
    cpu_s(MODELS[-1])  # warms the caches
    rounds = [[cpu_s(model) for model in MODELS] for _ in range(ROUNDS)]
    medians_s = [statistics.median(each) for each in zip(*rounds, strict=True)]
    for model, median_s in zip(MODELS, medians_s, strict=True):
        print(f"{model}: {median_s:.1f} s, {median_s / medians_s[0]:.2f}x")
