"""The live map shows only what it has heard: who has the aircraft, and how the day is going."""

import re
import shutil
import signal
import time

import pytest

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.live.folder import FolderSource
from ctaa_hil.live.scene import Scene
from ctaa_hil.mission.formats.card import MAX_RUNS
from ctaa_hil.records import CAPTURED, GOAL
from ctaa_hil.run import layout
from ctaa_hil.run.announcements import Countdown
from ctaa_hil.run.events import State
from ctaa_hil.run.pulse import Pulse, unpacked_pulse
from ctaa_hil.run.radio import Activity, Bulletin, Line, Standing
from tests.support.browser import (
    PHONE,
    assert_movable,
    every_size,
    fits_the_window,
    is_in_view,
    shown,
)
from tests.support.processes import eventually

GUIDED, LOITER, MANUAL = 15, 12, 0
PLANE = {"type": mavlink.MAV_TYPE_FIXED_WING, "autopilot": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA}
PLACE = {"lat": -353632610, "lon": 1491652300, "relative_alt": 90_000}


class Link:
    """A scene that hears an aircraft and its controller. Its time is both clocks'."""

    def __init__(self):
        self.scene, self.now_s, self.mode = Scene(load_mission("gauntlet-single")), 100.0, GUIDED
        self.wait(0.1)

    def hear(self, component, name, fields):
        for packet in Parser().feed(Encoder(1, component).encode(name, fields)):
            self.scene.hear(packet, self.now_s)

    def wait(self, for_s):
        self.now_s += for_s
        self.hear(1, "HEARTBEAT", PLANE | {"custom_mode": self.mode, "base_mode": 129})
        self.hear(1, "GPS_RAW_INT", {"fix_type": 3})
        self.hear(1, "GLOBAL_POSITION_INT", PLACE | {"time_boot_ms": round(self.now_s * 1000)})

    def say(self, *texts):
        for text in texts:
            self.hear(191, "STATUSTEXT", {"severity": 5, "text": f"CTAA {text}".encode()})

    def beat(self, state=State.ENGAGED, run=1, run_s=None):
        self.hear(191, "HEARTBEAT", {"custom_mode": Pulse(state, False, run, run_s).packed})

    def report(self, *lines, sortie_id=7, runs=1, count=None):
        lines = tuple(Line(*each) for each in lines)
        self.hear(
            191, *Bulletin(sortie_id, runs, count or len(lines), 1, Activity.FLYING, lines).message
        )

    @property
    def state(self):
        return self.scene.as_data(self.now_s, {})

    @property
    def card(self):
        return self.state["aircraft"][0]


@pytest.mark.parametrize("state", State)
@pytest.mark.parametrize(("run", "run_s"), [(1, None), (1, 0), (MAX_RUNS, 86_400)])
def test_a_pulse_fits_a_heartbeat(state, run, run_s):
    pulse = Pulse(state, run_s == 0, run, run_s)
    assert unpacked_pulse(pulse.packed) == pulse and 0 < pulse.packed < 2**32


def test_a_controller_that_falls_silent_is_an_alarm_within_3_s_and_one_lost_beat_is_not():
    link = Link()
    assert link.card["holder"] == "No controller has been heard" and not link.state["alarms"]
    link.say("engaged: GUIDED selected in the air", "mission started")
    link.beat(run_s=0)
    link.wait(2.1)
    assert (link.state["phase"], link.state["alarms"]) == ("running", [])
    assert (link.card["holder"], link.card["doing"]) == ("ctaa-hil has it", "flying the run")
    link.wait(0.5)
    link.hear(191, "HEARTBEAT", {})  # another program with the same id
    assert link.state["alarms"] == ["CONTROLLER SILENT for 2 s: primary"]
    assert (link.state["phase"], link.card["doing"], link.card["on_run"]) == ("silent", "", False)
    assert "not heard" in link.card["holder"] and link.state["ending"] is None
    link.beat(run_s=3)
    assert (link.state["phase"], link.state["alarms"]) == ("running", [])


def test_a_countdown_does_not_run_into_a_run_that_never_began():
    link = Link()
    link.say(Countdown.to(1.8e9, in_s=2).words)
    for phase in ("countdown", "countdown", "waiting"):
        link.wait(2)
        link.beat()
        assert link.state["phase"] == phase and not link.card["on_run"]


def test_joined_in_a_run_it_says_so_and_lost_texts_are_made_up_for():
    link = Link()
    link.beat(run=3, run_s=20)
    link.wait(1)
    assert [link.state[key] for key in ("phase", "run_s", "run_number")] == ["running", 21, 3]
    link.mode = LOITER
    link.wait(1)
    link.beat(State.STANDBY, run=3, run_s=22)
    assert link.card["holder"] == "The pilot or the autopilot has it" and not link.card["on_run"]


def test_a_sorties_results_are_listed_and_none_stands_under_another_name():
    link = Link()
    link.say(
        "run 1 of 2: direct", "run 1 is named calm", "mission started", "run 1: captured by P1"
    )
    link.report((1, 1, Standing.VALID, CAPTURED, 1), runs=2)
    assert link.card["outcome"] == "run 1: captured by P1" and link.state["run_name"] == "calm"
    link.say("run 2 of 2: csbez")
    assert link.card["outcome"] == link.state["run_name"] == ""
    link.say("mission started", "run 2: goal", "run 2: not valid", "run 2 of 2: csbez")
    assert link.card["outcome"] == ""
    link.say("mission started", "run 2: goal")
    link.report((3, 2, Standing.VALID, GOAL), (2, 2, Standing.NOT_VALID, GOAL), runs=2, count=3)
    assert [tuple(map(each.get, ("law", "name", "valid"))) for each in link.state["results"]] == [
        *(("direct", "calm", True), ("csbez", "", False), ("csbez", "", True))
    ]
    assert link.state["results"][0]["outcomes"] == {"primary": "captured by P1"}
    link.beat(run=3)
    assert link.state["run"] is None and link.card["outcome"] == ""


STRANDED = ["TAKE OVER primary: it was left in GUIDED"]


@pytest.mark.parametrize(
    ("last", "mode", "alarms"),
    [
        (["released: handed back: LOITER"], LOITER, []),
        (["holding: finished: goal"], LOITER, []),  # its last text was lost
        (["released: LEFT IN GUIDED, take over", "sortie over: done"], GUIDED, STRANDED),
        (["released: link did not come back"], GUIDED, STRANDED),
        (["TAKE OVER: too slow", "released: handed back"], LOITER, ["TAKE OVER primary: too slow"]),
        (["TAKE OVER: too slow", "released: mode changed from outside"], MANUAL, []),
    ],
)
def test_an_end_is_good_only_if_the_aircraft_was_handed_back(last, mode, alarms):
    link = Link()
    link.say("engaged: GUIDED selected in the air", "mission started", "run 1: goal", *last)
    link.report((0, 1, Standing.VALID, GOAL, 0, 1))
    link.mode = mode
    link.wait(5)
    assert link.state["alarms"] == alarms
    assert link.state["ending"] == {"text": "1 of 1 reached the goal.", "good": not alarms}


def test_each_flight_has_a_verdict_of_its_own_and_only_one_that_was_heard():
    link, verdicts, valid = Link(), [], (1, 1, Standing.VALID, GOAL, 0, 1)
    link.mode = LOITER
    for n, (lines, more) in enumerate(
        [
            ([valid], {}),
            ([(1, 1, Standing.NOT_VALID, GOAL, 0, 1)], {}),
            (None, {}),  # every bulletin is lost
            ([valid, (1, 2, Standing.SKIPPED)], {"runs": 6, "count": 4}),
        ]
    ):
        link.say("mission started", "run 1: goal", "released: handed back")
        if lines:
            link.report(*lines, sortie_id=n + 1, **more)
        link.wait(5)
        verdicts.append(tuple(link.state["ending"].values()))
    assert len(link.state["results"]) == 4 and verdicts == [
        ("1 of 1 reached the goal.", True),
        ("1 of 1 reached the goal, and the run is not valid.", False),
        ("No verdict was heard.", False),
        (
            "1 of the 6 runs are valid, and 1 skipped. The verdicts of 2 tries were not heard.",
            False,
        ),
    ]


@pytest.mark.parametrize("texts", [[], ["no-go: fence"]], ids=["check", "fly"])
def test_a_check_that_ends_is_no_alarm(texts):
    link = Link()
    link.hear(191, "HEARTBEAT", {})
    link.say(*texts)
    link.wait(9)
    assert link.state["alarms"] == []


def test_a_folder_that_is_flown_again_forgets_the_old_result(single_run, tmp_path):
    folder = shutil.copytree(single_run[0], tmp_path / "run")
    source = FolderSource(folder)
    ending = eventually(lambda: source.step() or source.as_data().get("ending"))
    assert ending == {"text": "Mission succeeded: 1 of 1 reached the goal.", "good": True}
    shutil.rmtree(folder)
    folder.mkdir()
    shutil.copy(single_run[0] / layout.MISSION, folder)
    eventually(lambda: source.step() or source.as_data().get("results") == [])
    assert source.as_data()["ending"] is None and not source.as_data()["aircraft"][0]["outcome"]


def url_of(process, stream="out"):
    return eventually(lambda: re.findall(r"Live map: (\S+)", getattr(process, stream)))[0]


@pytest.mark.slow
def test_a_killed_fly_is_an_alarm_from_a_link_and_from_a_folder(backend, cli, open_page):
    served = cli.start("sitl", "up", "gauntlet-single", "--sitl", backend, "--speedup", 8)
    connected = ("gauntlet-single", "--connect", eventually(lambda: served.out).split()[0])
    watchers = [cli.start("watch", *connected), cli.start("watch", "run")]
    pages = [open_page(url_of(each), PHONE) for each in watchers]
    flying = cli.start("fly", *connected, "--takeoff", "--out", "run")
    for page in pages:
        page.locator("#phase.running").wait_for()
    assert pages[0].locator(".holder").inner_text() == "ctaa-hil has it"
    flying.kill()
    killed_at_s = time.monotonic()
    for page in pages:
        page.locator("#alarm", has_text="CONTROLLER SILENT").wait_for()
        print(f"alarm after {time.monotonic() - killed_at_s:.1f} s")
    for page in pages:
        page.locator("#phase", has_text="No controller").wait_for()
        assert "flying the run" not in page.inner_text("main") and is_in_view(page, "#alarm")
    served.terminate()
    served.finish(0)


@pytest.mark.slow
def test_a_watched_flight_that_ends_well_looks_so_after_fly_has_gone(cli, open_page):
    words = ("--sitl", "builtin", "--speedup", 30, "--watch", "--no-report", "--out", "run")
    flying = cli.start("fly", "gauntlet-single", *words)
    url = url_of(flying, "err")
    flying.send_signal(signal.SIGSTOP)  # or it may be over before a busy browser has the page
    page = open_page(url)
    page.wait_for_function("() => byId('phase').textContent || byId('notes').textContent")
    flying.send_signal(signal.SIGCONT)
    flying.finish(0)
    page.locator("#ending.good", has_text="has stopped updating").wait_for()
    assert page.inner_text("#ending").startswith("Mission succeeded: 1 of 1")
    assert page.locator("#alarm").is_hidden() and page.inner_text("#phase") == "Flight over"
    assert "handed back" in page.inner_text(".card") and "valid" in page.inner_text("#results")
    page.get_by_role("button", name="Course").click()
    course_m = shown(page, "#map")
    page.get_by_role("button", name="Whole airspace").click()
    page.wait_for_function(f"() => byId('map').layout.xaxis.range[0] < {course_m[0] - 100}")


@every_size
def test_the_map_comes_first_and_answers_to_touch_and_keys(reactive_run, cli, open_page, size):
    page = open_page(url_of(cli.start("watch", reactive_run[0])), size)
    page.locator("#ending").wait_for()
    page.locator("#map text", has_text="decoy").wait_for()
    assert page.locator("#map").bounding_box()["height"] > size["height"] / 2
    assert is_in_view(page, "#map") and fits_the_window(page)
    script = """(map) => map.data.filter((each) => each.meta === "aircraft").map(
        ({marker, textfont}) => [marker.color, marker.line.color].includes(textfont.color))"""
    assert page.locator("#map").evaluate(script) == [True] * 3
    page.get_by_role("button", name="Course").tap()
    assert_movable(page, "#map", reset="Course")
