"""`new`: from a fence and an aircraft to a mission that flies."""

import json
import re
import time

import pytest
import shapely

from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import BadInput, CannotFly, load_mission
from ctaa_hil.mission.files import changed, mission_text
from ctaa_hil.planning.inputs import Sources, gather
from ctaa_hil.planning.new_mission import new_mission
from tests.support.bench import Bench
from tests.support.field import Field
from tests.support.processes import ROOT, Commands
from tests.support.profiles import sound_aircraft
from tests.support.setups import INCLUSION, KEEP_OUT_CIRCLE, box
from tests.support.small_fields import allowed_region, plan_text

pytestmark = pytest.mark.whole

CLUB_PLAN = ROOT / "examples/club.plan"
FRAME = LocalFrame(40.07, -105.23)
WING = {"AIRSPEED_MIN": 9, "AIRSPEED_CRUISE": 12, "ROLL_LIMIT_DEG": 45, "ARSPD_USE": 0}
WING |= {"WP_LOITER_RAD": -100, "TKOFF_DIST": 100}


def made(folder, fence_m, kind="plane", parameters=WING, pattern="gauntlet-single", **limits):
    values = sound_aircraft(kind, {"FENCE_ENABLE": 0} | parameters).parameters.values
    (folder / "own.param").write_text("".join(f"{k},{v}\n" for k, v in values.items()))
    (folder / "field.plan").write_text(plan_text(FRAME, fence_m))
    sources = Sources(folder / "field.plan", (), folder / "own.param", home_deg=limits.get("home"))
    inputs = gather("made", load_mission(pattern), sources, print)
    return new_mission(
        inputs.with_limits(limits.get("ceiling"), limits.get("wind"), limits.get("elevation"))
    )


def assert_flies_inside(mission, backend):
    with Bench(mission, backend) as bench:
        result = bench.fly()
        assert result["valid"], result
        bench.run_for(120)
    for tap in bench.taps:
        assert allowed_region(mission).contains(
            shapely.LineString([p[1:3] for p in tap.positions()])
        )
    return bench


@pytest.mark.parametrize("from_deg", [0, 90, 180, 270])
def test_a_plane_flies_in_the_clubs_field_clear_of_the_pits(backend, from_deg, club):
    bench = assert_flies_inside(load_mission(club, {"wind.from_deg": from_deg}), backend)
    on_ground = bench.tap.at(bench.tap.entered_s("TAKEOFF"))
    assert bench.mission.frame.to_global(*on_ground[1:3]) == pytest.approx(
        (52.779, -0.712), abs=3e-5
    )
    assert on_ground.altitude_msl_m == pytest.approx(130, abs=1)


@pytest.fixture(scope="module")
def club(tmp_path_factory):
    folder = tmp_path_factory.mktemp("club")
    fence = ("--fence", CLUB_PLAN)
    said = Commands(folder).run("new", *fence, "--wind", 5, "--out", folder / "club.yaml").out
    assert "391,5" in said and "turn radii long" in said and "The paper's is 12.0" in said
    return folder / "club.yaml"


def test_the_mission_is_short_commented_drawn_and_passes_check(cli, club):
    lines = club.read_text().splitlines()
    assert 5 < sum(line.startswith("#") for line in lines) < len(lines) < 45
    assert club.with_suffix(".png").stat().st_size > 20_000
    assert cli.run("check", club, "--json").json["airspace_m2"] == pytest.approx(391_593, rel=1e-3)
    assert "left as it is" in cli.run("new", "--fence", CLUB_PLAN, "--out", club, status=2).err


def test_with_room_to_spare_it_keeps_the_patterns_proportions(tmp_path):
    new = made(tmp_path, box(-900, -900, 900, 900))
    frame, (own,), first = new.mission.airframe, new.mission.vehicles, new.mission.threats[0]
    length_m = abs(own.waypoints_m[1] - own.waypoints_m[0])
    assert frame.speed_mps == 12  # with no airspeed sensor, it holds no other
    assert length_m / frame.turn_radius_m == pytest.approx(12, rel=0.01)
    assert (first.zone.range_m / length_m, first.speed_mps) == pytest.approx((0.3, 6), rel=0.01)
    across = (complex(*first.path[0]) - own.waypoints_m[0]) / (
        own.waypoints_m[1] - own.waypoints_m[0]
    )
    assert across == pytest.approx(0.45 - 0.2j)
    assert "keep their proportions" in " ".join(new.choices)


def test_in_a_short_field_it_says_how_the_course_departs(tmp_path):
    new = made(tmp_path, box(0, 0, 620, 380), wind=5)
    (radii,) = re.findall(r"it is ([\d.]+) turn radii", " ".join(new.choices))
    assert 4 <= float(radii) < 10 and "times as wide" in " ".join(new.choices)


def test_with_a_sensor_it_flies_faster_in_more_wind(tmp_path):
    sensed = WING | {"ARSPD_USE": 1}
    speeds_mps = [
        made(
            tmp_path, box(0, 0, 2000, 2000), parameters=sensed, wind=each
        ).mission.airframe.speed_mps
        for each in (0, 8)
    ]
    assert speeds_mps == [WING["AIRSPEED_CRUISE"], 20]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "side_m"), [("plane", 1200), ("copter", 300), ("quadplane", 1500)]
)
def test_a_team_fits_under_the_ceiling_and_flies(tmp_path, kind, side_m):
    mission = made(tmp_path, box(0, 0, side_m, side_m), kind, {}, "gauntlet-team", wind=4).mission
    primary_m, escort_m, decoy_m = (each.altitude_m for each in mission.vehicles)
    assert mission.airframe.kind == kind and 120 > escort_m > primary_m + 20 > decoy_m + 40
    assert_flies_inside(mission, "builtin")


def test_a_ceiling_above_the_sea_needs_the_elevation(tmp_path):
    own = WING | {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 200, "FENCE_ALT_MAX_TP": 0}
    mission = made(tmp_path, box(0, 0, 900, 900), parameters=own, elevation=130).mission
    assert (mission.safety.max_altitude_m, mission.vehicles[0].altitude_m) == (70, 50)
    with pytest.raises(BadInput, match=r"FENCE_ALT_MAX_TP .* Add --elevation"):
        made(tmp_path, box(0, 0, 900, 900), parameters=own)


def test_a_planned_home_in_the_pits_is_kept_and_one_outside_the_fence_is_not(tmp_path):
    plan = json.loads(plan_text(FRAME, box(0, 0, 900, 900), [((100, 100), 30)]))
    for home_m, is_kept in (((100.0, 100.0), True), ((-50.0, 100.0), False)):
        plan["mission"] = {"plannedHomePosition": [*FRAME.to_global(*home_m), 130]}
        (tmp_path / "f.plan").write_text(json.dumps(plan))
        inputs = gather("x", load_mission("gauntlet-single"), Sources(tmp_path / "f.plan"), print)
        assert bool(inputs.home_deg) == (inputs.elevation_m == 130) == is_kept
        assert ("give --home" in "".join(inputs.field.notes)) != is_kept


def test_it_says_what_it_did_not_keep_of_the_pattern(cli, club):
    changes = ("--set", "airframe.speed_mps=13", "--set", "seed=4", "--set", "after=return")
    done = cli.run("new", club, "--fence", CLUB_PLAN, *changes, "--out", "again.yaml")
    assert re.findall(r"changed (\S+) again", done.err) == ["airframe.speed_mps"]
    assert "those of club are not carried over" in done.out
    blocked = cli.run("new", "--fence", CLUB_PLAN, "--out", "again.yaml/x.yaml", status=2)
    assert "again.yaml: a file is in the way" in blocked.err


def test_it_keeps_inside_the_aircrafts_own_fence(tmp_path):
    own = WING | {"FENCE_ENABLE": 1, "FENCE_TYPE": 3, "FENCE_RADIUS": 400, "FENCE_ALT_MAX": 80}
    home = FRAME.to_global(500.0, 500.0)
    mission = made(tmp_path, box(0, 0, 3000, 3000), parameters=own, home=home).mission
    assert mission.vehicles[0].altitude_m == 60
    assert max(abs(each - complex(*mission.home)) for each in mission.vehicles[0].waypoints_m) < 350


@pytest.mark.parametrize(
    ("fence_m", "wind_mps", "lack"),
    [
        (
            box(0, 0, 900, 280),
            3,
            r"hold needs 3\d\d m across where the field has 280 m, so \d+ m are",
        ),
        (box(0, 0, 900, 900), 9, "too slow for a wind of 9 m/s"),
    ],
)
def test_what_it_says_would_fit_does_fit(tmp_path, fence_m, wind_mps, lack):
    with pytest.raises(CannotFly, match=lack) as caught:
        made(tmp_path, fence_m, wind=wind_mps)
    for mend in str(caught.value).partition("What would fit: ")[2].split("; or "):
        wind = re.search(r"--wind (\d+)", mend)
        radius = {name: float(m) for name, m in re.findall(r"(WP_LOITER_RAD) (-?\d+)", mend)}
        assert wind or radius
        assert made(
            tmp_path, fence_m, parameters=WING | radius, wind=int(wind[1]) if wind else wind_mps
        )


def test_the_room_that_is_missing_is_the_room_that_it_takes(tmp_path):
    with pytest.raises(CannotFly) as caught:
        made(tmp_path, box(0, 0, 30, 14), "copter", {})
    more_m = int(re.search(r"need (\d+) m more room on every side", str(caught.value))[1])
    assert made(tmp_path, box(-more_m - 1, -more_m - 1, 31 + more_m, 15 + more_m), "copter", {})


def test_a_ceiling_that_is_too_low_and_a_home_that_is_elsewhere(tmp_path):
    with pytest.raises(CannotFly, match="need a ceiling of 92 m, and it is 60 m"):
        made(tmp_path, box(0, 0, 900, 900), pattern="gauntlet-team", ceiling=60)
    with pytest.raises(BadInput, match=r"km from the field.*minus sign"):
        made(tmp_path, box(0, 0, 900, 900), home=(40.07, 105.23))


def test_it_reads_the_field_and_the_limits_from_the_aircraft(cli, tmp_path, backend):
    mission = load_mission("gauntlet-copter")
    with Field(mission, backend, tmp_path, {"WPNAV_SPEED": 300, "FENCE_TYPE": 4}) as at:
        upload = at.upload_fence(
            (INCLUSION, box(-50, -50, 250, 150)), (KEEP_OUT_CIRCLE, (90, 0), 10)
        )
        at.run_until(lambda: next(upload, True))
        at.run_for(35)
        at.each_step = lambda: time.sleep(0.005)
        process = cli.start("new", *at.listen(), "--out", "m.yaml", "--json")
        at.run_until(lambda: process.poll() is not None, 2000)
        assert at.tap.commanding() == []
    assert process.finish(0).json["airspace_m2"] == pytest.approx(60_000 - 314, rel=0.002)
    new = load_mission(tmp_path / "m.yaml")
    assert (new.airframe.kind, new.airframe.speed_mps, new.origin.elevation_m) == ("copter", 3, 584)
    assert new.frame.to_global(*new.home) == pytest.approx((-35.363261, 149.16523), abs=2e-5)
    assert "3 m/s, and WP" in cli.run("check", "m.yaml", "--params", "m.param").out


def test_the_patterns_floor_is_kept_and_a_home_outside_is_named(tmp_path):
    (tmp_path / "high.yaml").write_text(
        mission_text(load_mission("gauntlet-single", {"safety.min_altitude_m": 60}))
    )
    outside = FRAME.to_global(-30.0, 400.0)
    new = made(tmp_path, box(0, 0, 1200, 1200), pattern=tmp_path / "high.yaml", home=outside)
    assert new.mission.safety.min_altitude_m == 60 and "take off by hand" in new.choices[-1]
    assert_flies_inside(changed(new.mission, {"home": None}), "builtin")


def test_it_asks_about_an_approved_square_inside_a_farm(cli):
    new = ("new", "gauntlet-copter", "--fence", ROOT / "tests/data/approved-in-farm.kml")
    assert "with --area" in cli.run(*new, "--out", "asked.yaml", status=2).err


def test_it_keeps_a_margin_above_the_stall_and_says_so(cli):
    own = ("--params", ROOT / "tests/data/cruise-near-stall.param")
    said = " ".join(cli.run("new", "--fence", CLUB_PLAN, *own, "--out", "m.yaml").out.split())
    assert load_mission("m.yaml").airframe.speed_mps >= 15 and "Speed: raised from" in said


def test_it_says_that_it_slowed_a_fast_plane_and_what_it_assumes(tmp_path):
    fast = WING | {"ARSPD_USE": 1, "AIRSPEED_CRUISE": 22, "WP_LOITER_RAD": 60}
    new = made(tmp_path, box(0, 0, 620, 390), parameters=fast)
    said = " ".join(new.choices)
    assert f"lowered from 22 to {new.mission.airframe.speed_mps:g} m/s" in said
    assert "level ground is assumed" in said and "taken to be 584 m" in said
