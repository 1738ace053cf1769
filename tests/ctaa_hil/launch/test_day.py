"""A sortie that is run from the transmitter and the telemetry radio alone."""

import json
import random
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pytest

from ctaa_hil import BadInput, CannotFly, load_mission
from ctaa_hil.launch.dispatch import Dispatch
from ctaa_hil.launch.fly import fly_and_record
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.sortie import SortieRequest, fly_sortie
from ctaa_hil.live.folder import FolderSource
from ctaa_hil.mission.files import changed
from ctaa_hil.mission.formats.aircraft_file import read_aircraft_file
from ctaa_hil.replay.calibration import calibrate_from
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.replay.progress import Progress
from ctaa_hil.report.comparison import comparison_of
from ctaa_hil.report.comparison_tables import notes
from ctaa_hil.run.orders import read_orders
from ctaa_hil.run.radio import Order, Verb
from ctaa_hil.run.recorder import Recorder
from ctaa_hil.run.sortie import locked
from tests.support.field import Field
from tests.support.processes import eventually
from tests.support.sorties import Laptop, connected, fly_card, into_run, story, texts

pytestmark = pytest.mark.whole

BRIEF = {"threats": [], "vehicles.0.goal": [-70, 0]}  # of the copter's course
DAY = Path("day")


@pytest.fixture
def at(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Field(load_mission("gauntlet-copter", BRIEF), "builtin", tmp_path) as field:
        yield field


def stop_after(at, wait_s):
    yield from at.wait(wait_s)
    at.stop.set()


def count_of(at, words):
    return sum(words in each for each in texts(at))


def test_the_ground_skips_repeats_and_stops_and_each_order_is_done_once(backend, tmp_path):
    def ground(at):
        yield from at.take_off_and_engage()
        yield from into_run(at, 2, 2)
        for _ in range(3):
            answers.append((yield from laptop.tell("SKIP", number=77)).text)
        yield from at.until(lambda: laptop.bulletin.run == 4)
        answers.append((yield from laptop.tell("AGAIN")).text)
        yield from into_run(at, 4, 1)
        answers.append((yield from laptop.tell("STOP")).text)

    answers, out = [], tmp_path / "day"
    with Field(load_mission("gauntlet-copter", BRIEF), backend, tmp_path) as at:
        laptop = Laptop(at)
        laptop.loss = 0.2
        at.script(ground(at))
        sortie = fly_card(at, out, repeats=5)
    assert answers == ["run 2 is skipped"] * 3 + ["run 3 is flown next", "stopping after run 4"]
    assert story(sortie) == [(1, "goal", True), (2, "aborted", False)] + [
        (n, "goal", True) for n in (3, 3, 4)
    ]
    assert [mode for _, mode in at.tap.modes][-2:] == ["GUIDED", "BRAKE"]
    assert [each.verb for each in read_orders(out)] == ["skip", "again", "stop"]
    assert (sortie.progress.next_number, sortie.stopped_by) == (5, "stopped from the ground")
    found = comparison_of(replay([out], ReplayOptions()), [out])
    assert notes(found) == ["Skipped from the ground: run 2."]
    assert found.run_names == ["1", "2", "3", "3, try 2", "4"]
    assert "called off: skip" in found.runs[1].result.invalid_because
    news = [each.frame for _, each in at.tap.sent if each.name in ("DATA64", "HEARTBEAT")]
    assert sum(len(each) + 13 for each in news) / at.fleet.time_s < 0.03 * 5760


def test_no_order_commands_an_aircraft_that_its_pilot_has(at):
    def ground():
        yield from at.take_off()
        for verb in ("START", "AGAIN", "SKIP", "STATUS", "STOP"):
            done.append((yield from laptop.tell(verb)).is_done)

    laptop, done = Laptop(at), []
    at.script(ground())
    assert fly_card(at, DAY, repeats=3).progress.skipped == [1]
    assert done == [True, False, True, True, True] and at.tap.commanding() == []


@pytest.mark.parametrize("release", ["start", "landing"])
def test_a_stopped_sortie_offers_nothing_until_it_is_released(at, release):
    def trouble():
        yield from at.take_off_and_engage()
        yield from into_run(at, 2, 2)
        at.set_parameter("SIM_GPS_DISABLE", 1)
        yield from at.wait(5)
        at.set_parameter("SIM_GPS_DISABLE", 0)

    def ground():
        offers, since_s = count_of(at, "ready"), at.fleet.time_s
        yield from at.wait(20)
        at.select("GUIDED")
        yield from at.wait(40)
        assert count_of(at, "ready") == offers and at.tap.commanding(since_s) == []
        assert count_of(at, "stopped: land") >= 4 and count_of(at, "stopped: primary: GPS") >= 4
        assert laptop.shown["ending"] == {"text": "1 of the 2 runs are valid.", "good": False}
        assert sorted(Path("runs").glob("*/*/")) == folders
        at.select("BRAKE")
        if release == "start":
            yield from laptop.tell("START")
        else:
            at.select("LAND")
        yield from at.until(lambda: count_of(at, "ready") > offers)
        if release == "landing":
            assert at.tap.state.position.height_m < 1
            yield from at.take_off()
        at.select("GUIDED")

    laptop = Laptop(at)
    at.script(trouble())
    first = fly_card(at, None, repeats=2)
    folders = sorted(Path("runs").glob("*/*/"))
    at.script(ground())
    second = fly_card(at, None, repeats=2)
    assert second.folder == first.folder and story(second) == [(2, "goal", True)]


def test_a_single_run_stays_stopped_after_a_fault_and_not_after_its_goal(at):
    def fly():
        with connected(at, None, stays_stopped=True) as (request, watch):
            return fly_and_record(request, watch).result

    def pilot():
        yield from at.until(lambda: count_of(at, "ready") > offers)
        at.select("GUIDED")
        yield from at.until(lambda: count_of(at, "mission started") == 2)
        at.set_parameter("SIM_GPS_DISABLE", 1)

    at.script(at.take_off_and_engage())
    assert fly().valid
    offers = count_of(at, "ready")
    at.script(pilot())
    assert not fly().valid
    at.script(stop_after(at, 40))
    with pytest.raises(CannotFly, match="operator"):
        fly()
    assert at.tap.said("stopped: GPS fix lost") and len(list(Path("runs").glob("*/"))) == 2


def test_a_single_run_that_was_told_to_stop_stays_stopped(at):
    def pilot():
        yield from at.take_off_and_engage()
        yield from into_run(at, 1, 1)
        yield from laptop.tell("STOP")

    laptop = Laptop(at)
    at.script(pilot())
    with connected(at, None, stays_stopped=True) as (request, watch):
        assert fly_and_record(request, watch).result.valid
        at.script(stop_after(at, 20))
        with pytest.raises(CannotFly, match="operator"):
            fly_and_record(request, watch)
    assert at.tap.said("stopped: stopped from the ground")


@pytest.mark.parametrize("out", [None, DAY])
def test_restarts_on_the_ground_leave_no_empty_folder(at, out):
    for _ in range(2):
        at.stop.clear()
        at.script(stop_after(at, 60))
        fly_card(at, out, repeats=2)
    assert at.tap.said("ready") and list((out or Path("runs")).glob("*/")) == []


def test_a_skip_on_the_ground_leaves_no_folder_and_holds_for_that_mission_alone(at):
    def ground():
        yield from at.until(lambda: at.tap.said("ready"))
        yield from laptop.tell("SKIP")
        yield from stop_after(at, 5)

    laptop = Laptop(at)
    at.script(ground())
    first = fly_card(at, None, repeats=2)
    assert first.progress.skipped == [1] and list(first.folder.glob("*/")) == []
    other = changed(at.mission, {"airframe.speed_mps": 4})
    at.stop.clear()
    at.script(stop_after(at, 20))
    assert fly_card(at, None, mission=other, repeats=2).progress.skipped == []


def test_a_skip_that_comes_in_the_hand_back_is_refused(at):
    def ground():
        yield from at.take_off_and_engage()
        yield from into_run(at, 1, 1)
        yield from at.until(lambda: at.flight.context.log.record.is_over)
        dispatch = Dispatch(Progress(2, DAY))
        dispatch.flight = at.flight
        answers.append(dispatch.obey(Order(1, 5, Verb.SKIP, 1)))
        at.stop.set()

    answers = []
    at.script(ground())
    fly_card(at, DAY, repeats=2, hands_back=True)
    assert [each.answer for each in answers] == ["run 1 ended before the order came"]


def test_a_simulated_sortie_is_not_resumed_in_another_wind_and_is_locked_when_it_grows(at):
    def watch(*_):
        with pytest.raises(BadInput, match="another process"), locked(DAY):
            pass
        return nullcontext()

    request = FlyRequest(at.mission, out=DAY, backend="builtin")
    for repeats in (1, 2):
        assert fly_sortie(request, SortieRequest(repeats=repeats), watch).progress.lacking == []
    windy = replace(request, mission=changed(at.mission, {"wind.speed_mps": 3}))
    with pytest.raises(BadInput, match=r"differs in wind\.speed_mps"):
        fly_sortie(windy, SortieRequest(repeats=3))


def test_a_resume_survives_the_wind_more_repeats_and_a_name_and_names_what_it_refuses(at):
    def pilot():
        yield from laptop.tell("START")
        yield from at.until(lambda: at.tap.said("run 2 of 2"))
        yield from at.wait(1)
        at.select("GUIDED")

    laptop = Laptop(at)
    at.script(at.take_off_and_engage())
    first = fly_card(at, None, repeats=1)
    with pytest.raises(BadInput, match=r"whose run 1 differs in airframe\.speed_mps"):
        fly_card(
            at, first.folder, mission=changed(at.mission, {"airframe.speed_mps": 4}), repeats=1
        )
    at.script(pilot())
    renamed = changed(at.mission, {"name": "other", "wind.speed_mps": 2})
    second = fly_card(at, None, mission=renamed, repeats=2)
    assert second.folder == first.folder and story(second) == [(2, "goal", True)]
    (group,) = comparison_of(replay([first.folder], ReplayOptions())).groups
    assert group.runs == 2


@pytest.mark.parametrize("name", ["gauntlet-single", "gauntlet-copter"])
def test_a_cards_calibration_is_flown_once_and_the_runs_after_it_record_it(backend, tmp_path, name):
    def pilot(at):
        yield from at.take_off_and_engage()
        yield from into_run(at, 2, 1)
        yield from laptop.tell("STOP")

    (card := tmp_path / "card.yaml").write_text("version: 1\nruns: [{calibrate: true}, {}]")
    mission, out = load_mission(name, {"threats": []}), tmp_path / "day"
    with Field(mission, backend, tmp_path) as at:
        laptop = Laptop(at)
        at.script(pilot(at))
        assert story(fly_card(at, out, card=card, repeats=2)) == [(2, "goal", True)]
        assert [mode for _, mode in at.tap.modes].count("GUIDED") == 1 + mission.flyable.hovers
        assert [each["law"] for each in laptop.shown["results"]] == ["calibration", "csbez"]
    with Field(mission, backend, tmp_path) as at:
        at.script(at.take_off_and_engage())
        assert story(fly_card(at, out, card=card, repeats=2)) == [(3, "goal", True)]
    figures = read_aircraft_file(out / "run-001/aircraft.yaml")
    assert [each.mission.airframe.measured for each in replay([out], ReplayOptions())] == [
        figures
    ] * 2
    logged = calibrate_from(out / "run-001", mission)
    for key in ("turn_lag_s", "true_airspeed_mps", *["turn_gain"] * (not mission.flyable.hovers)):
        own, other = getattr(figures, key), getattr(logged, key)
        assert own.value == pytest.approx(other.value, abs=2 * (own.sigma + other.sigma))


class Killed(BaseException):
    """Ends a flight as SIGKILL would: it sends nothing more, and writes nothing more."""


def fly_until_killed(at, monkeypatch, after_s):
    def killer():
        yield from at.wait(after_s)
        if flying:
            patch.setattr("autopilot_bridge.link.Link.send", lambda *_: None)
            patch.setattr("ctaa_hil.flight.loop.Flight._end", die)
            patch.setattr(Recorder, "write_result", lambda *_: None)
            patch.setattr("ctaa_hil.run.recorder._take_all", lambda _: [])
            die()

    def die(*_):
        raise Killed

    def start(recorder, *arguments):
        begin(recorder, *arguments)
        recorders.append(recorder)

    flying, recorders, begin = True, [], Recorder.__init__
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "__init__", start)
        at.script(killer())
        try:
            return fly_card(at, DAY, repeats=4)
        except Killed:
            return None
        finally:
            flying = False
            for each in recorders:
                each.close()


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.survey) for n in range(1, 20))]
)
def test_the_map_on_a_link_never_shows_a_verdict_that_the_folder_does_not(at, monkeypatch, seed):
    def pilot():
        yield from at.take_off()
        while True:
            if at.tap.state.mode == "GUIDED" and chance.random() < 0.07:
                at.select("BRAKE")
            elif at.tap.state.mode != "GUIDED" or "leave GUIDED" in texts(at)[-1]:
                at.select("BRAKE")
                yield from at.wait(1.5)
                at.select("GUIDED")
            yield from at.wait(5)

    def ground():
        while True:
            laptop.loss = chance.choice([0.0, 0.2, 0.5, 1.0])
            yield from at.wait(chance.uniform(3, 15))
            if laptop.loss < 1 and laptop.bulletin:
                yield from laptop.tell(chance.choices(["START", "SKIP", "AGAIN"], [30, 1, 1])[0])

    def look():
        while True:
            for sortie in laptop.scene.results._sorties.values():
                shown.update((key, each.summary) for key, each in sortie.tries.items())
            yield from at.wait(0.5)

    chance, laptop, shown, kills = random.Random(seed), Laptop(at, seed), set(), 0
    for script in (pilot, ground, look):
        at.script(script())
    while True:
        sortie = fly_until_killed(at, monkeypatch, chance.uniform(30, 130) + 900 * (kills > 2))
        if sortie and sortie.progress.next_number is None:
            break
        kills += sortie is None
        at.run_for(15)
    held = {
        (int(run.name[4:]), False, result.run): f"{result.vehicles[0].outcome}, "
        + ("valid" if result.valid else "not valid")
        for run in sorted(DAY.glob("run-*"))
        if '"kind": "start"' in (run / "events.jsonl").read_text()
        for result in [replay([run], ReplayOptions())[0].result]
    }
    held |= {
        (o.after_try, True, o.run): "skipped"
        for o in read_orders(DAY)
        if o.verb == "skip" and o.is_done
    }
    print(
        "sortie |", seed, kills, "kills", len(shown), "of", len(held), json.dumps([*held.values()])
    )
    assert kills and shown and shown <= held.items()
    folder = FolderSource(DAY)
    listed = eventually(lambda: folder.step() or folder.as_data().get("results"))
    assert len(listed) == len(held)
