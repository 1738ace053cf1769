"""The aircraft file, and the response that it gives a mission."""

import math

import pytest

from ctaa_hil import BadInput, load_mission
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.launch.check import check_response
from ctaa_hil.mission.files import mission_text, parse_mission
from ctaa_hil.mission.formats.aircraft_file import read_aircraft_file, with_aircraft
from ctaa_hil.mission.law_inputs import setting_for
from tests.support.aircraft import COPTER, SLUGGISH, STOCK, aircraft_file
from tests.support.processes import ROOT
from tests.support.profiles import airborne_aircraft, sound_aircraft


def flown_by(figures, folder, changes=None, name="gauntlet-single"):
    return with_aircraft(load_mission(name, changes), aircraft_file(folder, figures))


def test_its_figures_replace_the_missions_and_are_stored_with_it(tmp_path):
    mission = flown_by(SLUGGISH, tmp_path, {"airframe.turn_lag_s": 0.2})
    response, setting = mission.response, setting_for(mission)
    assert (response.lag_s, response.gain, setting.turn_lag_s) == (1.3, 0.65, 1.3)
    assert response.true_airspeed_mps == pytest.approx(24.5, abs=0.01)
    full_bank = math.radians(15.1) * 24.5 / (0.65 * 9.807)
    assert setting.roll_time_s == pytest.approx(full_bank / math.radians(10), rel=0.01)
    assert parse_mission(mission_text(mission), tmp_path / "kept.yaml").response == response


def test_its_true_airspeed_follows_the_fields_height(tmp_path):
    at_sea = flown_by(SLUGGISH, tmp_path, {"origin.elevation_m": 0})
    assert at_sea.response.true_airspeed_mps == pytest.approx(23.82, abs=0.02)


def test_containment_is_never_narrower_than_for_half_a_second_of_lag_and_wider_for_a_slow_plane(
    tmp_path,
):
    def reach_m(mission):
        return (
            assignments(mission)[0].own_paths(sound_aircraft("plane"), mission.flyable).hold_reach_m
        )

    plain = load_mission("gauntlet-single", {"airframe.turn_lag_s": 0.5})
    stock = flown_by(STOCK, tmp_path)
    assert stock.response.lag_s + stock.response.doubt_s == plain.response.lag_s
    assert reach_m(stock) >= reach_m(plain)
    assert reach_m(flown_by(SLUGGISH, tmp_path)) > reach_m(plain) + 20


@pytest.mark.parametrize(
    ("changes", "level", "words", "spare_lag_s"),
    [
        ({}, "GO", "measured: lag 0.10 s", 0),
        ({"airframe.speed_mps": 18}, "WARN", "at 22 m/s", 2.4),
        ({"airframe.max_turn_rate_dps": 19}, "WARN", "up to 15 degrees", 2.4),
    ],
)
def test_it_holds_only_near_what_was_flown(tmp_path, changes, level, words, spare_lag_s):
    mission = flown_by(STOCK, tmp_path, changes)
    line, instruments = check_response(mission), airborne_aircraft()[0].instruments
    assert line.level == level and words in line.finding
    assert instruments.allowance(mission, mission.response).spare_lag_s == spare_lag_s


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (STOCK | {"version": 2}, "line 1: version: write `version: 1`"),
        (STOCK | {"turn_lags": {"value": 1}}, "Did you mean turn_lag_s"),
        (STOCK | {"turn_lag_s": {"value": "0.3 s"}}, "line 7: turn_lag_s.value: found '0.3 s'"),
        (STOCK | {"turn_lag_s": {"valeu": 1}}, "Did you mean value"),
        (STOCK | {"turn_lag_s": {"value": -1}}, "turn_lag_s.value"),
        (STOCK | {"turn_gain": None}, "turn_gain: a plane needs"),
        (STOCK | {"true_airspeed_mps": {"value": 85}}, "Write both in m/s"),
        (COPTER | {"turn_gain": {"value": 1}}, "a copter does not use"),
        (COPTER, "it is a copter's, and gauntlet-single is for a plane"),
        (STOCK | {"turn_gain": {"value": 0.4}}, r"aircraft.yaml: airframe.max_turn_rate_dps"),
        ([1, 2], "not an aircraft file"),
    ],
)
def test_a_mistake_is_named(tmp_path, figures, words):
    with pytest.raises(BadInput, match=words) as raised:
        flown_by(figures, tmp_path)
    assert "aircraft.yaml" in str(raised.value)


def test_a_mission_is_not_taken_for_one():
    with pytest.raises(BadInput, match="not an aircraft file"):
        read_aircraft_file(ROOT / "missions/gauntlet-single.yaml")


def test_check_says_whether_the_response_is_measured(cli, tmp_path):
    assert "response: not measured" in cli.run("check", "gauntlet-single").out
    given = ("check", "gauntlet-single", "--aircraft", aircraft_file(tmp_path, SLUGGISH))
    assert "response: measured: lag 1.30 s" in cli.run(*given).out
    assert "file decides" in cli.run(*given, "--set", "airframe.turn_gain=1", status=2).err


def test_new_fits_the_course_to_the_measured_aircraft(cli, tmp_path):
    fence = ("new", "--fence", ROOT / "examples/club.plan")
    weak = STOCK | {"turn_gain": {"value": 0.6}}
    cli.run(*fence, "--out", "plain.yaml")
    cli.run(*fence, "--aircraft", aircraft_file(tmp_path, weak), "--out", "weak.yaml")
    plain, fitted = (load_mission(tmp_path / f"{name}.yaml") for name in ("plain", "weak"))
    assert fitted.response.gain == 0.6
    assert fitted.envelope(0).turn_mps2 <= 0.9 * 0.6 * 9.81 and plain.airframe != fitted.airframe
    cli.run(*fence, "--aircraft", aircraft_file(tmp_path, COPTER), "--out", "copter.yaml")
    assert load_mission(tmp_path / "copter.yaml").airframe.kind == "copter"
