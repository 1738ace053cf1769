"""Many runs in one flight, on an aircraft that its owner has set up."""

import errno
import math
from itertools import pairwise

import pytest

from autopilot_bridge.messages import mavlink
from ctaa_hil import BadInput, load_mission
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.replay.progress import Progress
from tests.support.bench import outcomes
from tests.support.field import Field
from tests.support.sorties import fly_card, into_run, story, texts

pytestmark = pytest.mark.whole

LAWS = ["direct", "csbez", "predictive"]
OUTCOMES = ["captured", "goal", "goal"]
BRIEF = {"threats": [], "vehicles.0.goal": [-70, 0]}  # of the copter's course


def pilot_with_a_ground_station(at):
    for message_id in (2, 24, 33):
        at.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 250_000)
    yield from at.take_off_and_engage()


def interfering_pilot(at):
    yield from pilot_with_a_ground_station(at)
    yield from into_run(at, 2, 10)
    at.select("LOITER")
    yield from at.wait(1)
    quiet_from_s = at.fleet.time_s
    yield from at.wait(30)
    assert at.tap.commanding(quiet_from_s) == []
    at.select("GUIDED")


def saved_logs(at, path):
    """A ground station's tlog, and where there is one the DataFlash log."""
    at.run_for(10)
    path.write_bytes(b"".join(at.fleet.ground_station_log))
    return {"tlog": path, "bin": next(path.parent.glob("*/logs/*.BIN"), None)}


def test_three_laws_through_a_takeover_a_low_battery_and_a_resume(backend, tmp_path):
    mission, out, logs, flown = load_mission("gauntlet-single"), tmp_path / "day", [], []
    repeats, small_mah = (3, 3000) if backend == "ardupilot" else (2, 2600)
    for capacity_mah, pilot in ((small_mah, interfering_pilot), (1e5, pilot_with_a_ground_station)):
        (folder := tmp_path / str(capacity_mah)).mkdir()
        own = {"BATT_MONITOR": 4, "BATT_CAPACITY": capacity_mah, "LOG_BACKEND_TYPE": 1}
        with Field(mission, backend, folder, own | {"LOG_BITMASK": 4}) as at:
            at.script(pilot(at))
            sortie = fly_card(at, out, laws=LAWS, repeats=repeats)
            flown += story(sortie)
            modes = [mode for t, mode in at.tap.modes if t >= at.tap.entered_s("GUIDED")]
            if pilot is interfering_pilot:
                assert "no battery for another run" in sortie.stopped_by
                assert modes == ["GUIDED", "LOITER", "GUIDED", "RTL"]
                at.run_until(lambda: math.hypot(*at.tap.state.position[1:3]) < 150)
                assert at.tap.state.battery_percent >= mission.safety.min_battery_percent
                said = texts(at)
                assert f"CTAA run 2 of {3 * repeats}: csbez" in said
                assert {"CTAA run 1: captured by P1", "CTAA run 2: not valid"} < set(said)
            else:
                assert modes == ["GUIDED", "LOITER"] and sortie.progress.lacking == []
            logs.append(saved_logs(at, folder / "station.tlog"))
    expected = [(n, OUTCOMES[(n - 1) % 3], True) for n in range(1, 3 * repeats + 1)]
    expected.insert(1, (2, "aborted", False))
    assert flown == expected
    sources = [([out], None)] + [
        ([each[kind] for each in logs], mission) for kind in ("tlog", "bin") if logs[0][kind]
    ]
    for paths, given in sources:
        results = [each.result for each in replay(paths, ReplayOptions(given))]
        assert [(each.run, *outcomes(each), each.valid) for each in results] == expected
        assert [each.law for each in results if each.valid] == LAWS * repeats


@pytest.mark.slow
def test_a_team_flies_a_card(backend, tmp_path):
    (card := tmp_path / "card.yaml").write_text(
        "version: 1\nruns:\n- {law: csbez}\n- {law: direct, set: {airframe.speed_mps: 24}}\n"
    )
    with Field(load_mission("gauntlet-team"), backend, tmp_path, {"RTL_ALTITUDE": -1}) as at:
        first, second = fly_card(at, tmp_path / "day", takeoff=True, card=card).runs
    assert first.result.valid and second.result.valid, second.result
    assert min(each.result.least_height_gap_m for each in (first, second)) > 20
    for tap in at.taps:
        assert [mode for _, mode in tap.modes][-3:] == ["TAKEOFF", "GUIDED", "LOITER"]
    speeds_mps = [
        run.result.vehicles[0].path_m / run.result.vehicles[0].time_s for run in (first, second)
    ]
    assert speeds_mps[1] / speeds_mps[0] == pytest.approx(24 / 22, abs=0.03)


@pytest.mark.parametrize(("name", "low_m"), [("gauntlet-single", 45), ("gauntlet-copter", 12)])
def test_a_card_changes_the_height_with_no_gap_in_the_steering(backend, tmp_path, name, low_m):
    mission = load_mission(name, {"threats": []})
    high_m = mission.vehicles[0].altitude_m
    (card := tmp_path / "card.yaml").write_text(
        f"version: 1\nruns:\n- {{}}\n- set: {{vehicles.0.altitude_m: {low_m}}}\n- {{}}\n"
    )
    with Field(mission, backend, tmp_path, {"RTL_ALTITUDE": -1, "RTL_ALT": 1000}) as at:
        at.script(at.take_off_and_engage())
        assert story(fly_card(at, tmp_path / "day", card=card)) == [
            (n, "goal", True) for n in (1, 2, 3)
        ]
    ends_s = [t for t, each in at.tap.sent if each.name == "STATUSTEXT" and b": goal" in each.frame]
    heights_m = [at.tap.at(each_s).height_m for each_s in ends_s]
    assert heights_m == pytest.approx([high_m, low_m, high_m], abs=5)
    assert max(b - a for a, b in pairwise(at.tap.commanding(ends_s[0] - 1))) < 0.5


def test_with_hand_back_each_run_needs_guided_again(tmp_path):
    def pilot(at):
        yield from at.take_off_and_engage()
        yield from at.until(lambda: at.tap.said("run 2 of 2"))
        quiet_from_s = at.fleet.time_s
        yield from at.wait(20)
        assert at.tap.state.mode == "BRAKE" and at.tap.commanding(quiet_from_s) == []
        at.select("GUIDED")

    with Field(load_mission("gauntlet-copter", BRIEF), "builtin", tmp_path) as at:
        at.script(pilot(at))
        sortie = fly_card(at, tmp_path / "day", repeats=2, hands_back=True)
    assert story(sortie) == [(1, "goal", True), (2, "goal", True)]
    assert [mode for _, mode in at.tap.modes][-4:] == ["GUIDED", "BRAKE"] * 2
    assert texts(at)[-1] == "CTAA sortie over: all flown"


def test_a_run_that_keeps_being_spoilt_is_given_up(tmp_path):
    def pilot(at):
        yield from at.take_off_and_engage()
        while True:
            yield from into_run(at, 1, 3)
            at.select("BRAKE")
            yield from at.wait(5)
            at.select("GUIDED")

    with Field(load_mission("gauntlet-copter", BRIEF), "builtin", tmp_path) as at:
        at.script(pilot(at))
        sortie = fly_card(at, tmp_path / "day", repeats=2)
    assert story(sortie) == [(1, "aborted", False)] * 3 + [(2, "goal", True)]
    assert sortie.progress.lacking == [1] and not sortie.stopped_by
    with pytest.raises(BadInput, match="whose run 1 has the law csbez, not direct"):
        fly_card(at, tmp_path / "day", laws=["direct"], repeats=2)


def test_the_battery_is_weighed_again_after_a_long_pause(tmp_path):
    def pilot(at):
        yield from at.take_off_and_engage()
        yield from at.until(lambda: at.tap.said("run 2 of 2"))
        at.select("BRAKE")
        yield from at.until(lambda: at.tap.state.battery_percent < 26)
        at.select("GUIDED")

    mission = load_mission("gauntlet-copter", BRIEF)
    with Field(mission, "builtin", tmp_path, {"BATT_CAPACITY": 1500}) as at:
        at.script(pilot(at))
        sortie = fly_card(at, tmp_path / "day", repeats=2)
    assert story(sortie) == [(1, "goal", True)] and "no battery" in sortie.stopped_by
    assert at.tap.state.mode == "RTL" and at.tap.said("sortie over: land for a new battery")


def test_the_engage_switch_pauses_a_sortie_between_runs_too(tmp_path):
    def pilot(at):
        at.hold_channel(7, 1900)
        yield from at.take_off_and_engage()
        yield from at.until(lambda: at.tap.said("run 2 of 2"))
        at.hold_channel(7, 1100)
        yield from at.wait(10)
        assert at.tap.state.mode == "BRAKE"
        at.hold_channel(7, 1900)
        at.select("GUIDED")

    mission = load_mission("gauntlet-copter", BRIEF | {"safety.engage_channel": 7})
    with Field(mission, "builtin", tmp_path) as at:
        at.script(pilot(at))
        sortie = fly_card(at, tmp_path / "day", repeats=2)
    assert story(sortie) == [(1, "goal", True), (2, "goal", True)]


@pytest.mark.parametrize("trouble", ["stop", "GPS", "bug"])
def test_trouble_between_two_runs_ends_the_sortie_with_a_hand_back(tmp_path, trouble, monkeypatch):
    def pilot(at):
        yield from at.take_off_and_engage()
        if trouble == "bug":
            monkeypatch.setattr("ctaa_hil.launch.setup.run_context", lambda *_: 1 / 0)
        yield from at.until(lambda: at.tap.said("run 1: goal"))
        at.stop.set() if trouble == "stop" else at.set_parameter("SIM_GPS_DISABLE", 1)

    with Field(load_mission("gauntlet-copter", BRIEF), "builtin", tmp_path) as at:
        at.script(pilot(at))
        if trouble == "bug":
            with pytest.raises(ZeroDivisionError):
                fly_card(at, tmp_path / "day", repeats=2)
        else:
            sortie = fly_card(at, tmp_path / "day", repeats=2)
            assert trouble in sortie.stopped_by and sortie.progress.next_number == 2
        assert at.tap.entered_s("BRAKE", at.tap.entered_s("GUIDED", at.tap.entered_s("BRAKE")))
    assert [each.result.valid for each in replay([tmp_path / "day"], ReplayOptions())] == [True]
    assert [each.run for each in Progress(2, tmp_path / "day").tries.values()] == [1]


def test_a_full_disk_ends_a_sortie_after_the_run(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("ctaa_hil.run.recorder.Recorder._keep_writing", fail)
    with Field(load_mission("gauntlet-copter", BRIEF), "builtin", tmp_path) as at:
        at.script(at.take_off_and_engage())
        sortie = fly_card(at, tmp_path / "day", repeats=2)
    assert story(sortie) == [(1, "goal", False)] and "No space left" in sortie.stopped_by
    assert at.tap.said("run 1: not valid") and at.tap.said("sortie over: stopped early")
    assert at.tap.state.mode == "BRAKE"


def test_every_run_of_a_card_is_checked_before_the_first(tmp_path):
    (card := tmp_path / "card.yaml").write_text(
        "version: 1\nruns: [{}, {set: {airframe: {speed_mps: 32, max_turn_rate_dps: 14}}}]"
    )
    with Field(load_mission("gauntlet-single"), "builtin", tmp_path) as at:
        assert "AIRSPEED_MAX" in fly_card(at, tmp_path / "day", card=card).stopped_by
        assert at.tap.commanding() == []
        at.stop.set()  # and as nothing was flown, the folder may be used for another card
        assert fly_card(at, tmp_path / "day", repeats=3).progress.count == 3


@pytest.mark.slow
def test_simulated_aircraft_get_each_runs_wind_and_the_command_resumes(cli, tmp_path):
    (tmp_path / "card.yaml").write_text(
        """version: 1
runs:
  - {law: direct}
  - {name: "=<b>head|wind</b>", law: direct, set: {wind: {speed_mps: 6, from_deg: 90}}}
  - {law: direct, set: {faults: [{kind: blackout, start_s: 5, duration_s: 5}]}}
"""
    )
    command = ("fly", "gauntlet-single", "--set", "threats=[]", "--card", "card.yaml", "--json")
    first = cli.run(*command, "--sitl", "builtin", "--no-report", status=3)
    assert "link lost" in first.json["stopped_by"] and "goes on from run 3" in first.err
    calm_s, windy_s, _ = (each["vehicles"][0]["time_s"] for each in first.json["runs"])
    assert calm_s / windy_s == pytest.approx(1 - 6 / 23.5, abs=0.03)
    second = cli.run(*command, "--sitl", "builtin", "--no-report", status=3).json
    assert second["sortie"] == first.json["sortie"]
    assert [each["run"] for each in second["runs"]] == [1, 2, 3, 3]
    assert [(each["runs"], each["not_valid"]) for each in second["groups"]] == [(1, 2), (1, 0)]
