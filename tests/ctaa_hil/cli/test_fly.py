"""`fly` and `check`, as a user runs them."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import pytest

import ctaa_hil
from ctaa_hil.mission.files import bundled_missions
from tests.support.processes import children_of, is_alive
from tests.support.radio import free_udp_port

FILES = (
    "run.json mission.yaml flight.tlog threats.csv decisions.csv events.jsonl report.html "
    "map.png map.pdf risk.png risk.pdf keyframes.png keyframes.pdf"
)


def test_json_is_the_result_and_the_folder_is_whole_and_never_overwritten(cli, tmp_path, backend):
    command = ("fly", "gauntlet-single", "--sitl", backend, "--law", "direct", "--out", "run")
    process = cli.run(*command, "--json", status=1)
    written = (tmp_path / "run/result.json").read_text()
    assert process.json == json.loads(written)
    assert (process.json["format"], process.json["backend"]) == (1, backend)
    assert all((tmp_path / "run" / name).stat().st_size for name in FILES.split())
    if backend == "builtin":
        assert "ardupilot" not in (process.out + process.err).lower()
    assert "already exists" in cli.run(*command, status=2).err
    assert (tmp_path / "run/result.json").read_text() == written


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_an_interrupted_run_leaves_no_process_and_can_be_replayed(cli, backend, ending):
    process = cli.start(
        "fly", "gauntlet-single", "--sitl", backend, "--speedup", 25, "--out", "run"
    )
    process.wait_for("mission started")
    time.sleep(0.25)
    children = children_of(process)
    assert len(children) == (backend == "ardupilot")
    process.send_signal(ending)
    process.finish(3 if ending == signal.SIGINT else -9)
    (vehicle,) = cli.run("replay", "run", "--no-figures", "--json").json["vehicles"]
    assert vehicle["outcome"] == "aborted" and vehicle["time_s"] > 0
    assert not any(map(is_alive, children))


@pytest.mark.ardupilot
def test_two_runs_at_once_do_not_collide(cli):
    both = [cli.start("fly", "gauntlet-single", "--json", "--no-report") for _ in range(2)]
    assert [each.finish(0).json["backend"] for each in both] == ["ardupilot"] * 2


def test_a_simulator_that_does_not_start_is_quoted(cli, tmp_path):
    (tmp_path / "arduplane").write_text("#!/bin/sh\necho wrong architecture\n")
    (tmp_path / "arduplane").chmod(0o755)
    process = cli.run("fly", "gauntlet-single", env={"CTAA_HIL_ARDUPILOT": tmp_path}, status=3)
    assert "wrong architecture" in process.err


@pytest.mark.slow
def test_a_silent_link_is_a_message_and_status_3(cli):
    url = f"udpin:127.0.0.1:{free_udp_port()}"
    process = cli.run("fly", "gauntlet-single", "--connect", url, "--json", status=3)
    assert f"{url} is silent" in process.err and not process.json["started"]


def test_a_terminal_gets_a_live_table():
    master, slave = pty.openpty()
    command = "-m ctaa_hil fly gauntlet-single --sitl builtin --speedup 60 --no-report"
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, *command.split()], stdout=slave, stderr=slave, env=environment
    ):
        os.close(slave)
        shown = b""
        while b"Run folder" not in shown:
            shown += os.read(master, 65536)
    os.close(master)
    assert b"to go m" in shown and b"Mission succeeded" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fly nothing", "gauntlet-team"),
        ("fly paper-single", "ctaa-hil study"),
        ("fly gauntlet-single --law best", "Choose from direct"),
        ("fly gauntlet-team --as escort", "needs --connect"),
        ("fly gauntlet-single --connect nowhere", "tcp:HOST:PORT"),
        ("check gauntlet-single --set vehicles.0.start=[-1400,0]", "to line up"),
        ("study paper-single --sweep threats.P9.speed_mps=1,2", "no such entry"),
    ],
)
def test_bad_input_is_status_2_and_leaves_nothing(cli, tmp_path, arguments, message):
    assert message in cli.run(*arguments.split(), status=2).err
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_check_draws_a_mission(cli, tmp_path):
    assert "is valid" in cli.run("check", "gauntlet-reactive", "--draw", "m.png").out
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_a_mission_file_never_loads_code(cli, tmp_path):
    (tmp_path / "trap.py").write_text("open('ran', 'w')")
    text = bundled_missions()["gauntlet-single"].read_text().replace("csbez", '"trap.py:X"')
    (tmp_path / "m.yaml").write_text(text)
    for verb in ("fly", "study", "check"):
        assert "there is no law" in cli.run(verb, "m.yaml", status=2).err
    assert not (tmp_path / "ran").exists()


def test_a_flight_imports_no_plotting_or_cluster_library(cli):
    code = (
        "import sys, ctaa_hil; ctaa_hil.fly('gauntlet-single', sitl='builtin'); print(*sys.modules)"
    )
    modules = set(cli.spawn(sys.executable, "-c", code).finish(0).out.split())
    assert "numba" in modules and not modules & {"matplotlib", "dask", "distributed"}


NO_LATE_KERNELS = """
import sys, ctaa_hil
from numba.core.dispatcher import Dispatcher
from ctaa_hil.flight.loop import Flight

run = Flight.fly
def run_with_no_compiler(flight, context):
    Dispatcher.compile = lambda kernel, types: sys.exit(f"{kernel} was not warmed up")
    run(flight, context)
Flight.fly = run_with_no_compiler
mission = ctaa_hil.load_mission("gauntlet-reactive", {"roles": "pass_on"})
assert ctaa_hil.fly(mission, sitl="builtin", law=sys.argv[1])["started"]
"""


@pytest.mark.parametrize("law", ["csbez", "predictive"])
def test_no_kernel_is_compiled_once_vehicles_are_connected(cli, law):
    assert cli.spawn(sys.executable, "-c", NO_LATE_KERNELS, law).finish(0).err == ""


def test_a_bug_after_the_flight_does_not_cost_its_result(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "ctaa_hil.launch.setup.FlightSetup.fly", lambda own, run: own.flight.fly(run) or 1 / 0
    )
    with pytest.raises(ZeroDivisionError):
        ctaa_hil.fly("gauntlet-single", sitl="builtin", out="run")
    assert json.loads((tmp_path / "run/result.json").read_text())["success"]
