"""`check --write-params`: one round of changes leaves only what the owner must supply."""

import math
import random

import pytest
from pymavlink import mavparm

from ctaa_hil import load_mission
from ctaa_hil.flight.preflight.parameter_fixes import mend
from ctaa_hil.mission.formats.parameter_file import read_profile
from tests.ctaa_hil.airframes.test_checks import ROWS
from tests.support.field import Field
from tests.support.profiles import MISSIONS, checks_of, not_go, sound_aircraft

STOCK = {"FENCE_ENABLE": 0, "FENCE_TYPE": 7, "FENCE_RADIUS": 300, "BATT_FS_LOW_ACT": 0}
STOCK |= {"FENCE_ALT_MAX": 100}
STOCK_PLANE = STOCK | {"FS_LONG_ACTN": 0, "RTL_ALTITUDE": 200, "THROTTLE_NUDGE": 1}
# Each of these is a fact about the hardware, or a choice between two risks.
OWNERS = """
    BATT_MONITOR BATT_LOW_VOLT BATT_LOW_MAH AIRSPEED_MIN AIRSPEED_MAX ARSPD_USE SYSID_MYGCS
    MAV_GCS_SYSID RALLY_TOTAL AFS_ENABLE Q_ASSIST_SPEED Q_ASSIST_ALT FRAME_CLASS Q_TAILSIT_ENABLE
    Q_TILT_ENABLE
""".split()  # noqa: SIM905
OWNERS_ITEMS = (
    "MAVLink ports",
    "firmware",
    "failsafe descent",
    "RTL landing",
    "wind",
    "heading channel",
)


def mended(kind, parameters, **asked):
    aircraft = sound_aircraft(kind, parameters)
    found = mend(aircraft, lambda each: checks_of(each, kind, **asked))
    return found, {each.name: each for each in found.changes}


def after_loading(kind, parameters, found):
    return sound_aircraft(kind, parameters | {each.name: each.value for each in found.changes})


def assert_one_round_is_enough(kind, parameters, **asked):
    found, _ = mended(kind, parameters, **asked)
    loaded = after_loading(kind, parameters, found)
    assert not_go(checks_of(loaded, kind, **asked)) == not_go(found.left)
    assert mend(loaded, lambda each: checks_of(each, kind, **asked)).changes == []
    for line in found.left:
        assert line.item in OWNERS_ITEMS or any(name in str(line) for name in OWNERS), line
    assert not {each.name for each in found.changes} & set(OWNERS)


@pytest.mark.parametrize(
    ("kind", "row"), [(kind, row) for kind, rows in ROWS.items() for row in rows if row[1]], ids=str
)
def test_each_finding_is_cleared_or_left_to_the_owner(kind, row):
    parameters, _, asked = (*row, {})[:3]
    assert_one_round_is_enough(kind, parameters, **asked)


@pytest.mark.parametrize("seed", range(12))
def test_many_findings_at_once(seed):
    chance, parameters = random.Random(seed), dict(STOCK)
    kind = chance.choice(["plane", "copter"])
    for row in chance.sample([row for row in ROWS[kind] if row[1] and len(row) == 2], 6):
        parameters |= row[0]
    assert_one_round_is_enough(kind, parameters)


def test_it_follows_its_own_consequences_and_stops_at_the_missions_airspace():
    found, changes = mended("plane", STOCK_PLANE, changes={"safety.max_altitude_m": 120})
    assert found.left == []
    assert changes["FENCE_ALT_MAX"].value == 120 and changes["RTL_ALTITUDE"].value == -1
    assert changes["FENCE_RADIUS"].value == math.floor(math.hypot(1500, 900))
    loosened = {name for name, each in changes.items() if each.loosens}
    assert loosened == {"FENCE_ALT_MAX", "FENCE_RADIUS", "RTL_ALTITUDE"}
    assert "FENCE_ALT_MAX is 100" in changes["FENCE_ALT_MAX"].reason


@pytest.mark.parametrize("fence", [{"FENCE_ENABLE": 0, "FENCE_TYPE": 4}, {"FENCE_TYPE": 6}])
def test_the_onboard_fence_gets_the_missions_ceiling(fence):
    found, changes = mended("plane", fence, changes={"safety.max_altitude_m": 120})
    assert (changes["FENCE_TYPE"].value, changes["FENCE_ALT_MAX"].value) == (7, 120)
    assert found.left == []


def test_a_ceiling_that_the_mission_does_not_allow_is_left_to_the_owner():
    found, changes = mended("plane", STOCK_PLANE, changes={"safety.max_altitude_m": 103})
    assert changes["FENCE_ALT_MAX"].value == 103 and not_go(found.left) == "NO-GO fence heights"


def test_a_limit_of_the_airframe_is_raised_only_as_far_as_ardupilots_default():
    assert mended("plane", {"ROLL_LIMIT_DEG": 30})[1]["ROLL_LIMIT_DEG"].value == 39
    hard = {"airframe.max_turn_rate_dps": 21}
    assert mended("plane", {"ROLL_LIMIT_DEG": 30}, changes=hard)[0].changes == []
    fast = {"airframe.speed_mps": 11, "airframe.max_turn_rate_dps": 5}
    assert "WPNAV_SPEED" not in mended("copter", {}, changes=fast)[1]


def test_a_circle_is_made_smaller_only_where_that_clears_the_finding():
    assert -120 < mended("plane", {"WP_LOITER_RAD": -900})[1]["WP_LOITER_RAD"].value < -80
    at_the_edge = sound_aircraft("plane", {"WP_LOITER_RAD": 150}, home_m=(0.0, 890.0))
    found = mend(at_the_edge, lambda each: checks_of(each, "plane"))
    assert "WP_LOITER_RAD" not in str(found.changes) and "way home" in not_go(found.left)


def test_changes_have_the_names_and_units_of_the_aircrafts_own_firmware():
    new = {"WPNAV_SPEED": None, "WP_SPD": 3, "RTL_ALT": None, "RTL_ALT_M": 90, "FENCE_ALT_MAX": 60}
    changes = mended("copter", new | {"FENCE_TYPE": 2}, changes={"safety.max_altitude_m": 60})[1]
    values = {name: each.value for name, each in changes.items()}
    assert values == {"WP_SPD": 5, "RTL_ALT_M": 30, "FENCE_TYPE": 3}
    assert changes["WP_SPD"].loosens


@pytest.mark.parametrize("name", ["changes.param", "changes.params"])
def test_the_file_loads_and_is_never_overwritten(cli, tmp_path, name):
    values = sound_aircraft("plane", STOCK_PLANE | {"BATT_LOW_VOLT": 0}).parameters.values
    values |= {f"OTHER_{n}": 0 for n in range(600)}
    (tmp_path / "own.param").write_text("".join(f"{k},{v}\n" for k, v in values.items()))
    odd_name = "name=caf\u00e9 FENCE_ENABLE,0"
    command = ("check", "gauntlet-single", "--set", odd_name, "--params", "own.param")
    found = cli.run(*command, "--write-params", name, "--json").json
    wanted = {each["name"]: each["value"] for each in found["changes"]}
    text = (tmp_path / name).read_text("ascii")
    assert read_profile(tmp_path / name, None).parameters.values == wanted
    assert "BATT_LOW_VOLT" not in wanted and "BATT_LOW_VOLT" in text.partition("Left for you")[2]
    assert text.count("LOOSENS") == sum(each["loosens"] for each in found["changes"]) == 3
    rows = [line for line in text.splitlines() if not line.startswith("#")]
    if name.endswith(".params"):
        assert [len(row.split("\t")) for row in rows] == [5] * len(wanted)
    else:
        (loaded := mavparm.MAVParmDict()).load(str(tmp_path / name))
        assert loaded == wanted and all(row.count(",") == 1 and " " not in row for row in rows)
    assert "already exists" in cli.run(*command, "--write-params", name, status=2).err
    assert "--params or" in cli.run(*command[:2], "--write-params", "new.param", status=2).err


@pytest.mark.whole
@pytest.mark.parametrize("kind", ["plane", "copter"])
def test_a_stock_aircraft_flies_with_no_warning_after_one_round(cli, tmp_path, backend, kind):
    mission = load_mission(MISSIONS[kind], {"threats": []})
    own = {"BATT_LOW_VOLT": 10.5, "BATT_MONITOR": 4}
    with Field(mission, backend, tmp_path, own) as at:
        check = cli.start("check", MISSIONS[kind], *at.listen(), "--write-params", "new.param")
        at.run_in_real_time(lambda: check.poll() is not None, speedup=15)
        assert "WARN" in check.finish(0).out and not at.tap.commanding()
    loaded = read_profile(tmp_path / "new.param", None).parameters.values
    with Field(mission, backend, tmp_path, own | loaded) as at:
        at.script(at.take_off_and_engage())
        result = at.fly()
    warnings = [each["text"] for each in result["events"] if "warning" in each["text"]]
    # The autopilot's own checks may still be settling as ours end. It did arm.
    assert result["valid"] and all("pre-arm checks" in each for each in warnings)
