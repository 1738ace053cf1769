"""The CPU time of whole passes of the flight loop, from one wait for telemetry to the next."""

import cmath
import gc
import math
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ctaa_hil import load_mission
from ctaa_hil.flight.status import statuses
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie

# A wavy fence of 200 corners. The last keep-out lies across the course, so each law presses on it.
CORNERS_M = [cmath.rect(1 + 0.04 * math.sin(n), math.tau * n / 200) for n in range(200)]
FIELD = {
    "fence": [[1150 * each.real, 650 * each.imag] for each in CORNERS_M],
    "keep_out": [
        *({"centre": [east_m, 430], "radius_m": 40} for east_m in range(-500, 700, 200)),
        {"centre": [750, -250], "radius_m": 60},
        {"centre": [150, 20], "radius_m": 80},
    ],
    "home": [-300, -200],
    "wind": {"speed_mps": 4, "gust_mps": 2},
    "after": "return",
}


def timed_passes():
    """Each pass that had a position to steer from: its phase, and its CPU time."""
    passes = []

    @contextmanager
    def watch(flight, *_):
        wait, began_s, phase = flight._wait, 0.0, None

        def timed_wait():
            nonlocal began_s, phase
            if phase:
                passes.append((phase, time.thread_time() - began_s))
            wait()
            is_steered = any(c.is_steered and c.vehicle.new_positions for c in flight.controllers)
            is_ending = any(each.is_out for each in flight.controllers)
            phase = "hand-back" if is_ending else is_steered and statuses(flight)[0].phase
            began_s = time.thread_time()

        flight._wait = timed_wait
        gc.freeze()  # as `fly` does
        yield

    with tempfile.TemporaryDirectory() as folder:
        mission = load_mission("gauntlet-single", FIELD)
        request = FlyRequest(mission, out=Path(folder), backend="builtin")
        flown = fly_sortie(request, SortieRequest(["csbez", "predictive", "direct"]), watch)
    assert flown.progress.next_number is None, flown.stopped_by
    return passes


def report():
    phases, times_s = map(np.array, zip(*timed_passes(), strict=True))
    median_s = np.median(times_s)
    print(f"whole passes: {len(times_s)}, median {median_s * 1e3:.2f} ms")
    for phase in dict.fromkeys(phases):
        own_s = times_s[phases == phase]
        print(
            f"  {phase}: median {np.median(own_s) * 1e3:.2f} ms, "
            f"worst {own_s.max() * 1e3:.1f} ms, {own_s.max() / median_s:.0f}x the median of all"
        )


if __name__ == "__main__":
    report()
