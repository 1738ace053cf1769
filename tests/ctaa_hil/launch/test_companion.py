"""`fly --connect` as its own process, against vehicles that it did not start."""

import json
import math
import re
import signal
import sys
import time
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from ctaa_hil import load_mission
from ctaa_hil.replay.logs import ReplayOptions, replay
from tests.support.bench import GAUNTLETS, Bench, spread_m
from tests.support.laws import TEAM_LAW
from tests.support.processes import ROOT, disk_full_at

pytestmark = pytest.mark.whole

SPEEDUP = 15
HOLD = {"plane": "LOITER", "copter": "BRAKE"}
FENCE = {"FENCE_ENABLE": 1, "FENCE_TYPE": 2, "FENCE_ACTION": 1, "FENCE_RADIUS": 1600}
QUICK = ("--no-report", "--json", "--out", "run")


@pytest.fixture(params=GAUNTLETS)
def kind(request):
    return request.param


@pytest.fixture
def bench(backend, kind):
    with Bench(load_mission(GAUNTLETS[kind]), backend, SPEEDUP) as bench:
        yield bench


def start_flying(cli, bench, *more):
    process = cli.start("fly", bench.mission.name, *bench.listen(), "--takeoff", *QUICK, *more)
    bench.run_until(lambda: bench.tap.said("mission started") or process.poll() is not None, 900)
    assert process.poll() is None, process.err
    bench.run_for(5)
    return process


def finish(bench, process, status):
    bench.run_until(lambda: process.poll() is not None, 900)
    return process.finish(status)


def test_it_waits_for_the_pilot_then_flies(cli, bench, kind):
    process = cli.start("fly", GAUNTLETS[kind], *bench.listen(), *QUICK)
    bench.run_until(lambda: bench.tap.said("select GUIDED"))
    bench.pilot_takes_off()
    bench.run_for(10)
    assert bench.tap.commanding() == []
    bench.tap.select("GUIDED")
    result = finish(bench, process, 0).json
    assert (result["backend"], result["vehicles"][0]["outcome"]) == ("vehicle", "goal")
    assert bench.tap.state.mode == HOLD[kind]
    assert bench.tap.said("engaged") and not bench.tap.fields_sent("PARAM_SET")
    assert {(packet.sysid, packet.component) for _, packet in bench.tap.sent} == {(1, 191)}
    assert "reading" in process.err and "warning: onboard fence" not in process.err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_hands_the_aircraft_back(cli, bench, kind, stop, tmp_path):
    process = start_flying(cli, bench)
    signalled_s = bench.fleet.time_s
    process.send_signal(stop)
    result = finish(bench, process, 3).json
    waited_s = bench.tap.entered_s(HOLD[kind]) - signalled_s
    print(f"reaction | {stop.name} | {bench.fleet.backend} {kind} | {waited_s:.1f}")
    assert bench.tap.state.mode == HOLD[kind]
    assert result == json.loads((tmp_path / "run/result.json").read_text())
    assert result["vehicles"][0]["outcome"] == "aborted"


def test_after_kill_9_nothing_runs_away_and_a_restart_does_not_engage(cli, bench, kind, tmp_path):
    process = start_flying(cli, bench)
    bench.run_for(20)
    process.kill()
    process.wait()
    killed_s = bench.fleet.time_s
    decided = len([s for s in bench.tap.commanding() if s > killed_s - 25])
    rows = (tmp_path / "run/decisions.csv").read_text().splitlines()
    assert len(rows) > decided - 10 * SPEEDUP  # all but the last second of wall time
    bench.run_for(60)
    if kind == "copter":
        stopped_s = next(s for s, at in bench.tap.track if s > killed_s and at.speed_mps < 0.3)
        print(f"reaction | kill -9 | {bench.fleet.backend} copter | {stopped_s - killed_s:.1f}")
    farthest_m = spread_m(bench.tap.positions(killed_s))
    print(f"after kill -9, {bench.fleet.backend} {kind}: within {farthest_m:.0f} m")
    restarted = cli.start("fly", GAUNTLETS[kind], *bench.listen(), "--takeoff", "--no-report")
    bench.run_until(lambda: bench.tap.said("select GUIDED"))
    bench.run_for(30)
    assert spread_m(bench.tap.positions(bench.fleet.time_s - 30)) < (300 if kind == "plane" else 3)
    assert bench.tap.state.mode == "GUIDED"
    assert bench.tap.commanding(killed_s + 1) == []
    restarted.terminate()
    finish(bench, restarted, 3)
    assert bench.tap.commanding(killed_s + 1) == []


def test_after_sigstop_it_sends_no_old_setpoint_and_hands_back(cli, bench, kind):
    process = start_flying(cli, bench)
    process.send_signal(signal.SIGSTOP)
    stopped_s, wall_s = bench.fleet.time_s, time.monotonic()
    bench.run_until(lambda: time.monotonic() > wall_s + 3.5 and bench.fleet.time_s > stopped_s + 45)
    assert spread_m(bench.tap.positions(stopped_s)) < (1200 if kind == "plane" else 30)
    continued_s = bench.fleet.time_s
    process.send_signal(signal.SIGCONT)
    assert "stalled" in finish(bench, process, 3).json["vehicles"][0]["reason"]
    waited_s = bench.tap.entered_s(HOLD[kind]) - continued_s
    print(f"reaction | SIGCONT | {bench.fleet.backend} {kind} | {waited_s:.1f}")
    assert not [p for s, p in bench.tap.sent if s > stopped_s + 1 and p.name.startswith("SET_")]


@pytest.mark.parametrize("kind", ["plane"])
def test_shadow_records_and_commands_nothing(cli, bench, tmp_path):
    bench.pilot_takes_off()
    limit = ("--set", "time_limit_s=30")
    process = cli.start("fly", "gauntlet-single", *bench.listen(), "--shadow", *QUICK, *limit)
    bench.run_until(lambda: bench.tap.said("mission started"))
    bench.tap.select("GUIDED")
    result = finish(bench, process, 1).json
    assert result["shadow"] and result["vehicles"][0]["outcome"] == "timeout"
    assert bench.tap.commanding() == []
    rows = (tmp_path / "run/decisions.csv").read_text().splitlines()[1:]
    assert len(rows) > 100 and all(row.endswith(",0") for row in rows)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plane"])
def test_the_heading_channel_needs_an_onboard_fence_which_then_ends_a_runaway(cli, bench):
    heading = ("--set", "guidance.channel=heading")
    bench.run_for(12)
    bench.set_parameter("FENCE_ENABLE", 0)
    refused = cli.start("fly", "gauntlet-single", *bench.listen(), "--takeoff", *heading)
    assert "FENCE_ENABLE" in finish(bench, refused, 3).err
    assert bench.tap.commanding() == []
    for name, value in FENCE.items():
        bench.set_parameter(name, value)
    start_flying(cli, bench, *heading).kill()
    bench.run_until(lambda: bench.tap.state.mode == "RTL", 120)
    bench.run_for(20)
    assert spread_m(bench.tap.positions()) < FENCE["FENCE_RADIUS"] + 150


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ((), 0, ["GO     primary  telemetry rate", "GO     primary  onboard fence"]),
        (("airframe.speed_mps=31", "airframe.max_turn_rate_dps=15"), 3, ["AIRSPEED_MAX"]),
        (("origin.lat=-30",), 3, ["NO-GO  primary  area", "origin"]),
        (("airframe.kind=copter", "airframe.speed_mps=5"), 3, ["NO-GO  primary  airframe"]),
    ],
)
@pytest.mark.parametrize("kind", ["plane"])
def test_the_go_no_go_list(cli, bench, changes, status, words):
    bench.run_for(25)
    sets = [word for change in changes for word in ("--set", change)]
    process = finish(bench, cli.start("check", "gauntlet-single", *bench.listen(), *sets), status)
    assert all(each in process.out for each in words), process.out
    assert bench.tap.commanding() == []


@pytest.mark.slow
def test_a_full_disk_ends_the_recording_and_not_the_flight(cli):
    cli.run("fly", "gauntlet-single", "--sitl", "builtin", "--no-report")  # fills Numba's cache
    process = cli.run(
        "fly", "gauntlet-single", "--sitl", "builtin", "--json", **disk_full_at(30_000)
    )
    assert process.json["success"]
    assert "recording ended" in process.err


@pytest.mark.slow
def test_signed_flight_and_a_missing_key(cli, tmp_path):
    key = bytes(range(32))
    (tmp_path / "key.txt").write_text(key.hex() + "\r\n", encoding="utf-16")
    with Bench(load_mission("gauntlet-single"), "builtin", SPEEDUP, key) as bench:
        flying = ("fly", "gauntlet-single", *bench.listen(), "--takeoff")
        flying += ("--set", "safety.ground_station=false")  # as the bench's does not sign
        assert "signing" in finish(bench, cli.start(*flying), 3).err
        assert not bench.tap.state.armed
        process = finish(bench, cli.start(*flying, *QUICK, "--signing-key", "key.txt"), 0)
    written = b"".join(path.read_bytes() for path in (tmp_path / "run").iterdir())
    assert key not in written and key.hex() not in written.decode("latin-1") + process.err


@pytest.mark.slow
@pytest.mark.parametrize("example", ["fly_with_dronekit.py", "fly_from_python.py"])
@pytest.mark.parametrize("kind", ["plane"])
def test_the_examples(cli, bench, example):
    process = cli.spawn(sys.executable, ROOT / "examples" / example, bench.listen()[1])
    assert "primary goal" in finish(bench, process, 0).out
    assert bench.tap.state.mode == "LOITER"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "captors"), [("gauntlet-team", []), ("gauntlet-reactive", ["P1", "P2"])]
)
def test_one_process_an_aircraft_and_one_for_the_threats(cli, backend, name, captors):
    """Which aircraft the second pursuer takes is a matter of metres, so any may get through."""
    cli.run("fly", "gauntlet-single", "--sitl", "builtin", "--no-report")  # fills Numba's cache
    start_at = time.time() + 250
    # The feed is stale after 3 s. Any faster, and a busy machine's pauses are as long as that.
    vehicles = cli.start("sitl", "up", name, "--sitl", backend, "--speedup", 4)
    vehicles.wait_for("Ctrl-C stops it")
    urls = {line.split()[-1]: line.split()[0] for line in vehicles.out.splitlines()}
    threats = cli.start("sitl", "threats", name, *(f"--connect={url}" for url in urls.values()))
    common = ("--takeoff", "--json", "--no-report", "--threats", "feed", "--start-at", start_at)
    common += tuple(f"--connect={url}" for url in urls.values())
    common += () if captors else ("--law", TEAM_LAW)
    controllers = [cli.start("fly", name, "--as", who, *common, "--out", who) for who in urls]
    rulings, flown = threats.finish(0).err, []
    for controller in controllers:
        controller.wait(100)
        (vehicle,) = controller.json["vehicles"]
        controller.finish(int(vehicle["outcome"] != "goal"))
        assert f"{vehicle['name']}: {vehicle['outcome']}" in rulings
        assert vehicle["start_error_m"] < 30 and vehicle["start_error_deg"] < 15
        assert "threats from the feed" in controller.err
        flown.append(vehicle["captured_by"] or vehicle["outcome"])
    assert sorted(flown) == captors + ["goal"] * (3 - len(captors))
    vehicles.terminate()
    vehicles.finish(0)
    if not captors:
        assert_teammates_were_heard(Path("escort"))


def assert_teammates_were_heard(folder):
    (flown,), (again,) = (
        replay([folder], ReplayOptions(law=law))[0].aircraft_series for law in (None, TEAM_LAW)
    )
    early = (flown.columns["time_s"] > 0.5) & (flown.columns["time_s"] < 20)
    assert (
        np.nanmin(flown.logged["teammates"][early]) == 2 and np.nanmax(flown.logged["lean"]) > 0.2
    )
    assert np.nanpercentile(abs(flown.logged["lean"] - again.logged["lean"]), 90) < 0.02


@pytest.mark.slow
def test_aircraft_with_a_process_each_are_kept_apart_and_agree_a_start(cli, backend):
    home = ("--set", "home=[-900,0]")
    with Bench(load_mission("gauntlet-team", {"home": (-900, 0)}), backend, 5) as bench:
        common = (*home, *bench.listen(), "--takeoff", "--no-report", "--json")
        processes = [
            cli.start("fly", "gauntlet-team", "--as", each.name, "--out", each.name, *common)
            for each in bench.mission.vehicles
        ]
        bench.run_until(lambda: all(each.poll() is not None for each in processes), 600)
    assert all(each.json["valid"] for each in processes), [each.err for each in processes]
    (_,) = {re.findall(r"at (\S+) UTC", each.err)[-1] for each in processes}
    notices_s = [int(re.findall(r"start in (\d+) s", each.err)[-1]) for each in processes]
    print("notice | --as |", backend, notices_s)
    assert max(notices_s) < 100
    tracks = [{round(s, 1): at for s, at in tap.track if at.height_m > 5} for tap in bench.taps]
    pairs = [
        (one[s], other[s])
        for one, other in combinations(tracks, 2)
        for s in one.keys() & other.keys()
    ]
    closest_m = min(math.dist(one[1:4], other[1:4]) for one, other in pairs)
    print(f"closest | --as | {backend} | {closest_m:.1f} m")
    assert closest_m > 20 and all(abs(one.height_m - other.height_m) > 10 for one, other in pairs)


@pytest.mark.slow
def test_a_take_off_beside_a_teammate_that_is_not_heard_is_refused(cli):
    with Bench(load_mission("gauntlet-team"), "builtin", SPEEDUP) as bench:
        own = ("--as", "primary", *bench.listen()[:2], "--start-at", time.time() + 600)
        process = finish(bench, cli.start("fly", "gauntlet-team", *own, "--takeoff"), 3)
    assert "take-offs cannot be kept apart" in process.err and not bench.tap.state.armed
