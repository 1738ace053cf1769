"""Whole commands, start to finish, beside the time that they simulate."""

import json
import tempfile
from pathlib import Path

from autopilot_bridge.firmware import PLANE
from benchmarks.common import CTAA_HIL, measured
from sitl.ardupilot.locate import find_binary

FLIGHTS = [
    "gauntlet-single --law direct",
    "gauntlet-single",
    "gauntlet-single --set wind.speed_mps=6 --law direct",
    "gauntlet-single --set wind.speed_mps=6",
    "gauntlet-single --set guidance.channel=heading --law direct",
    "gauntlet-single --set guidance.channel=heading",
    "gauntlet-team",
    "gauntlet-reactive",
    "gauntlet-copter",
    "gauntlet-quadplane",
    "gauntlet-single --law predictive",
    "gauntlet-copter --law predictive",
]


def fly(flight, backend):
    with tempfile.TemporaryDirectory() as folder:
        command = (*CTAA_HIL, "fly", *flight.split(), "--sitl", backend, "--out", folder)
        usage = measured(*command, statuses=(0, 1))
        result = json.loads(Path(folder, "result.json").read_text())
        simulated_s = json.loads(Path(folder, "events.jsonl").read_text().splitlines()[-1])[
            "clock_s"
        ]
    vehicles = result["vehicles"]
    cells = [
        ", ".join(f"{each['outcome']} {each['time_s']:.1f}" for each in vehicles),
        f"{vehicles[0]['closest_m']:.0f}",
        f"{vehicles[0]['in_zone_s']:.1f}",
        "{:.1f} m, {:.1f} deg".format(
            *(max(each[f"start_error_{unit}"] for each in vehicles) for unit in ("m", "deg"))
        ),
        f"height gap {result['least_height_gap_m']}, skew {result['clock_skew_s']}",
        f"{usage.wall_s:.1f} s, {simulated_s / usage.wall_s:.0f}x",
    ]
    return " | ".join(cells)


if __name__ == "__main__":
    fly(FLIGHTS[-1], "builtin")  # warms the caches
    for each_backend in ["builtin"] + ["ardupilot"] * bool(find_binary(PLANE)):
        for each_flight in FLIGHTS:
            print(each_backend, "|", each_flight, "|", fly(each_flight, each_backend), flush=True)
    for name in ("warm", "timed"):
        with tempfile.TemporaryDirectory() as scratch:
            plan_s = measured(
                *CTAA_HIL, "plan", "gauntlet-team", "--out", f"{scratch}/{name}.yaml"
            ).wall_s
    print(f"plan gauntlet-team: {plan_s:.1f} s")
