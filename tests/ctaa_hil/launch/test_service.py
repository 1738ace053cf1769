"""The real commands, on a computer that nobody can log in to."""

import fcntl
import hashlib
import os
import pty
import re
import shlex
import string
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest

from autopilot_bridge.codec import Encoder
from autopilot_bridge.firmware import PLANE
from autopilot_bridge.messages import text_of
from ctaa_hil import load_mission
from ctaa_hil.launch.simulators import plan_for
from ctaa_hil.run.radio import Order, Verb
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import find_binary
from sitl.faults import Fault
from tests.support.bench import Bench
from tests.support.processes import ROOT
from tests.support.radio import Radio
from tests.support.sorties import texts

pytestmark = pytest.mark.whole

COPTER = ("gauntlet-copter", "--set=threats=[]", "--set=vehicles.0.goal=[-70,0]")
CHATTY = """
from ctaa_hil.guidance.direct import Direct
class Chatty(Direct):
    def steer(self, *given):
        print("still here")
        return super().steer(*given)
"""


def finish(bench, process, status=0):
    bench.run_until(lambda: process.poll() is not None, 2000)
    return process.finish(status)


def test_a_flight_and_a_law_that_prints_fly_on_when_the_terminal_hangs_up(cli, tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    ours, terminal = pty.openpty()
    with Bench(load_mission("gauntlet-copter"), "builtin", 15) as bench:
        words = ("fly", *COPTER, *bench.listen(), "--takeoff", "--no-report", "--out=run")
        process = subprocess.Popen(
            [sys.executable, "-m", "ctaa_hil", *words, "--law=chatty.py:Chatty"],
            **dict.fromkeys(("stdin", "stdout", "stderr"), terminal),
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        bench.callback(process.kill)
        os.close(terminal)
        bench.run_until(lambda: bench.tap.said("taking off"), 900)
        os.close(ours)
        bench.run_until(lambda: process.poll() is not None, 900)
    assert process.returncode == 0 and bench.tap.said("run 1: goal")
    assert bench.tap.state.mode == "BRAKE"


@pytest.mark.parametrize(
    ("words", "said"),
    [(["/no/such/mine.yaml"], "mine.yaml"), (["gauntlet-single", "--repeets=2"], "--repeets")],
)
def test_what_stops_it_from_starting_is_said_to_the_ground(cli, words, said):
    with Bench(load_mission("gauntlet-single"), "builtin", 5) as bench:
        finish(bench, cli.start("fly", *words, *bench.listen()), 2)
        bench.run_for(1)
    assert texts(bench)[0].startswith("CTAA stopped: ") and said in " ".join(texts(bench))
    assert bench.tap.commanding() == []


@pytest.mark.slow
def test_on_a_signed_link_only_a_signed_order_is_obeyed(cli, tmp_path):
    def unsigned_skips():
        while True:
            frame = Encoder(254, 27).encode(*Order(1, 5, Verb.SKIP, 1).message)
            bench.fleet.relays[1].downlink([frame], bench.fleet.time_s)
            yield from bench.wait(1)

    (tmp_path / "key").write_text("a passphrase")
    key = hashlib.sha256(b"a passphrase").digest()
    with Bench(load_mission("gauntlet-copter"), "builtin", 15, key=key) as bench:
        link = (*bench.listen(), "--signing-key=key")
        cli.start("fly", *COPTER, *link, "--repeats=3", "--set=safety.ground_station=false")
        bench.script(unsigned_skips())
        bench.run_until(lambda: bench.tap.said("ready"), 900)
        told = finish(bench, cli.start("tell", COPTER[0], "skip", *link))
        assert told.out == "Done: run 1 is skipped.\n"
        status = finish(bench, cli.start("tell", COPTER[0], "status", *link)).out
    assert "Run 2 of 3." in status and "run 1: skipped" in status


class Service:
    """Does what systemd would, by the unit's own command lines."""

    def __init__(self, cli, settings, env):
        unit = (ROOT / "docker/ctaa-hil.service").read_text()
        assert "Restart=always" in unit and "RestartPrevent" not in unit
        lines = re.findall(r"^ExecStart(?:Pre)?=-?/opt/ctaa-hil/bin/ctaa-hil (.*)", unit, re.M)
        self._commands = [shlex.split(string.Template(each).substitute(settings)) for each in lines]
        self._cli, self._env, self._process = cli, env, None

    def run(self, bench):
        while True:
            for words in self._commands:
                self._process = self._cli.start(*words, env=self._env)
                yield from bench.until(lambda: self._process.poll() is not None)
                print(self._process.err)
                assert "Traceback" not in self._process.err
            due_s = time.monotonic() + 3
            yield from bench.until(lambda due_s=due_s: time.monotonic() > due_s)

    def cut_the_power(self):
        self._process.kill()
        self._process.wait()


class Battery(Bench):
    """ArduPlane on JSBSim. The companion is on a serial port, and the laptop on a lossy radio."""

    def __init__(self, cli, env):
        mission = load_mission("gauntlet-single", {"sitl.model": "trainer"})
        wire, self._radio = Radio(921_600), Radio(57_600, [Fault("loss", fraction=0.2)])
        fleet = ArduPilotFleet(plan_for(mission, 8), find_binary(PLANE), serial1_port=wire.port)
        super().__init__(mission, "ardupilot", fleet=fleet)
        self.calls, self._cli, self._radio.vehicle_end = [], cli, fleet.relays[1].attach()
        self.each_step = lambda: [each.pump(fleet.time_s) for each in (wire, self._radio)]
        self.tap.rewrite = self._hear
        self.add_ground_station()
        settings = {"MISSION": "mission.yaml", "LINK": f"{wire.device},921600"}
        service = Service(cli, settings | {"OPTIONS": "--card card.yaml"}, env)
        self.script(service.run(self))
        for end in (wire.close, self._radio.close, service.cut_the_power):
            self.callback(end)

    def _hear(self, packet):
        if packet.name == "STATUSTEXT":
            self.calls.append(text_of(packet.fields().text))
        return packet.frame

    def wait_for(self, words):
        first = len(self.calls)
        self.run_until(lambda: any(words in each for each in self.calls[first:]), 900)

    def tell(self, what, *more):
        link = ("--connect", f"{self._radio.device},57600")
        return finish(self, self._cli.start("tell", "mission.yaml", what, *link, *more))

    def take_off_and_engage(self):
        self.wait_for("CTAA ready")
        self.pilot_takes_off()
        self.tap.select("GUIDED")


@pytest.mark.ardupilot
@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_whole_day_with_nothing_typed_on_the_companion(cli, tmp_path):
    (tmp_path / "mission.yaml").write_text((ROOT / "missions/gauntlet-single.yaml").read_text())
    (tmp_path / "card.yaml").write_text((ROOT / "examples/day.yaml").read_text())
    with Battery(cli, {}) as day:
        day.take_off_and_engage()
        day.wait_for("CTAA calibrated")
        day.wait_for("CTAA run 3 of 5")
        day.run_for(2)
        assert day.tell("skip").out == "Done: run 3 is skipped.\n"
        day.wait_for("CTAA mission started")
        day.set_parameter("SIM_GPS_DISABLE", 1)
        day.wait_for("CTAA sortie over: stopped early")
        day.set_parameter("SIM_GPS_DISABLE", 0)
        stopped_at = len(day.calls)
        for _ in range(3):
            day.wait_for("CTAA stopped: land")
        assert not any("ready" in each for each in day.calls[stopped_at:])
        status = day.tell("status").out
        assert "Run 4 of 5." in status and "Stopped: primary: GPS fix lost" in status
        assert "run 1: calibration, valid" in status and "run 4: aborted, not valid" in status
    (clock := tmp_path / "clock").mkdir()
    (clock / "sitecustomize.py").write_text(
        "import time\ntrue = time.time\ntime.time = lambda: true() + 13 * 3600\n"
    )
    path = os.pathsep.join([str(clock), os.environ.get("PYTHONPATH", "")])
    with Battery(cli, {"PYTHONPATH": path}) as day:
        day.take_off_and_engage()
        day.wait_for("CTAA sortie over: all flown")
        assert not any(f"run {n} of" in each for each in day.calls for n in (1, 2, 3))
        day.wait_for("CTAA stopped: all flown")
        heard = day.tell("status", "--json").json["results"]
    (sortie,) = Path("runs").glob("*/")
    found = cli.run("replay", sortie, "--no-figures", "--json").json
    held = [(each["run"], each["valid"]) for each in found["runs"]]
    assert [run for run, is_valid in held if is_valid] == [2, 4, 5]
    assert (4, False) in held and found["skipped"] == [3]
    assert [(each["number"], each["valid"]) for each in heard if each["outcomes"]] == held
    assert all(
        "turn_lag_s" in (run / "mission.yaml").read_text().partition("measured")[2]
        for run in sorted(sortie.glob("run-*"))[1:]
    )
