"""The cost of a simulated second with 30 built-in aircraft, beside that with 3."""

import json
import tempfile
import time
from pathlib import Path

import ctaa_hil


def cost_s(count):
    vehicles = [
        {
            "name": f"v{n}",
            "sysid": n + 1,
            "start": [-500, 10 * n],
            "goal": [500, 10 * n],
            "altitude_m": 70 + 25 * n,
        }
        for n in range(count)
    ]
    mission = ctaa_hil.load_mission("gauntlet-team", {"vehicles": vehicles})
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.process_time()
        result = ctaa_hil.fly(mission, sitl="builtin", out=folder)
        cpu_s = time.process_time() - began_s
        simulated_s = json.loads(Path(folder, "events.jsonl").read_text().splitlines()[-1])[
            "clock_s"
        ]
    arrived = sum(each["outcome"] == "goal" for each in result["vehicles"])
    print(f"{count} aircraft, {arrived} arrive: {cpu_s:.1f} s for {simulated_s:.0f} simulated")
    return cpu_s / simulated_s


if __name__ == "__main__":
    cost_s(1)  # loads the kernels
    print(f"a simulated second costs {cost_s(30) / cost_s(3):.1f} times as much")
