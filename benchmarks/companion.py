"""One aircraft's process at 1x: its delay beside a bare echo loop's, and its share of the machine.

Both processes hear the same vehicle in the same run, half a period apart.
"""

import os
import select
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from autopilot_bridge.codec import Parser
from benchmarks.common import CTAA_HIL
from ctaa_hil import load_mission
from ctaa_hil.launch.simulators import plan_for
from sitl.builtin.autopilot import Autopilot

SAMPLES = int(sys.argv[1]) if sys.argv[1:] else 1500
SO_TIMESTAMPNS = 35  # Linux stamps each arrival, so that our own waking up is not counted
# Its goal is in the middle of a zone that cannot capture, so it sweeps headings for ever.
ENDLESS = {
    "time_limit_s": 3700,
    "goal_radius_m": 1e-6,
    "vehicles.0.goal": [0, 0],
    "threats.*.capture_radius_m": 1e-6,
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
        self.link.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.parser, self.delays_s = Parser(), []

    def exchange(self, data, wait_s):
        """Sends, and gathers the answer. The delay is to the first setpoint's arrival."""
        began_s, heard, arrivals_s = time.time(), [], []
        self.link.sendall(data)
        while select.select([self.link], [], [], max(0, began_s + wait_s - time.time()))[0]:
            data, stamps, *_ = self.link.recvmsg(65536, 64)
            packets = self.parser.feed(data or sys.exit("a process has ended"))
            whole_s, part_ns = struct.unpack("ll", stamps[0][2]) if stamps else (time.time(), 0)
            arrived_s = whole_s + part_ns / 1e9
            arrivals_s += [arrived_s for each in packets if each.name == "SET_ATTITUDE_TARGET"]
            heard += [each.frame for each in packets]
        self.delays_s += [each - began_s for each in arrivals_s[:1]]
        return b"".join(heard)

    def usage(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def hurry(autopilot, ours, wait_s):
    autopilot.step()
    answer = ours.exchange(b"".join(autopilot.take_output()), wait_s)
    autopilot.hear(answer)
    return answer


def compare_delays(autopilot, ours, echo):
    ours.delays_s, echo.delays_s = [], []
    for _ in range(SAMPLES):
        autopilot.step()
        data = b"".join(autopilot.take_output())
        for peer in (ours, echo):
            time.sleep(0.025)  # so that each is woken from the same idle machine
            answer = peer.exchange(data, 0.025)
            autopilot.hear(answer if peer is ours else b"")
    mine, bare = (np.percentile(each.delays_s, (50, 99)) * 1e6 for each in (ours, echo))
    return "; ".join(
        f"{name} {a:.0f} us, echo {b:.0f} us, {a / b:.2f}x"
        for name, a, b in zip(("median", "p99"), mine, bare, strict=True)
    )


def main(folder):
    autopilot = Autopilot(plan_for(load_mission("gauntlet-single")).vehicles[0], int(time.time()))
    changes = [word for key, value in ENDLESS.items() for word in ("--set", f"{key}={value}")]
    ours = Peer(
        [*CTAA_HIL, "fly", "gauntlet-single", *changes, "--takeoff", "--out", folder, "--connect"]
    )
    echo = Peer([sys.executable, "-m", "benchmarks.echo"])
    try:
        while b"mission started" not in hurry(autopilot, ours, 0.005):
            continue
        (cpu_s, _), began_s = ours.usage(), time.perf_counter()
        # Left to itself, the scheduler places the two differently, and that decides the tail.
        first, second, *_ = sorted(os.sched_getaffinity(0))
        for placement, core in (("the vehicle's core", first), ("another core", second)):
            for pid, own in ((0, first), (ours.process.pid, core), (echo.process.pid, core)):
                os.sched_setaffinity(pid, {own})
            print(f"on {placement}: {compare_delays(autopilot, ours, echo)}", flush=True)
        share = (ours.usage()[0] - cpu_s) / (time.perf_counter() - began_s)
        print(f"{share:.1%} of a core, {ours.usage()[1]:.0f} MB", flush=True)
        for minute in range(10, 61, 10):
            while autopilot.body.time_s < 100 + 60 * minute:
                hurry(autopilot, ours, 0.001)
            print(f"after {minute} simulated minutes: {ours.usage()[1]:.1f} MB", flush=True)
    finally:
        for peer in (ours, echo):
            peer.process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
