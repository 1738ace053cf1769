"""`check` at a desk."""

import re

import pytest

from tests.support.logs import DATA
from tests.support.profiles import sound_aircraft

LEVELS = ("GO", "WARN", "NO-GO")


def save(folder, kind, parameters=(), padding=600):
    values = sound_aircraft(kind, parameters).parameters.values
    values |= {f"OTHER_{n}": 0 for n in range(padding)}
    (folder / "own.param").write_text("".join(f"{k},{v}\n" for k, v in values.items()))
    return "--params", "own.param"


def test_a_file_gives_a_list_and_says_what_it_cannot_know(cli, tmp_path):
    lines = cli.run("check", "gauntlet-single", *save(tmp_path, "plane")).out.splitlines()
    assert all(line.split()[0] in LEVELS for line in lines) and lines[-1] == "GO"
    doubts = [line.split("primary  ")[1].split(":")[0] for line in lines if line.startswith("WARN")]
    assert doubts == ["firmware", "onboard fence", "fence area", "way home", "not known"]


def test_json_has_every_line_and_a_no_go_is_status_3(cli, tmp_path):
    params = save(tmp_path, "plane", {"RTL_ALTITUDE": 100, "GUIDED_P": None})
    found = cli.run("check", "gauntlet-team", *params, "--json", status=3).json
    assert (found["format"], found["go"], found["airspace_m2"]) == (1, False, 2700 * 1800)
    assert all(
        set(each) == {"vehicle", "item", "level", "finding", "remedy"} for each in found["checks"]
    )
    refused = [
        (each["vehicle"], each["item"]) for each in found["checks"] if each["level"] == "NO-GO"
    ]
    assert refused == [("escort", "RTL height"), ("decoy", "RTL height")]
    alone = cli.run("check", "gauntlet-team", *params, "--as", "decoy", status=3).out
    assert "NO-GO  decoy  RTL height" in alone and "SYSID_THISMAV is 1" in alone


@pytest.mark.parametrize(("padding", "level"), [(600, "NO-GO"), (0, "WARN ")])
def test_only_a_whole_file_shows_that_a_board_lacks_something(cli, tmp_path, padding, level):
    params = save(tmp_path, "plane", {"GUIDED_P": None}, padding)
    heading = ("--set", "guidance.channel=heading")
    out = cli.run("check", "gauntlet-single", *params, *heading, status=3 * bool(padding)).out
    assert f"{level}  primary  heading channel" in out


@pytest.mark.parametrize(
    ("parameters", "item"),
    [
        ({"FENCE_TYPE": 6, "FENCE_RADIUS": 900}, "fence area"),
        ({"FENCE_TYPE": 7, "FENCE_RADIUS": 900, "FENCE_ALT_MAX": 999}, "fence area"),
        ({"FENCE_TYPE": 1, "FENCE_ALT_MAX": 200, "FENCE_ALT_MAX_TP": 0}, "fence heights"),
    ],
)
def test_the_missions_home_and_elevation_show_a_no_go_at_a_desk(cli, tmp_path, parameters, item):
    place = ("--set", "home=[-500, 0]", "--set", "origin.elevation_m=130")
    params = save(tmp_path, "plane", parameters)
    assert (
        f"NO-GO  primary  {item}"
        in cli.run("check", "gauntlet-single", *params, *place, status=3).out
    )


def test_check_and_fly_give_one_answer_on_a_copters_turn(cli):
    tight = (DATA / "paddock.yaml",)
    warning = cli.run("check", *tight).out.splitlines()[-1]
    refusal = cli.run("fly", *tight, "--sitl", "builtin", status=3).err
    assert "WPNAV_ACCEL" in warning and warning.partition("q2: ")[2] in refusal
    slower = (*tight, "--set", "airframe.max_turn_rate_dps=28")
    assert "refuse" not in cli.run("check", *slower).out
    assert cli.run("fly", *slower, "--sitl", "builtin", "--no-report", "--json").json["valid"]


def test_it_knows_what_wind_does_to_a_turn(cli):
    calm = cli.run("check", DATA / "club.yaml").out
    windy = cli.run("check", DATA / "club.yaml", "--set", "wind.speed_mps=7").out
    # 23 m/s over the ground, at 0.75 g tan 50 degrees.
    assert "downwind" not in calm and "grows from 29 m to 60 m" in windy
    refused = cli.run("check", DATA / "club.yaml", "--set", "wind.speed_mps=14", status=2).err
    assert "to line up" in refused and "103 m downwind" in refused


def test_the_picture_has_what_a_safety_officer_asks_for(cli, tmp_path):
    pits = "keep_out=[{name: '<b>pits $x$', centre: [100, -150], radius_m: 30}]"
    named = ("--set", pits, "--set", "home=[0, 20]", "--set", "origin.elevation_m=130")
    cli.run("check", DATA / "club.yaml", *named, "--draw", "club.svg")
    words = " ".join(re.findall("<!-- (.*?) -->", (tmp_path / "club.svg").read_text()))
    shown = "fence|keep-out|pits $x$|home|take-off|line-up|course|hold after|RTL from|RTL at home"
    facts = "52.779000, -0.712000|Elevation 130 m|ceiling 120 m, floor 40 m|foamy 80 m"
    assert [each for each in f"{shown}|{facts}".split("|") if each not in words] == []
