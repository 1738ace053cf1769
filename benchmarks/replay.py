"""A whole replay, with its report, beside pymavlink's filtered read of the same tlog."""

import sys
import tempfile
from pathlib import Path

from benchmarks.common import CTAA_HIL, measured

PYMAVLINK = """
import sys
from pymavlink import mavutil
log = mavutil.mavlink_connection(sys.argv[1])
while log.recv_match(type=["GLOBAL_POSITION_INT", "GPS_RAW_INT", "HEARTBEAT"]):
    pass
"""


def main(folder, sample):
    """The logs are one flight's tlog, again and again."""
    if sample is None:
        measured(*CTAA_HIL, "fly", "gauntlet-single", "--out", folder / "run")
        sample = folder / "run/flight.tlog"
    flight, path = sample.read_bytes(), folder / "big.tlog"
    measured(*CTAA_HIL, "replay", sample, "--out", folder / "warm")
    for size_mb in (100, 1000):
        with path.open("wb") as file:
            file.writelines([flight] * (size_mb * 10**6 // len(flight) + 1))
        usage = measured(*CTAA_HIL, "replay", path, "--out", folder / str(size_mb))
        report_mb = (folder / str(size_mb) / "report.html").stat().st_size / 1e6
        print(
            f"{size_mb} MB: {usage.wall_s:.1f} s, "
            f"{usage.peak_mb:.0f} MB, a report of {report_mb:.1f} MB"
        )
        if size_mb == 100:
            theirs = measured(sys.executable, "-c", PYMAVLINK, path)
            print(
                f"pymavlink: {theirs.wall_s:.1f} s, so {theirs.wall_s / usage.wall_s:.1f}x, "
                f"and {theirs.cpu_s / usage.cpu_s:.1f}x by CPU time",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]) if sys.argv[1:] else None)
