import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import BadInput, load_mission
from ctaa_hil.mission.files import bundled_missions, mission_text
from ctaa_hil.mission.formats.tracks import read_tracks
from tests.support.mission_files import FRAME, TEXT, load
from tests.support.unicycle import threat


@pytest.mark.parametrize("name", bundled_missions())
def test_a_mission_survives_being_written(tmp_path, name):
    mission = load_mission(name, {"name": "Müller: no # 1e3"})
    assert load(tmp_path, mission_text(mission)) == mission


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    text = TEXT.replace("gauntlet-single", "Übung").replace("range_m: 300", "Range_M: 3e2")
    text = text.replace("patrol\n", "PATROL\n").replace("law: ", "law:\u00a0").replace("\n", "\r\n")
    assert load(tmp_path, text, encoding) == load_mission("gauntlet-single", {"name": "Übung"})


def test_positions_by_latitude_and_shared_values_by_anchor(tmp_path):
    text = TEXT.replace("goal: [500, 0]", "goal: {lat: -35.363261, lon: 149.17}")
    text = text.replace("zone: {", "zone: &z {", 1)
    text = re.sub(r"zone: \{.*", "zone: {<<: *z, range_m: 200}", text)
    mission = load(tmp_path, text)
    assert mission.vehicles[0].goal == pytest.approx((433.5, 0), abs=0.1)
    assert (mission.threats[1].zone.range_m, mission.threats[1].zone.speed_mps) == (200, 44)


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "goal_radius_m",
            "goal_radus_m",
            "line 7: goal_radus_m: unknown key. Did you mean goal_radius_m",
        ),
        (
            "time_limit_s: 136",
            "time_limit_s: 136\nTime_limit_s: 9",
            "line 9: .* repeated from line 8",
        ),
        ("speed_mps: 22", "speed_mps: .nan", "line 5: airframe.speed_mps: .* number"),
        ("speed_mps: 22", "speed_mps: NaN", "line 5: airframe.speed_mps: .* finite"),
        ("speed_mps: 22", "speed_mps: 22,5", "line 5: airframe.5: unknown key"),
        (
            "goal: [500, 0]",
            "goal: [5000, 0]",
            r"line 11: vehicles\[0\].goal: 3800 m outside the fence",
        ),
        ("goal: [500, 0]", "goal: [500]", r"line 11: vehicles\[0\].goal: write a position"),
        ("goal: [500, 0]", "goal: {lat: 1, long: 2}", "line 11: .* Did you mean lon"),
        ("15.1", "60", "line 5: airframe.max_turn_rate_dps: .* bank.* Use 22.8 or less"),
        ("[1200, 900], [-1500, 900]", "[-1500, 900], [1200, 900]", "line 9: .* crosses"),
        ("version: 1", "version: 2", "line 2: version: .* newer"),
        ("name: P2", "name: p1", "line 19: .* used twice"),
        ("    speed_mps: 11\n", "", "line 13: .*speed_mps: patrol needs this key"),
        ("  - name: P1", "\t- name: P1", "line 13, column 1: not valid YAML"),
        ("threats:", BOMB + "threats:", "more than 200,000 values"),
        ("threats:", "x: " + "[" * 100_000 + "\nthreats:", "nested more than 16|not valid YAML"),
        ("threats:", "x: &x [*x]\nthreats:", "no whole anchor"),
        ("threats:", "#" * (3 << 20) + "\nthreats:", "larger than the limit"),
        ("name: gauntlet-single", 'name: "\\e[31m"', "line 3: name"),
        (TEXT, "", "not a mission"),
        (
            "[[-50, -200], [-50, 200]]",
            "[[-35.365, 149.1647], [-35.3615, 149.1647]]",
            r"line 15: threats\[0\].path\[0\]: .*degrees. Write {lat: -35.365, lon: 149.1647}",
        ),
        ("goal: [500, 0]", "goal: [149.1701, -35.3632]", "Write {lat: -35.3632, lon: 149.1701}"),
        ("goal: [500, 0]", "goal: {lat: 35.36, lon: 149.17}", "7,8.. km from the origin.* minus"),
        ("lat: -35.363261, lon: 149.165230", "lat: 149.2, lon: -35.4", "origin.lat: .*swapped"),
        (
            "altitude_m: 100}",
            "altitude_m: 260}\nsafety: {max_altitude_m: 120}",
            "260 m is not under safety.max_altitude_m, 120 m.* 260 ft is 79 m",
        ),
        (
            "threats:",
            "keep_out: [{centre: [500, 9], radius_m: 10}]\nthreats:",
            r"goal: inside keep_out\[0\]",
        ),
        ("threats:", "keep_out: [{centre: [0, 0]}]\nthreats:", r"line 12: keep_out\[0\]: write {"),
        ("threats:", "keep_out: [{centr: [0, 0]}]\nthreats:", "Did you mean centre"),
        ("threats:", "keep_out: [[[0, 0], [9, 9], [9, 0], [0, 9]]]\nthreats:", "edge crosses"),
        ("threats:", "keep_out: [[[0, 0], [1, 1], [2, 2]]]\nthreats:", "in one line"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_gets_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=message) as caught:
        load(tmp_path, TEXT.replace(old, new, 1))
    assert "m.yaml" in str(caught.value) and "\n" not in str(caught.value)


def test_keep_outs_as_people_write_them(tmp_path):
    square = "[0, 100], [10, 100], [10, 110], [0, 110]"
    shapes = (
        f"[{square}]",
        f"{{name: pits, polygon: [{square.replace('1', '2')}, [0, 200]]}}",
        "{center: {lat: -35.366, lon: 149.165}, radius_m: 10}",
        "{centre: [0, 900], radius_m: 20}",
    )
    mission = load(tmp_path, f"{TEXT}keep_out: [{', '.join(shapes)}]\nhome: [5, 5]")
    lost_m2 = 100 + 400 + 3.1416 * (100 + 400 / 2)
    assert 2700 * 1800 - mission.airspace.region.area == pytest.approx(lost_m2, rel=0.005)
    assert load(tmp_path, mission_text(mission)) == mission


def test_teammates_must_be_apart_in_height():
    with pytest.raises(BadInput, match="20 m or more from that of primary"):
        load_mission("gauntlet-team", {"vehicles.escort.altitude_m": 110})


JUNK = [
    "",
    "~",
    "[]",
    "{}",
    "-1",
    "0",
    "1e400",
    "x",
    "[[]]",
    "{a: 1}",
    "[0, 0]",
    "true",
    "*a",
    "!!x y",
]
VALUES = list(re.finditer(r"(?<=: )(\[\[.*\]\]|\[.*?\]|\{.*\}|[^,}\n]+)|-?\d+", TEXT))


@given(st.sampled_from(VALUES), st.sampled_from(JUNK))
def test_any_wrong_value_gives_a_mission_or_a_message(tmp_path_factory, place, junk):
    text = TEXT[: place.start()] + junk + TEXT[place.end() :]
    try:
        assert load(tmp_path_factory.getbasetemp(), text).version == 1
    except BadInput as error:
        assert "m.yaml" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,east_m,north_m\n0,1.5,-2\n10,3,4\n",
        'sep=;\r\nMy track\r\n\r\n"Time (s)";"East (m)";"North (m)";\r\n'
        "0;1,5;\u22122;\r\n;;;\r\n1e1;3;4;\r\n",
        "time_s;east_m;north_m\n0.000;1.500;-2.000\n10.000;3.000;4.000\n",
        "north\tnote\teast\tt\n4\tlast\t3\t10\n-2\t\t1.5\t0\n",
    ],
)
def test_tracks_as_spreadsheets_save_them(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-16", newline="")
    mission = load_mission("paper-single", {"threats": [threat(behaviour="track", track="t.csv")]})
    assert mission.threats[0].track == ((0, 1.5, -2), (10, 3, 4))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('0,"1,500",0\n1,2,3', "line 2, east_m: 1,500 is ambiguous"),
        ("0,1,5,2\n1,2,3", "line 2: more cells"),
        ("0,1,2\n1,nan,3", "line 3, east_m: 'nan' is not a number"),
        ("0,1,2\n0,2,3", "line 3: a second position"),
        ("0,1,2", "at least two rows"),
    ],
)
def test_bad_tracks(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text(f"time_s,east_m,north_m\n{rows}\n")
    with pytest.raises(BadInput, match=message):
        read_tracks(tmp_path / "t.csv", FRAME)


@pytest.mark.parametrize(
    "text", ["t;x;y\n0;0,5;0\n1;1.200;0", "t;x;y\n0;5;0\n1;1.200;0", "t|x|y\n0|0,5|0\n1|1.200|0"]
)
def test_a_point_that_may_mark_thousands_is_refused(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(BadInput, match=r"line 3, east_m: 1\.200 is ambiguous.*1200 or 1\.2"):
        read_tracks(tmp_path / "t.csv", FRAME)


def test_only_an_elevation_that_is_a_guess_is_noted():
    assert not load_mission("gauntlet-single").elevation_note
    assert "taken to be 584 m" in load_mission("gauntlet-single", {"origin.lat": 47}).elevation_note
    given = {"origin.lat": 47, "origin.elevation_m": 400}
    assert not load_mission("gauntlet-single", given).elevation_note


def test_a_track_may_be_in_degrees_that_are_on_the_earth(tmp_path):
    path, frame = tmp_path / "t.csv", LocalFrame(47, 8)
    path.write_text("time_s,lat,lon\n0,47,8\n10,47.001,8\n")
    assert read_tracks(path, frame)[""][1] == pytest.approx((10, 0, 111.2), abs=0.1)
    path.write_text("time_s,lat,lon\n0,47,8\n10,470,8\n")
    with pytest.raises(BadInput, match="is no place"):
        read_tracks(path, frame)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#WERT!", "#¡REF!", "#####"])
def test_a_failed_formula_in_a_track_is_no_comment(tmp_path, cell):
    (path := tmp_path / "a.csv").write_text(f"t,x,y\n# a, b\n#3,1,1\n{cell},0,0\n1,1,1\n2,2,2\n")
    with pytest.raises(BadInput, match=r"line 4, time_s: .* is not a number"):
        read_tracks(path, load_mission("paper-single").frame)


def test_a_mission_can_be_changed_as_an_object():
    mission = load_mission("paper-single")
    assert load_mission(mission) is mission
    assert load_mission(mission, {"seed": 3}) == load_mission("paper-single", {"seed": 3})
