"""The wait for `fly gauntlet-single` on ArduPlane with its report, beside another checkout's.

The argument is that checkout's folder. The two take turns, so that they share the machine's moods.
"""

import os
import statistics
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks.common import CTAA_HIL, measured

ROUNDS = 7


def wait_s(checkout, *flags):
    with tempfile.TemporaryDirectory() as folder, chdir(checkout):
        os.environ["PYTHONPATH"] = str(checkout)
        words = ("fly", "gauntlet-single", "--sitl", "ardupilot", "--out", folder, *flags)
        return measured(*CTAA_HIL, *words).wall_s


if __name__ == "__main__":
    checkouts = (Path(__file__).parents[1], Path(sys.argv[1]).absolute())
    for each in checkouts:
        wait_s(each)  # compiles it
    for flags in ((), ("--no-report",)):
        rounds = [[wait_s(each, *flags) for each in checkouts] for _ in range(ROUNDS)]
        ours_s, theirs_s = map(statistics.median, zip(*rounds, strict=True))
        ratios = sorted(ours / theirs for ours, theirs in rounds)
        print(
            f"fly {' '.join(flags)}: {ours_s:.2f} s against {theirs_s:.2f} s, "
            f"{ours_s / theirs_s:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )
