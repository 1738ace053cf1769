"""`calibrate`, and what the file that it writes does to a flight."""

import gzip
import math

import numpy as np
import pytest
import yaml

import ctaa_hil
from autopilot_bridge.messages import mavlink
from ctaa_hil import BadInput, load_mission
from ctaa_hil.launch.fly import fly_and_record
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.mission.formats.aircraft_file import with_aircraft
from ctaa_hil.mission.to_calibrate import mission_to_calibrate
from ctaa_hil.replay.calibration import calibrate_from
from ctaa_hil.replay.turn_record import TooLittle
from tests.support import ailments
from tests.support.aircraft import SLUGGISH, STOCK, aircraft_file
from tests.support.bench import GAUNTLETS, Bench
from tests.support.field import Field
from tests.support.laws import AIMED_AT, aimer
from tests.support.logs import DATA
from tests.support.small_fields import small_field_mission
from tests.support.truth import Truth

pytestmark = pytest.mark.whole


def values(found):
    return {key: each["value"] for key, each in found.model_dump().items() if "value" in str(each)}


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_one_flight_measures_the_stock_aircraft(cli, tmp_path, backend, kind):
    command = ("calibrate", GAUNTLETS[kind], "--set", "wind.speed_mps=4")
    found = cli.run(*command, "--sitl", backend, "--out", "own.yaml", "--json").json
    written = yaml.safe_load((tmp_path / "own.yaml").read_text())
    assert written.items() <= found.items() and written["version"] == 1
    assert written["turn_lag_s"]["value"] == pytest.approx(0.12, abs=0.12)
    assert 0 < written["turn_lag_s"]["sigma"] < 0.1
    # ArduCopter overshoots each reversal within a second, which no lag explains.
    assert written["held_back"]["fit"] > {"plane": 0.97, "copter": 0.95}[kind]
    true_mps = {"plane": 23.5, "copter": 5}[kind]
    assert written["true_airspeed_mps"]["value"] == pytest.approx(true_mps, rel=0.02)
    if kind == "plane":
        assert written["turn_gain"]["value"] == pytest.approx(0.745, abs=0.02)
        assert "roll_rate_dps" not in written
    (folder,) = (tmp_path / "runs").iterdir()
    again = cli.run(*command, "--log", folder / "flight.tlog", "--out", "again.yaml", "--json").json
    assert again["turn_lag_s"] == found["turn_lag_s"]
    assert cli.run("replay", folder, "--no-figures", "--json").json["valid"] is False


def test_the_figures_that_the_built_in_vehicle_is_given_are_measured_back(tmp_path):
    mission = with_aircraft(load_mission("gauntlet-single"), aircraft_file(tmp_path, SLUGGISH))
    plain = mission_to_calibrate(mission, None)
    with Bench(mission, "builtin") as at:
        at.mission = plain
        at.fly(calibrates=True, folder=tmp_path / "run")
    found, given = (
        values(calibrate_from(tmp_path / "run", plain)),
        values(mission.airframe.measured),
    )
    assert found == {
        "true_airspeed_mps": pytest.approx(given["true_airspeed_mps"], abs=0.2),
        "turn_lag_s": pytest.approx(given["turn_lag_s"], abs=0.25),
        "turn_gain": pytest.approx(given["turn_gain"], abs=0.03),
        "roll_rate_dps": pytest.approx(given["roll_rate_dps"], rel=0.15),
        "roll_trim_deg": pytest.approx(given["roll_trim_deg"], abs=0.5),
    }


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_the_flight_waits_for_the_pilot_and_grows_its_turns_well_inside(backend, kind, tmp_path):
    mission = mission_to_calibrate(load_mission(GAUNTLETS[kind]), None)
    with Field(mission, backend, tmp_path) as at:
        at.script(at.take_off_and_engage())
        result = at.fly(calibrates=True)
    engaged_s = at.tap.entered_s("GUIDED", at.tap.entered_s(mission.flyable.driver.hold_mode))
    assert at.tap.commanding()[0] > engaged_s and not result["started"]
    assert at.tap.state.mode == mission.flyable.driver.hold_mode
    end_s = at.tap.commanding()[-1]
    assert 180 < end_s - engaged_s < 300
    steps = [at.tap.positions(end_s - 45 * n + 5, end_s - 45 * (n - 1)) for n in (4, 3, 2, 1)]
    turns = [np.percentile([abs(at.turn_rate_rps) for at in each], 70) for each in steps]
    shares = np.array(turns) / mission.airframe.max_turn_rate_rps
    assert shares == pytest.approx([0.4, 0.6, 0.8, 1.0], abs=0.1)
    room_m = mission.airspace.room_m(*(each.place_m for each in at.tap.positions(engaged_s)))
    assert room_m > 4 * mission.airframe.turn_radius_m


def test_a_takeover_pauses_it_and_a_fault_hands_it_back(backend, tmp_path):
    def pilot():
        yield from at.take_off_and_engage()
        yield from at.until(lambda: at.tap.said("turns at 60%"))
        at.select("LOITER")
        yield from at.wait(20)
        assert not at.tap.commanding(at.fleet.time_s - 19)
        at.select("GUIDED")
        yield from at.until(lambda: at.tap.said("turns at 80%"))
        at.set_parameter("SIM_GPS_DISABLE", 1)

    with Field(mission_to_calibrate(load_mission("gauntlet-team"), None), backend, tmp_path) as at:
        at.script(pilot())
        result = at.fly(calibrates=True)
    assert "GPS fix lost" in result["vehicles"][0]["reason"] and not at.tap.said("at 100%")


@pytest.mark.parametrize("seed", [2, 6, 10])
def test_it_fits_into_a_small_field_in_gusts(backend, seed, tmp_path):
    mission = mission_to_calibrate(small_field_mission(seed, tmp_path), None)
    with Bench(mission, backend) as at:
        at.script(ailments.after(at, ailments.is_engaged(at), ailments.watch_truth(at)))
        result = at.fly(calibrates=True, folder=tmp_path / "run")
    assert "calibration flown" in str(result["events"]) and Truth(at).outside_m.max() == 0
    first = next(each["text"] for each in result["events"] if "turns at" in each["text"])
    assert at.tap.said("little room, turns begin at") and "40%" not in first
    found = calibrate_from(tmp_path / "run", mission)
    assert found.turn_lag_s.value < 0.4
    assert not found.why_not_for(mission.airframe.speed_mps, mission.airframe.max_turn_rate_dps)


def test_a_ground_stations_log_of_the_autopilots_own_turns_will_do(tmp_path, backend):
    def pilot():
        for message_id in (1, 24, 33):
            at.tap.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 250_000)
        yield from at.wait(20)
        yield from at.take_off(cue="")
        for name in ("GLOBAL_POSITION_INT", "NAV_CONTROLLER_OUTPUT", "GPS_RAW_INT"):
            at.ask_for(name, rate_hz=4)
        for n in range(12):
            at.fly_to_here(600 * math.sin(2.2 * n), 600 * math.cos(3.1 * n), 60)
            yield from at.wait(20)

    mission = load_mission("gauntlet-single")
    with Field(mission, backend, tmp_path) as at:
        steps = pilot()
        at.run_until(lambda: next(steps, True))
    (tmp_path / "gcs.tlog").write_bytes(b"".join(at.fleet.ground_station_log))
    found = calibrate_from(tmp_path / "gcs.tlog", mission)
    assert found.turn_gain.value == pytest.approx(0.75, abs=0.06)
    assert found.turn_lag_s.value < 0.6 and found.turn_lag_s.sigma >= 0.2 / math.sqrt(12)


def test_too_little_turning_is_said_and_nothing_is_written(cli, tmp_path):
    command = ("calibrate", "gauntlet-single", "--out", "own.yaml")
    straight = tmp_path / "straight"
    ctaa_hil.fly(load_mission("gauntlet-single", {"time_limit_s": 5}), sitl="builtin", out=straight)
    said = cli.run(*command, "--log", "straight", status=2).err
    assert "cannot show how the aircraft turns" in said
    fault = "sitl.parameters.SIM_BARO_DRIFT=0.5"
    said = cli.run(*command, "--sitl", "builtin", "--set", fault, status=3).err
    assert "ended early" in said and "height" in said and not (tmp_path / "own.yaml").exists()
    (tmp_path / "copter.tlog").write_bytes(
        gzip.decompress((DATA / "copter_steps.tlog.gz").read_bytes())
    )
    assert "a copter's log" in cli.run(*command, "--log", "copter.tlog", status=2).err


def test_long_straight_legs_between_the_turns_do_no_harm():
    found = calibrate_from(DATA / "straight-legs.tlog.gz", load_mission("gauntlet-single"))
    assert found.turn_gain.value == pytest.approx(1, abs=0.1)


def test_a_log_whose_turns_do_not_follow_its_commands_is_refused(tmp_path):
    def wander():
        for n in range(1000):
            at.fleet.autopilots[1].rc_us[0] = 1320 + 137 * n % 360
            yield from at.wait(3)

    mission = mission_to_calibrate(load_mission("gauntlet-single"), None)
    with Bench(mission, "builtin") as at:
        at.script(ailments.after(at, lambda: at.tap.said("at 40%"), wander()))
        at.fly(calibrates=True, folder=tmp_path / "run")
    with pytest.raises(TooLittle, match=r"explain only|in doubt"):
        calibrate_from(tmp_path / "run", mission)


def alarms(result):
    return [each["text"] for each in result["events"] if each["text"].startswith("warning")]


def test_a_flight_that_agrees_with_its_file_is_quiet_and_one_that_does_not_says_so(
    tmp_path, backend
):
    stock = ctaa_hil.fly("gauntlet-single", sitl=backend, aircraft=aircraft_file(tmp_path, STOCK))
    assert stock["valid"] and not alarms(stock)
    with Bench(load_mission("gauntlet-single"), backend) as at:
        at.mission = with_aircraft(at.mission, aircraft_file(tmp_path, SLUGGISH))
        assert "unlike its file" in " ".join(alarms(at.fly()))


def test_a_plane_with_no_pitot_is_told_when_its_speed_is_unlike_its_file(tmp_path):
    changes = {"sitl.parameters": {"ARSPD_USE": 0}, "threats": []}
    for filed_mps, is_unlike in ((23.5, False), (20.5, True)):
        figures = STOCK | {"true_airspeed_mps": {"value": filed_mps, "sigma": 0.1}}
        with Bench(load_mission("gauntlet-single", changes), "builtin") as at:
            at.mission = with_aircraft(at.mission, aircraft_file(tmp_path, figures))
            assert ("unlike its file" in " ".join(alarms(at.fly()))) == is_unlike


def test_with_its_file_a_slow_plane_is_kept_out_and_raises_no_alarm(tmp_path, backend):
    known = ("RLL2SRV_TCONST", "RLL2SRV_RMAX") if backend == "builtin" else ailments.SLOW_ROLL
    changes = {"sitl.parameters": {name: ailments.SLOW_ROLL[name] for name in known}}
    changes |= {"wind": {"speed_mps": 5, "from_deg": 200}, "keep_out": [AIMED_AT["plane"]]}
    mission = load_mission("gauntlet-single", changes | {"threats": []})
    plain = mission_to_calibrate(mission, None)
    flown = fly_and_record(FlyRequest(plain, calibrates=True, backend=backend))
    (tmp_path / "own.yaml").write_text(calibrate_from(flown.folder, plain).text)
    with Bench(mission, backend) as at:
        at.mission = with_aircraft(mission, tmp_path / "own.yaml")
        at.script(ailments.after(at, ailments.is_engaged(at), ailments.watch_truth(at)))
        result = at.fly(aimer(AIMED_AT["plane"]["centre"]))
    assert at.mission.response.roll_time_s > 2.5 and not alarms(result)
    assert result["vehicles"][0]["outcome"] == "timeout" and Truth(at).outside_m.max() == 0


def test_a_log_with_several_aircraft_gives_the_one_that_is_named(reactive_run):
    stranger = load_mission("gauntlet-single", {"vehicles.0.sysid": 9})
    with pytest.raises(BadInput, match="none has sysid 9"):
        calibrate_from(reactive_run[0], stranger)
