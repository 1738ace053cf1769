import json
import shutil

import numpy as np
import pytest

import ctaa_hil
from ctaa_hil import BadInput, load_mission
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.replay.response import rolled_series_rps
from ctaa_hil.report.summary import remarks
from ctaa_hil.run.conditions import Conditions
from tests.support.logs import DATA, LAT_E7, LON_E7, METRE_E7, Tlog
from tests.support.processes import ROOT
from tests.support.releases import unpacked

pytestmark = pytest.mark.whole

NORTHWARD = {
    "origin": {"lat": LAT_E7 / 1e7, "lon": LON_E7 / 1e7},
    "vehicles.0.start": [0, 100],
    "vehicles.0.goal": [0, 600],
}


def replayed(*paths, **options):
    return replay(list(paths), ReplayOptions(**options))[0]


def assert_same_scores(again, flown):
    again = again.as_json()
    assert (again["success"], again["metrics"]) == (flown["success"], flown["metrics"])
    for after, before in zip(again["vehicles"], flown["vehicles"], strict=True):
        assert after | {"left_in_guided": False} | before == after | {"left_in_guided": False}


@pytest.mark.parametrize(
    "faults",
    [
        [],
        [{"kind": "loss", "fraction": 0.2}, {"kind": "delay", "delay_s": 0.2}],
        [
            {"kind": "gps_loss", "vehicle": "escort", "start_s": 4},
            {"kind": "pilot", "vehicle": "decoy", "start_s": 3, "mode": "LOITER"},
            {"kind": "pilot", "vehicle": "decoy", "start_s": 6, "mode": "GUIDED"},
        ],
    ],
    ids=["clean", "lossy", "faulty"],
)
def test_a_run_folder_gives_the_flights_own_scores(backend, faults, tmp_path):
    mission = load_mission("gauntlet-reactive", {"faults": faults, "roles": "pass_on"})
    flown = ctaa_hil.fly(mission, sitl=backend, out="run")
    assert_same_scores(replayed(tmp_path / "run").result, flown)


def test_a_run_folder_of_format_1_still_opens(tmp_path):
    folder = unpacked(DATA / "run_format_1.tar.xz", tmp_path)
    assert_same_scores(replayed(folder).result, json.loads((folder / "result.json").read_text()))


def test_the_law_that_flew_agrees_with_its_setpoints_and_another_does_not(single_run):
    own, other = (replayed(single_run[0], law=law) for law in (None, "direct"))
    assert own.result.vehicles[0].parted_s == 0
    columns = own.aircraft_series[0].columns
    law_rps = np.radians(columns["law_dps"])
    rolled_dps = np.degrees(rolled_series_rps(columns["time_s"], law_rps, own.mission.envelope(0)))
    assert np.nanmedian(np.abs(rolled_dps - columns["sent_dps"])) < 1
    assert other.result.vehicles[0].parted_s > 5
    assert (other.result.law, other.result.law_shown) == ("csbez", "direct")
    assert other.result.metrics == own.result.metrics


@pytest.mark.parametrize("name", ["threats.csv", "flight.tlog", "events.jsonl"])
def test_a_run_folder_with_a_piece_missing_says_so(single_run, tmp_path, name):
    path = shutil.copytree(single_run[0], tmp_path / "run") / name
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 3] + data[-40:])
    with pytest.raises(BadInput, match="Restore"):
        replayed(tmp_path / "run")


def test_the_timeline(reactive_run):
    events = replayed(reactive_run[0]).events
    assert {each.kind for each in events} >= {
        "mode",
        "zone",
        "outcome",
        "chase",
        "supervisor",
        "autopilot",
    }


def test_a_bare_tlog_is_scored_from_the_announced_start(single_run):
    again = replayed(single_run[0] / "flight.tlog", mission=load_mission("gauntlet-single")).result
    assert again.vehicles[0].simulated is None  # a log does not say
    again.vehicles[0].simulated = True
    (logged,), flown = again.conditions, single_run[1]["vehicles"][0]["conditions"]
    assert logged.as_json() == pytest.approx(flown | {"link_delay_s": None}, abs=0.021)
    again.vehicles[0].conditions = Conditions(**flown)
    assert_same_scores(again, single_run[1])


@pytest.mark.ardupilot
def test_the_bin_and_the_tlog_of_one_flight_agree(cli, tmp_path):
    cli.run("fly", "gauntlet-single", "--dataflash", "--no-report", "--out", "run")
    logs = [tmp_path / "run/flight.tlog", *tmp_path.glob("run/ardupilot/*/logs/*.BIN")]
    ground, onboard = (
        replayed(log, mission=load_mission("gauntlet-single")).result for log in logs
    )
    print(ground.metrics, onboard.metrics)
    assert ground.success and onboard.success
    assert onboard.metrics.j_wez == pytest.approx(ground.metrics.j_wez, rel=0.03)
    assert len(replayed(*logs).logs.tracks) == 1


@pytest.mark.parametrize(("start_s", "time_s"), [(None, 45), (40, 35)])
def test_the_start_is_found_in_a_foreign_log_or_given(tmp_path, start_s, time_s):
    path = Tlog().fly_north(70, sysid=9).save(tmp_path / "x")
    mission = load_mission("gauntlet-single", NORTHWARD | {"threats": []})
    (vehicle,) = replayed(path, mission=mission, start_s=start_s).result.vehicles
    assert (vehicle.outcome, vehicle.time_s) == ("goal", pytest.approx(time_s, abs=0.01))


def test_a_log_from_elsewhere_says_so(tmp_path):
    with pytest.raises(BadInput, match="crosses its start"):
        replayed(Tlog().fly_north(9).save(tmp_path / "x"), mission=load_mission("gauntlet-single"))


@pytest.mark.parametrize("source", ["adsb", "tracks.csv"])
def test_threats_from_the_logs_traffic_or_from_csv(tmp_path, source):
    log, lat = Tlog(), LAT_E7 + round(400 * METRE_E7)
    for n in range(14):
        log.fly_north(4, boot_s=20 + 5 * n, north_m=50 * n)
        log.add(
            "adsb_vehicle", 0xABCDEF, lat, LON_E7, 0, 0, 0, 0, 0, b"OTHER", 0, 0, 0x1F, 0, sysid=2
        )
    (tmp_path / "tracks.csv").write_text("Name;Time;East;North\nOTHER;0;0;400,0\nOTHER;60;0;400\n")
    mission = load_mission("gauntlet-single", NORTHWARD)
    (vehicle,) = replayed(log.save(tmp_path / "x"), mission=mission, threats=source).result.vehicles
    assert (vehicle.captured_by, vehicle.time_s) == ("OTHER", pytest.approx(26.5, abs=0.02))


def test_link_loss_and_gaps_are_measured(tmp_path):
    faults = [
        {"kind": "loss", "fraction": 0.2},
        {"kind": "blackout", "start_s": 3, "duration_s": 2},
    ]
    ctaa_hil.fly(load_mission("gauntlet-single", {"faults": faults}), sitl="builtin", out="run")
    link = replayed(tmp_path / "run").logs.tracks[0].link
    assert link.loss == pytest.approx(0.21, abs=0.03) and link.gaps == 1
    assert link.position_rate_hz == pytest.approx(7.9, abs=0.4)


def test_a_users_law_runs_in_fly_replay_and_study_but_only_when_named(cli):
    law = ("--law", f"{ROOT}/examples/keep_away.py:KeepAway", "--json")
    flown = cli.run(
        "fly", "gauntlet-single", "--sitl", "builtin", "--no-report", "--out", "run", *law
    ).json
    assert flown["law"] == "user:keepaway" and flown["vehicles"][0]["in_zone_s"] < 8
    assert "load it with --law" in cli.run("replay", "run", "--no-figures").err
    assert cli.run("replay", "run", "--no-figures", *law).json["vehicles"][0]["parted_s"] < 1
    assert cli.run("study", "paper-single", "--trials", 4, *law).json["successes"] == 4


def test_a_log_says_what_it_cannot_show(tmp_path):
    log = Tlog()
    log.fly_north(40)
    (tmp_path / "sparse.tlog").write_bytes(b"".join(log.records))
    mission = load_mission("gauntlet-single", NORTHWARD)
    result = replayed(tmp_path / "sparse.tlog", mission=mission).result
    assert {"the rate of setpoints", "an airspeed sensor's error"} <= set(result.unchecked)
    assert any(line.startswith("This log cannot show") for line in remarks(result))
