"""Files as their owners have them, in which a guess would be wrong."""

import pytest

from autopilot_bridge.logs.read import read_log
from ctaa_hil import BadInput, load_mission
from ctaa_hil.checklist import Level
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.launch.check import check_at_desk
from tests.support.logs import DATA
from tests.support.processes import ROOT

WING, CLUB = ROOT / "examples/wing.param", ROOT / "examples/club.plan"
SITE_M2 = 541_140
COPTER = "RTL_ALT,1500\nWPNAV_SPEED,1000\nFS_THR_ENABLE,1\n"
PADDING = "".join(f"SERVO{n}_TRIM,1500\n" for n in range(600))


def new(cli, fence, *more, params=WING, status=0):
    words = ("--fence", fence, "--params", params, *more, "--out", "new.yaml", "--json")
    return cli.run("new", *words, status=status)


def test_nested_volumes_need_an_answer(cli, tmp_path):
    fence = DATA / "nested-volumes.kml"
    asked = new(cli, fence, status=2).err
    assert "--area: 1 or 'Flight Geography' (" in asked and not (tmp_path / "new.yaml").exists()
    made = cli.run("new", "gauntlet-copter", "--fence", fence, "--area=1", "--out=a.yaml", "--json")
    assert made.json["airspace_m2"] == pytest.approx(200_000, rel=0.003)


@pytest.mark.parametrize(
    ("fence", "params", "more", "note"),
    [
        ("all-commas.kml", WING, (), "Wrote"),
        ("sliver-keep-out.kml", WING, (), "far from the field: placemark 2 ('NFZ far away')"),
        ("two-sites.waypoints", DATA / "union.param", ("--home", "52.779,-0.711"), "Wrote"),
        ("two-sites.waypoints", DATA / "union.param", ("--home", "52.779,-0.666"), "Wrote"),
    ],
)
def test_the_field_is_found(cli, tmp_path, fence, params, more, note):
    made = new(cli, DATA / fence, *more, params=params)
    assert made.json["airspace_m2"] == pytest.approx(SITE_M2, rel=0.003) and note in made.err
    lon_deg = float(more[1].partition(",")[2]) if more else -0.711
    assert load_mission(tmp_path / "new.yaml").origin.lon == pytest.approx(lon_deg, abs=0.005)


def test_a_plane_with_a_narrow_range_of_speeds_flies_at_its_cruise(cli, tmp_path):
    new(cli, CLUB, params=DATA / "narrow-speeds.param")
    assert load_mission(tmp_path / "new.yaml").airframe.speed_mps == 18


def no_goes(tmp_path, text):
    (tmp_path / "own.param").write_text(text)
    team = assignments(load_mission("gauntlet-copter"))
    (aircraft,) = check_at_desk(team, tmp_path / "own.param")
    return {line.item: line.finding for line in aircraft.checks if line.level is Level.NO_GO}


@pytest.mark.parametrize(
    ("text", "item", "finding"),
    [
        ((DATA / "rover.param").read_text(), "airframe", "a rover"),
        ("WPNAV_SPEED,100\nFS_LEAK_ENABLE,1\nACRO_YAW_P,3\n", "airframe", "a sub"),
        ("FS_THR_ENABLE,1\nMAX_VEL_XY,0.5\n", "airframe", "a blimp"),
        ("FS_THR_ENABLE,1\n", "airframe", "neither ArduPlane's parameters nor ArduCopter's"),
        ("WPNAV_SPEED,1000\n", "airframe", "neither ArduPlane's parameters nor ArduCopter's"),
        ("SYS_AUTOSTART,4001\nMPC_XY_VEL_MAX,12\n", "firmware", "PX4, and not ArduPilot"),
        ("# Stack: PX4 Pro\n1\t1\tBAT1_N_CELLS\t4\t6\n", "firmware", "PX4, and not ArduPilot"),
        (COPTER + "ACRO_YAW_P,4.5\n", "firmware", "older than 4.5, as it has ACRO_YAW_P"),
        (COPTER + PADDING, "firmware", "older than 4.5, as its whole list lacks FLTMODE_GCSBLOCK"),
    ],
    ids=range(9),
)
def test_what_is_not_positively_an_aircraft_that_we_fly_is_refused(tmp_path, text, item, finding):
    found = no_goes(tmp_path, text)
    assert found[item] == finding and (item == "firmware" or "firmware" not in found)


def test_a_copter_of_today_is_not_refused_and_a_mixed_file_is(tmp_path):
    for text in (COPTER, COPTER + PADDING + "FLTMODE_GCSBLOCK,0\n"):
        assert not no_goes(tmp_path, text).keys() & {"firmware", "airframe"}
    with pytest.raises(BadInput, match="mixes the parameters of a plane and a copter"):
        no_goes(tmp_path, COPTER + WING.read_text())


@pytest.mark.parametrize("source", ["CTUN", "BARO", "XXXX"])
def test_heights_follow_gps_only_if_the_log_has_no_other_and_it_says_so(tmp_path, source):
    (tmp_path / "a.log").write_text((DATA / "no-pos.log").read_text().replace("CTUN", source))
    (track,) = read_log(tmp_path / "a.log").tracks
    if source == "XXXX":
        assert track.samples["height_m"].min() < -15 and "GPS alone" in track.doubts[0]
    else:
        assert track.samples["height_m"] == pytest.approx(1) and not track.doubts


def test_a_date_to_come_is_no_date(cli):
    replayed = cli.run("replay", DATA / "far-date.tlog", "--no-figures", "--json")
    assert replayed.json["tracks"][0]["first_fix_utc"] is None
    assert "no date, as its clock was wrong and gave the year 2920" in replayed.err
