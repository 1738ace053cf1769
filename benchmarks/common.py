"""Timing helpers."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

CTAA_HIL = (sys.executable, "-m", "ctaa_hil")


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def best_s(work, repeats=5):
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def measured(*command, statuses=(0,)):
    began_s = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([str(word) for word in command], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        sys.exit(f"status {process.returncode} from: {' '.join(map(str, command))}")
    return Usage(
        time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )
