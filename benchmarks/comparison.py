"""The cost of comparing 100 run folders, beside that of comparing 10."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.common import CTAA_HIL, measured
from ctaa_hil.folders import write_json
from ctaa_hil.run.layout import MANIFEST


def main(folder):
    """The runs are copies of one. Figures would add the same few seconds for each."""
    measured(*CTAA_HIL, "fly", "gauntlet-single", "--sitl", "builtin", "--out", folder / "run")
    runs = [shutil.copytree(folder / "run", folder / f"copy-{n}") for n in range(100)]
    for n, run in enumerate(runs):  # or all but one would be known for copies, and not counted
        write_json(run / MANIFEST, json.loads((run / MANIFEST).read_text()) | {"created": str(n)})
    costs_s = []
    for count in (10, 100):
        usage = measured(
            *CTAA_HIL, "replay", *runs[:count], "--no-figures", "--out", folder / str(count)
        )
        page_mb = (folder / str(count) / "report.html").stat().st_size / 1e6
        costs_s.append(usage.cpu_s)
        print(
            f"{count} runs: {usage.cpu_s:.1f} s, {usage.peak_mb:.0f} MB, a page of {page_mb:.1f} MB"
        )
    print(f"{costs_s[1] / costs_s[0]:.1f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
