"""A bad start is not a result."""

import math

import pytest

from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Link
from autopilot_bridge.transports import SocketTransport
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil import load_mission, run_study
from ctaa_hil.flight.steering.setpoints import SetpointSource
from ctaa_hil.launch.connections import Connections
from ctaa_hil.launch.threats import ThreatPublisher
from ctaa_hil.mission.formats.aircraft_file import with_aircraft
from ctaa_hil.report.summary import headline
from ctaa_hil.run.result import RunResult
from tests.support.ailments import SLOW_ROLL
from tests.support.aircraft import STOCK, aircraft_file
from tests.support.bench import Bench
from tests.support.logs import DATA
from tests.support.setups import box

pytestmark = pytest.mark.whole

SHORT = {"time_limit_s": 1}


def push_aside(bench, n, times):
    """Its stick is held over for a moment, each time that it is on its final."""
    pushes_s, sticks = [], bench.fleet.autopilots[bench.mission.vehicles[n].sysid].rc_us

    def step():
        if not bench.flight.controllers:
            return
        now_s, lineup = bench.fleet.time_s, bench.flight.controllers[n].setpoints.lineup
        if lineup.on_final and len(pushes_s) < times and now_s > max(pushes_s, default=0) + 20:
            pushes_s.append(now_s)
        sticks[0] = 1900 if pushes_s and now_s < pushes_s[-1] + 3.5 else 1500

    bench.each_step = step


def test_a_slow_rolling_plane_has_settled_on_its_course_by_its_start(tmp_path, backend):
    figures = STOCK | {"turn_lag_s": {"value": 1.63}, "turn_gain": {"value": 0.7}}
    figures |= {"roll_rate_dps": {"value": 9.1}, "roll_trim_deg": {"value": -0.6}}
    slow = {name: value for name, value in SLOW_ROLL.items() if name.startswith("RLL")}
    changes = SHORT | {"sitl.parameters": slow if backend == "ardupilot" else {}}
    mission = with_aircraft(
        load_mission("gauntlet-single", changes), aircraft_file(tmp_path, figures)
    )
    study = run_study(mission, trials=1, fidelity=backend, out=tmp_path / "study")
    assert study.trajectory(0)["course_deg"][0] == pytest.approx(90, abs=3)


def go_rounds(result):
    return sum(each["kind"] == "go_round" for each in result["events"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n"), [("gauntlet-single", 0), ("gauntlet-team", 2)])
def test_a_plane_that_would_start_badly_goes_round_with_its_team(name, n):
    with Bench(load_mission(name, SHORT), "builtin") as bench:
        push_aside(bench, n, times=1)
        result = bench.fly()
        assert result["valid"] and go_rounds(result) == 1
        for spec, tap in zip(bench.mission.vehicles, bench.taps, strict=True):
            assert math.dist(tap.at(bench.started_s)[1:3], spec.start) < 10
            assert tap.said("going round again")


def test_after_three_tries_it_starts_and_the_run_is_not_valid():
    with Bench(load_mission("gauntlet-single", {"threats": []}), "builtin") as bench:
        push_aside(bench, 0, times=4)
        result = bench.fly()
    assert go_rounds(result) == 3 and result["success"]
    assert not result["valid"] and "bad start" in result["invalid_because"]
    assert headline(RunResult.model_validate(result)).startswith("Not a valid run")


@pytest.mark.parametrize("from_deg", [335, 65, 155, 245])
def test_a_small_plane_in_a_strong_wind_starts_well(backend, from_deg):
    wind = {"speed_mps": 7, "from_deg": from_deg}
    with Bench(load_mission(DATA / "club.yaml", SHORT | {"wind": wind}), backend) as bench:
        assert bench.fly()["valid"]
        assert math.dist(bench.tap.at(bench.started_s)[1:3], bench.mission.vehicles[0].start) < 8


@pytest.mark.parametrize(("name", "behind_m"), [("gauntlet-single", 310), ("gauntlet-team", 380)])
def test_the_line_up_takes_little_room_behind_the_start(backend, name, behind_m):
    changes = SHORT | {"fence": box(-500 - behind_m, -900, 1200, 900)}
    with Bench(load_mission(name, changes), backend) as bench:
        result = bench.fly()
        assert result["valid"] and not go_rounds(result)
        assert min(at.east_m for tap in bench.taps for at in tap.positions()) > -500 - behind_m


def threat_publisher(bench, say):
    link = Link(SocketTransport("threats", bench.fleet.relays[1].attach()), bench.fleet.clock, None)
    hub = Hub([link], [Vehicle(1, bench.mission.frame, bench.fleet.clock, True)])
    bench.callback(hub.close)
    connections = Connections(hub, lambda: hub.receive(0), bench.fleet.clock)
    return ThreatPublisher(bench.mission, connections, None, say)


def test_threats_in_another_process_wait_for_the_start_that_counts():
    with Bench(load_mission("gauntlet-single", {"time_limit_s": 4}), "builtin") as bench:
        push_aside(bench, 0, times=1)
        began_s, push = [], bench.each_step
        publisher = threat_publisher(bench, lambda _: began_s.append(bench.fleet.time_s))
        bench.each_step = lambda: push() or publisher.step()
        assert go_rounds(bench.fly()) == 1
    assert began_s[0] == pytest.approx(bench.started_s, abs=0.3)


def test_threats_that_hear_of_the_goal_and_the_hand_back_at_once_rule_it_a_goal():
    def step_unless_near_the_goal():
        if not (bench.tap.state.position and bench.tap.state.position.east_m > 430):
            publisher.step()

    with Bench(load_mission("gauntlet-single", {"threats": []}), "builtin") as bench:
        publisher = threat_publisher(bench, (said := []).append)
        bench.each_step = step_unless_near_the_goal
        assert bench.fly()["success"]
        publisher.step()
    assert said[-1] == "primary: goal"


@pytest.mark.parametrize(("off_deg", "rounds"), [(14, 0), (16, 3)])
def test_a_plane_that_is_in_place_but_off_course_goes_round(monkeypatch, off_deg, rounds):
    crossing = SetpointSource.crossing

    def askew(source):
        return (found := crossing(source)) and found._replace(off_course_rad=math.radians(off_deg))

    monkeypatch.setattr(SetpointSource, "crossing", askew)
    with Bench(load_mission("gauntlet-single", SHORT), "builtin") as bench:
        assert go_rounds(bench.fly()) == rounds


def test_a_start_waits_two_minutes_for_a_wind_that_cannot_be_measured(monkeypatch):
    monkeypatch.setattr("ctaa_hil.estimation.air._LEAST_TURN_RAD", math.inf)
    with Bench(load_mission("gauntlet-single", {"threats": []}), "builtin") as at:
        assert at.fly()["started"]
    notes = at.flight.context.log.record.notes
    engaged_s, set_s = (
        next(each.clock_s for each in notes if each.text.startswith(text))
        for text in ("taking off", "start in")
    )
    assert set_s - engaged_s == pytest.approx(120, abs=12)
