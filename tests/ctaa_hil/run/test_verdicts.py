"""A flight and a replay of its folder reach one verdict, with or without result.json."""

import json
import random
import shutil
import time
from pathlib import Path

import pytest

from ctaa_hil import load_mission
from ctaa_hil.launch.fly import fly_and_record
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.replay.progress import Progress
from ctaa_hil.run.folder import has_started
from tests.support.ailments import freeze
from tests.support.field import Field
from tests.support.processes import disk_full_at
from tests.support.releases import unpacked
from tests.support.sorties import connected, into_run

pytestmark = pytest.mark.whole

RELEASES = Path(__file__).parents[2] / "release"
BRIEF = {"time_limit_s": 14}


def verdict_of(result):
    return result.valid, result.invalid_because, result.shadow, result.stopped_by


def assert_replays_alike(folder, flown):
    for _ in ("as it was written", "with no result.json, and every text reworded"):
        (timeline,) = replay([folder], ReplayOptions())
        assert verdict_of(timeline.result) == verdict_of(flown)
        assert [each.reason for each in timeline.result.vehicles] == [
            each.reason for each in flown.vehicles
        ]
        assert timeline.result.conditions == flown.conditions
        (folder / "result.json").unlink(missing_ok=True)
        entries = map(json.loads, (folder / "events.jsonl").read_text().splitlines())
        reworded = (each | {"text": "engaged: all is well"} for each in entries)
        (folder / "events.jsonl").write_text("".join(json.dumps(each) + "\n" for each in reworded))


def once_started(*steps):
    """A pilot who engages, and does each thing in turn, some seconds apart, during the run."""

    def pilot(at):
        yield from at.take_off_and_engage()
        yield from into_run(at, 1, 2)
        for step in steps:
            step(at)
            yield from at.wait(2)

    return pilot


def spoiling_each_final(at):
    yield from at.take_off_and_engage()
    while not at.flight.context.scorer.has_begun:
        is_on_final = any(each.setpoints.lineup.on_final for each in at.flight.controllers)
        at.hold_channel(1, 1900 if is_on_final else 1500)
        yield from at.wait(3.5 if is_on_final else 0.2)
        at.hold_channel(1, 1500)
        yield from at.wait(8 if is_on_final else 0)


def with_a_jump_long_before(at):
    yield from at.take_off()
    at.set_parameter("SIM_GPS_GLITCH_X", 0.0005)
    yield from at.wait(70)
    at.select("GUIDED")


def with_a_barometer_step(at):
    """It comes before the run, since ArduPilot's EKF takes half a minute to believe it."""
    yield from at.take_off_and_engage()
    yield from at.until(lambda: at.tap.state.position.height_m > 90)
    at.set_parameter("SIM_BARO_GLITCH", 17.5)


# How the run is spoilt: the reason that it must get, and what differs from a sound flight.
SPOILT = {
    "not at all": (None, {}),
    "speed": (
        "speed is not held",
        {
            "pilot": once_started(lambda at: at.hold_channel(3, 1800)),
            "parameters": {"ARSPD_USE": 0},
        },
    ),
    "sticks": (
        "the sticks override us: roll",
        {"pilot": once_started(lambda at: at.hold_channel(1, 1600))},
    ),
    "start": ("bad start", {"pilot": spoiling_each_final}),
    "interruption": (
        "interrupted for",
        {"pilot": once_started(lambda at: at.select("LOITER"), lambda at: at.select("GUIDED"))},
    ),
    "takeover": (
        "aborted: mode changed from outside: LOITER",
        {"pilot": once_started(lambda at: at.select("LOITER"))},
    ),
    "fault": (
        "aborted: GPS fix lost",
        {"pilot": once_started(lambda at: at.set_parameter("SIM_GPS_DISABLE", 1))},
    ),
    "jump": (
        "position jumped: 5",
        {"pilot": once_started(lambda at: at.set_parameter("SIM_GPS_GLITCH_X", 0.0005))},
    ),
    "early jump": ("position jumped: 5", {"pilot": with_a_jump_long_before}),
    "height": ("height is off: 1", {"pilot": with_a_barometer_step}),
    "gap": ("gap in our setpoints", {"pilot": once_started(lambda at: next(freeze(at, 2)))}),
    "pitot": ("airspeed reads wrong", {"parameters": {"SIM_ARSPD_RATIO": 1.3}}),
    "stop": ("aborted: stopped by the operator", {"pilot": once_started(lambda at: at.stop.set())}),
    "no-go": ("aborted: no-go", {"parameters": {"ROLL_LIMIT_DEG": 20}}),
    "shadow": ("a shadow run", {"pilot": lambda at: at.take_off("shadowing"), "shadow": True}),
}


@pytest.mark.parametrize("how", SPOILT)
def test_a_run_spoilt_in_each_way(backend, tmp_path, how):
    reason, setup = SPOILT[how]
    mission = load_mission("gauntlet-single", BRIEF)
    with Field(mission, backend, tmp_path, setup.get("parameters", {})) as at:
        at.script(setup.get("pilot", Field.take_off_and_engage)(at))
        with connected(at, tmp_path / "run", shadow=setup.get("shadow", False)) as both:
            flown = fly_and_record(*both).result
    assert flown.valid == (reason is None) and (reason or "") in (flown.invalid_because or "")
    assert_replays_alike(tmp_path / "run", flown)


@pytest.mark.parametrize("how", ["not at all", "jump", "early jump", "height", "gap", "pitot"])
def test_a_log_is_judged_by_what_it_shows_even_without_our_warnings(backend, tmp_path, how):
    reason, setup = SPOILT[how]
    mission = load_mission("gauntlet-single", BRIEF)
    with Field(mission, backend, tmp_path, setup.get("parameters", {})) as at:
        at.script(setup.get("pilot", Field.take_off_and_engage)(at))
        with connected(at, tmp_path / "run") as both:
            flown = fly_and_record(*both).result
    log = tmp_path / "run" / "flight.tlog"
    log.write_bytes(log.read_bytes().replace(b"CTAA warning", b"XXXX warning"))
    (timeline,) = replay([log], ReplayOptions(mission=mission))
    found, (own,) = timeline.result, flown.conditions
    assert found.valid == (reason is None)
    if found.unchecked and any("sensor: none in use" in each.text for each in flown.events):
        # ArduPlane has dropped the pitot by itself, before the log had enough readings to check.
        assert how == "pitot" and found.unchecked == ["an airspeed sensor's error"]
        return
    assert (reason or "") in (found.invalid_because or "") and found.unchecked == []
    for key in ("wind_mps", "airspeed_mps", "position_rate_hz", "longest_gap_s", "height_error_m"):
        assert getattr(found.conditions[0], key) == pytest.approx(getattr(own, key), abs=1)


def test_a_run_whose_disk_filled_is_not_valid_in_flight_or_in_replay(cli, tmp_path):
    command = ("fly", "gauntlet-single", "--sitl", "builtin", "--no-report", "--json")
    cli.run(*command)  # so that Numba's cache is whole
    flown = cli.run(*command, "--speedup", 40, "--out", "run", **disk_full_at(250_000)).json
    assert flown["success"] and flown["recording_failed"]
    assert flown["invalid_because"] == "its record ends before the run does"
    for _ in ("with result.json", "without"):
        (timeline,) = replay([tmp_path / "run"], ReplayOptions())
        assert timeline.result.invalid_because == flown["invalid_because"]
        (tmp_path / "run/result.json").unlink(missing_ok=True)


def test_a_record_that_is_cut_anywhere_before_its_end_is_not_valid(single_run, tmp_path):
    folder = shutil.copytree(single_run[0], tmp_path / "run")
    (folder / "result.json").unlink()
    lines = (folder / "events.jsonl").read_text().splitlines(keepends=True)
    last = [json.loads(line)["kind"] for line in lines].index("over")
    for count in range(last - 4, len(lines) + 1):
        (folder / "events.jsonl").write_text("".join(lines[:count]))
        assert replay([folder], ReplayOptions())[0].result.valid == (count > last)


def test_other_threats_change_the_scores_and_not_the_verdict(tmp_path):
    folder = unpacked(RELEASES / "v0_2_0/too-fast.tar.xz", tmp_path)
    (tmp_path / "far.csv").write_text("time,east,north\n0,5000,0\n99,5000,0\n")
    for _ in ("with threats.csv", "without"):
        (timeline,) = replay([folder], ReplayOptions(threats="far.csv"))
        assert timeline.result.metrics.j_wez == 0
        assert timeline.result.invalid_because == "primary: speed is not held: 22.0 m/s for 18"
        (folder / "threats.csv").unlink(missing_ok=True)


def test_a_stored_verdict_is_not_trusted_if_its_recording_failed(tmp_path):
    run = unpacked(RELEASES / "v0_2_0/sortie.tar.xz", tmp_path) / "run-001"
    stored = json.loads((run / "result.json").read_text())
    (run / "result.json").write_text(json.dumps(stored | {"recording_failed": "disk full"}))
    (run / "events.jsonl").write_text((run / "events.jsonl").read_text().partition('"outcome"')[0])
    assert stored["valid"] and Progress(3, run.parent).lacking == [1, 3]
    assert replay([run], ReplayOptions())[0].result.valid is False


@pytest.mark.parametrize("name", ["too-fast", "sortie"])
def test_the_last_releases_folders_keep_their_verdicts_with_no_result(tmp_path, name):
    folder = unpacked(RELEASES / f"v0_2_0/{name}.tar.xz", tmp_path)
    results = sorted(folder.rglob("result.json"))
    stored = [json.loads(path.read_text()) for path in results]
    for path in results:
        path.unlink()
    keys = ("valid", "invalid_because", "run", "run_name", "backend")
    replayed = [each.result.as_json() for each in replay([folder], ReplayOptions())]
    assert [list(map(each.get, keys)) for each in replayed] == [
        list(map(each.get, keys)) for each in stored
    ]


def table_of(found):
    keys = ("run", "group", "valid", "invalid_because", "success", "metrics")
    return [list(map(each.get, keys)) for each in found["runs"]], found["groups"]


def kill_and_resume(cli, tmp_path, backend, seed, kills):
    chance = random.Random(seed)
    command = (
        *("fly", "gauntlet-single", "--set", "time_limit_s=25", "--sitl", backend, "--no-report"),
        *("--law", "direct", "--law", "csbez", "--repeats", 2, "--out", "day", "--json"),
    )
    for _ in range(kills):
        process = cli.start(*command, "--speedup", 25)
        process.wait_for("mission started")
        time.sleep(chance.uniform(0, 1.5))
        process.kill()
        process.wait()
    flown = cli.run(*command).json
    assert table_of(flown) == table_of(cli.run("replay", "day", "--no-figures", "--json").json)
    assert [each["run"] for each in flown["runs"] if each["valid"]] == [1, 2, 3, 4]
    assert len(flown["runs"]) == sum(map(has_started, tmp_path.glob("day/run-*")))
    return flown


@pytest.mark.slow
def test_a_sortie_that_is_killed_and_resumed_closes_with_the_table_of_its_replay(
    cli, tmp_path, backend
):
    flown = kill_and_resume(cli, tmp_path, backend, seed=1, kills=2)
    assert any(not each["valid"] for each in flown["runs"])


@pytest.mark.survey
@pytest.mark.parametrize("seed", range(2, 12))
def test_many_kills(cli, tmp_path, backend, seed):
    kill_and_resume(cli, tmp_path, backend, seed, kills=3)


def test_a_run_that_was_killed_after_its_outcome_is_not_flown_again(cli, tmp_path):
    command = ("fly", "gauntlet-single", "--sitl", "builtin", "--repeats", 1, "--out", "day")
    cli.run(*command, "--no-report")
    (tmp_path / "day/run-001/result.json").unlink()
    assert "1 of 1 runs are valid" in cli.run(*command, "--no-report").out
    assert not (tmp_path / "day/run-002").exists()

    elsewhere = ("fly", "gauntlet-single", "--repeats", 1, "--out", "day")
    refusal = cli.run(*elsewhere, "--connect", "tcp:127.0.0.1:9", status=2).err
    assert "was flown on builtin, not on tcp:127.0.0.1:9" in refusal
