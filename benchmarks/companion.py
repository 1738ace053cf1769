"""One aircraft's process at 1x: its delay beside a bare echo loop's, and its share of the machine.

Both processes hear the same vehicle in the same run, half a period apart.
"""

import os
import select
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from autopilot_bridge.codec import Parser
from benchmarks.common import CTAA_HIL
from ctaa_hil import load_mission
from ctaa_hil.runs.stand_ins import plan_for
from sitl.builtin.autopilot import Autopilot

SAMPLES = 2000
# Its goal is in the middle of a zone that cannot capture, so it sweeps headings for ever.
ENDLESS = {
    "time_limit_s": 3700,
    "goal_radius_m": 0.01,
    "vehicles.0.goal": [0, 0],
    "threats.*.capture_radius_m": 0.001,
}


class Peer:
    def __init__(self, command):
        with socket.create_server(("127.0.0.1", 0)) as server:
            url = f"tcp:127.0.0.1:{server.getsockname()[1]}"
            self.process = subprocess.Popen(
                [*command, url], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            self.link = server.accept()[0]
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.parser, self.delays_s = Parser(), []

    def exchange(self, data, wait_s):
        """Sends, and gathers the answer. The delay is to the first setpoint's arrival."""
        began_s, heard, arrivals_s = time.perf_counter(), [], []
        self.link.sendall(data)
        while select.select([self.link], [], [], max(0, began_s + wait_s - time.perf_counter()))[0]:
            arrived_s = time.perf_counter()
            packets = self.parser.feed(self.link.recv(65536) or sys.exit("a process has ended"))
            arrivals_s += [arrived_s for each in packets if each.name == "SET_ATTITUDE_TARGET"]
            heard += [each.frame for each in packets]
        self.delays_s += [each - began_s for each in arrivals_s[:1]]
        return b"".join(heard)

    def usage(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def step(autopilot, ours, wait_s):
    autopilot.step()
    data = b"".join(autopilot.take_output())
    answer = ours.exchange(data, wait_s)
    autopilot.hear(answer)
    return data, answer


def main(folder):
    autopilot = Autopilot(plan_for(load_mission("gauntlet-single")).berths[0], int(time.time()))
    changes = [word for key, value in ENDLESS.items() for word in ("--set", f"{key}={value}")]
    ours = Peer(
        [*CTAA_HIL, "fly", "gauntlet-single", *changes, "--takeoff", "--out", folder, "--connect"]
    )
    echo = Peer([sys.executable, "-m", "benchmarks.echo"])
    try:
        while b"mission started" not in step(autopilot, ours, 0.005)[1]:
            continue
        ours.delays_s, (cpu_s, _), began_s = [], ours.usage(), time.perf_counter()
        for _ in range(SAMPLES):
            echo.exchange(step(autopilot, ours, 0.05)[0], 0.05)
        share = (ours.usage()[0] - cpu_s) / (time.perf_counter() - began_s)
        mine, bare = (np.percentile(each.delays_s, (50, 99)) * 1e6 for each in (ours, echo))
        print(
            f"median {mine[0]:.0f} us, echo {bare[0]:.0f} us; p99 {mine[1]:.0f} us, echo {bare[1]:.0f} us: {mine[1] / bare[1]:.2f}x"
        )
        print(f"{share:.1%} of a core, {ours.usage()[1]:.0f} MB", flush=True)
        for minute in range(10, 61, 10):
            while autopilot.body.time_s < 100 + 60 * minute:
                step(autopilot, ours, 0.001)
            print(f"after {minute} simulated minutes: {ours.usage()[1]:.1f} MB", flush=True)
    finally:
        for peer in (ours, echo):
            peer.process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
