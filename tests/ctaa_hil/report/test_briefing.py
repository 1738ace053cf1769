"""The briefing, and the fence that is exported for a board."""

import math
import random
import re

import pytest
import shapely

from autopilot_bridge.messages import text_of
from ctaa_hil import load_mission
from ctaa_hil.mission.files import mission_text
from ctaa_hil.mission.formats.fences.field import flying_field
from ctaa_hil.mission.formats.fences.read import read_fence_file
from ctaa_hil.report.board_fence import fence_for_board
from ctaa_hil.report.calls import MORE, routine_calls, urgent_calls
from ctaa_hil.run.announcements import Alert, AnnouncedRun
from ctaa_hil.run.events import Effect, Event
from tests.support.browser import fits_the_window
from tests.support.field import Field
from tests.support.processes import ROOT
from tests.support.setups import INCLUSION, KEEP_OUT, KEEP_OUT_CIRCLE

CARD = """
version: 1
runs:
  - {name: "<b>low</b>", law: csbez, set: {vehicles.0.altitude_m: 80}}
  - {name: windy, law: predictive, set: {wind.speed_mps: 6}}
"""


def test_the_page_has_the_map_heights_runs_calls_and_warnings(cli, open_page, tmp_path):
    (tmp_path / "card.yaml").write_text(CARD)
    (tmp_path / "own.param").write_text(
        (ROOT / "examples/wing.param").read_text() + "ADSB_TYPE,1\n"
    )
    command = ("export", "gauntlet-single", "--format", "briefing", "--card", "card.yaml")
    name = "name=<script>alert(1)</script> {css}"
    cli.run(*command, "--params", "own.param", "--set", name, "--repeats", 2, "--out", "day")
    page = open_page(tmp_path / "day/briefing.html", {"width": 720, "height": 1000})
    text = page.inner_text("body")
    assert page.title() == "Briefing: <script>alert(1)</script> {css}" and fits_the_window(page)
    assert page.locator("img").evaluate("image => image.naturalWidth") > 1000
    assert re.search(r"primary\s+1\s+80, 100 m\s+40, 50 m\s+150 m", text)
    assert re.search(r"3\s+<b>low</b>\s+csbez.*altitude_m = 80", text) and "4\twindy" in text
    assert "ADSB_TYPE is 1" in text and "CTAA TAKE OVER" in text and "not measured" in text
    assert page.pdf(format="A4").count(b"/Type /Page\n") <= 4
    assert "in the way" in cli.run(*command, "--out", "day", status=2).err


def test_a_no_go_heads_the_page_and_no_file_is_itself_a_warning(cli, tmp_path):
    command = ("export", "gauntlet-single", "--format", "briefing")
    (tmp_path / "slow.param").write_text("AIRSPEED_MIN,9\nAIRSPEED_MAX,18\n")
    cli.run(*command, "--params", "slow.param", "--out", "a")
    cli.run(*command, "--out", "b")
    first, second = ((tmp_path / each / "briefing.html").read_text() for each in "ab")
    assert "NO-GO. See" in first and "NO-GO" not in second and "was not checked" in second
    other = ("export", "gauntlet-single", "--format", "kml", "--law", "csbez", "--out", "c")
    assert "only for --format briefing" in cli.run(*other, status=2).err


def test_every_event_that_the_pilot_is_told_is_listed():
    listed = {
        cause
        for call in urgent_calls("LOITER")
        for cause in call.causes or [call.text.partition(": ")[2]]
    }
    unsaid = (Effect.RECORD, Effect.ENGAGE, Effect.RESET)
    assert {event.text for event in Event if event.effect not in unsaid} <= listed


def test_a_warning_that_comes_after_we_have_let_go_does_not_say_that_we_steer():
    said = Alert("no room for RTL, fly it home").text
    first = next(c for c in urgent_calls("LOITER") if said.startswith(c.text.partition(MORE)[0]))
    assert first.action.startswith("Nothing is steering it")


@pytest.mark.whole
def test_every_text_of_a_flight_is_one_of_the_calls(tmp_path):
    def pilot():
        at.select("GUIDED")
        yield from at.take_off_and_engage()
        yield from at.until(lambda: at.tap.said("mission started"))
        at.select("LOITER")
        yield from at.wait(3)
        at.select("GUIDED")

    with Field(load_mission("gauntlet-single"), "builtin", tmp_path) as at:
        at.script(pilot())
        at.fly()
    calls = urgent_calls("LOITER") + routine_calls(AnnouncedRun(1, 1, "csbez"))
    starts = tuple(call.text.partition(MORE)[0] for call in calls)
    said = {text_of(each.text) for each in at.tap.fields_sent("STATUSTEXT")}
    assert len(said) > 8 and [text for text in said if not text.startswith(starts)] == []


def ring(count, radius_m, centre=(0, 0), chance=None):
    radii_m = [radius_m * (chance.uniform(0.85, 1) if chance else 1) for _ in range(count)]
    return [
        (
            centre[0] + r * math.cos(math.tau * n / count),
            centre[1] + r * math.sin(math.tau * n / count),
        )
        for n, r in enumerate(radii_m)
    ]


def ragged_mission(seed):
    chance = random.Random(seed)
    keep_outs = [
        ring(chance.randint(3, 30), 90, (chance.uniform(-500, 900), y), chance)[
            :: chance.choice([1, -1])
        ]
        for y in chance.sample([-750, -500, 600, 850, 3000], chance.randint(0, 4))
    ]
    fence = ring(chance.randint(55, 200), 1500, chance=chance)[:: chance.choice([1, -1])]
    return load_mission("gauntlet-single", {"fence": fence, "keep_out": keep_outs})


def stored_bytes(mission):
    polygons = [mission.fence, *(each.polygon for each in mission.keep_out if each.polygon)]
    circles = len(mission.keep_out) + 1 - len(polygons)
    return 4 + 9 + sum(2 + 8 * len(each) for each in polygons) + 13 * circles


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("items", [38, 52])
def test_a_fence_is_cut_down_to_the_board_and_never_grows(seed, items):
    mission = ragged_mission(seed)
    smaller, remark = fence_for_board(mission, items)
    assert stored_bytes(smaller) <= 8 * items < stored_bytes(mission) and "cut down" in remark
    before, after = mission.airspace.region, smaller.airspace.region
    assert before.buffer(1e-3).covers(after) and after.area > 0.85 * before.area


def test_a_fence_that_fits_is_left_and_one_that_cannot_is_said_not_to():
    mission = load_mission("gauntlet-single")
    assert fence_for_board(mission, 38) == (mission, "")
    masts = [{"centre": (40 * n, 800), "radius_m": 5} for n in range(-20, 20)]
    crowded = load_mission("gauntlet-single", {"keep_out": masts})
    assert fence_for_board(crowded, 52).mission == crowded
    assert "DOES NOT FIT" in fence_for_board(crowded, 52).remark
    tight = load_mission("gauntlet-single", {"fence": ring(64, 900)})
    assert "DOES NOT FIT" in fence_for_board(tight, 6).remark


def test_a_circular_field_is_exported_to_fit(cli, tmp_path):
    mission = load_mission("gauntlet-single", {"fence": ring(64, 1200)})
    (tmp_path / "round.yaml").write_text(mission_text(mission))
    export = ("export", "round.yaml", "--format", "waypoints", "--out")
    assert "cut down, by 0." in cli.run(*export, "small").err
    assert "warning" not in cli.run(*export, "large", "--fence-items", 84).err
    rows = [
        len((tmp_path / each / "fence.txt").read_text().splitlines()) - 1
        for each in ("small", "large")
    ]
    assert rows == [51, 65]
    field = flying_field(read_fence_file(tmp_path / "small/fence.txt"), [], None)
    places_m = [mission.frame.to_local(*field.frame.to_global(*each)) for each in field.fence]
    assert mission.airspace.region.buffer(0.05).covers(shapely.Polygon(places_m))


@pytest.mark.ardupilot
@pytest.mark.parametrize(("kind", "items"), [("gauntlet-single", 84), ("gauntlet-copter", 70)])
def test_ardupilot_takes_a_fence_that_is_cut_to_its_size(tmp_path, kind, items):
    shapes = {
        "fence": ring(120, 1500),
        "keep_out": [ring(9, 50, (0, 900)), {"centre": (0, -900), "radius_m": 9}],
    }
    smaller = fence_for_board(load_mission(kind, shapes), items).mission
    upload = [(INCLUSION, smaller.fence)] + [
        (KEEP_OUT, each.polygon) if each.polygon else (KEEP_OUT_CIRCLE, each.centre, each.radius_m)
        for each in smaller.keep_out
    ]
    with Field(smaller, "ardupilot", tmp_path) as at:
        steps = at.upload_fence((5000, (0, 0), 0), *upload)
        at.run_until(lambda: next(steps, True))
        assert [each.type for each in at.ground_station_heard("MISSION_ACK")] == [0]
