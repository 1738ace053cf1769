"""The dead man's handle, flown on ArduPilot. tests/autopilot_bridge has its rules one by one."""

import pytest

from autopilot_bridge.codec import Parser
from autopilot_bridge.messages import mavlink, text_of
from ctaa_hil import load_mission
from tests.support import ailments
from tests.support.bench import GAUNTLETS, spread_m
from tests.support.field import DEAD_MAN, Field
from tests.support.setups import CIRCLE, HEADING

pytestmark = [pytest.mark.whole, pytest.mark.ardupilot]

HOLD = {"plane": "LOITER", "copter": "BRAKE"}
OURS = DEAD_MAN.read_text()
READS_THE_QUEUE = """
    mavlink:init(%d, %d)
    mavlink:register_rx_msgid(0)
    local heartbeats = 0
    local function step()
      while mavlink:receive_chan() do heartbeats = heartbeats + 1 end
      gcs:send_named_float("READ", heartbeats)
      return step, 500
    end
    return step, 500
"""
FAILS_ONCE_ARMED = """
    local function step()
      if arming:is_armed() then %s end
      return step, 500
    end
    return step, 500
"""
OLD_SCRIPT = 'local function f() gcs:send_named_float("CTAA_DEAD", 0) return f, 1000 end return f()'


@pytest.fixture(params=GAUNTLETS)
def kind(request):
    return request.param


def field(kind, folder, changes=(), parameters=(), scripts=(OURS,)):
    mission = load_mission(
        GAUNTLETS[kind], {"threats": [], "guidance.law": "direct"} | dict(changes)
    )
    at = Field(mission, "ardupilot", folder, parameters, scripts=scripts)
    at.script(at.take_off_and_engage())
    return at


def calls(at):
    """What the script said, as the pilot's ground station heard it."""
    packets = Parser().feed(b"".join(each[8:] for each in at.fleet.ground_station_log))
    texts = [each.fields() for each in packets if each.name == "STATUSTEXT" and each.component == 1]
    return [(text_of(each.text), each.severity) for each in texts if b"CTAA" in bytes(each.text)]


class Killed(BaseException):
    """Ends the flight where it stands."""


def fly_until_killed(at, action=lambda at: ()):
    """Flies 8 s of the run and does `action`. Then our process ends without another byte."""

    def steps():
        yield from action(at)
        at.died_s = at.fleet.time_s
        at.fleet.relays[1].close()
        at.flight.contexts.clear()  # or it would try to hand back
        raise Killed

    at.script(ailments.after(at, ailments.has_started(at), steps(), 8))
    with pytest.raises(Killed):
        at.fly()


@pytest.mark.parametrize("restarts", [False, True])
def test_it_holds_when_we_die(kind, restarts, tmp_path):
    with field(kind, tmp_path) as at:
        fly_until_killed(at)
        fallback = at.tap.state.target
        if restarts:
            at.connect()  # which heartbeats, pings and asks for streams at once
        at.run_for(120)
        took_s = at.tap.entered_s(HOLD[kind], at.died_s) - at.died_s
        print(f"reaction | dead man | {kind} | {took_s:.1f}")
        assert 2.8 < took_s < 3.6 and at.tap.state.mode == HOLD[kind]
        said = f"CTAA TAKE OVER: computer silent: {HOLD[kind]}"
        assert calls(at) == [(said, mavlink.MAV_SEVERITY_CRITICAL)]
        last = at.tap.positions(at.fleet.time_s - 30)
        assert spread_m(last) < (300 if kind == "plane" else 3)
        assert all(abs(each.height_m - at.mission.vehicles[0].altitude_m) < 5 for each in last)
        if kind == "plane":  # it circles where we had found room
            assert all(abs(each.place_m - complex(*fallback[1:3])) < 150 for each in last)


def test_on_the_heading_channel_it_returns(tmp_path):
    with field("plane", tmp_path, HEADING, CIRCLE) as at:
        fly_until_killed(at)
        at.run_for(10)
        assert at.tap.entered_s("RTL", at.died_s) < at.died_s + 3.6


def test_it_leaves_a_fly_to_here_alone(kind, tmp_path):
    def send_away(at):
        at.fly_to_here(0, 100, at.mission.vehicles[0].altitude_m)
        yield from at.wait(1)

    with field(kind, tmp_path) as at:
        fly_until_killed(at, send_away)
        at.run_for(20)
        assert at.tap.state.mode == "GUIDED" and not calls(at)


def test_it_leaves_the_pilots_mode_alone(kind, tmp_path):
    mode = {"plane": "CRUISE", "copter": "LAND"}[kind]

    def take_over(at):
        at.select(mode)
        yield

    with field(kind, tmp_path) as at:
        fly_until_killed(at, take_over)
        at.run_for(10)
        assert at.tap.state.mode == mode and not calls(at)


def test_it_is_seen_running_and_is_quiet_through_a_run_and_after_it(kind, tmp_path):
    with field(kind, tmp_path) as at:
        result = at.fly()
        assert result["valid"] and at.flight.aircraft[0].vehicle.dead_man.is_running
        at.run_for(1)
        at.select("GUIDED")
        at.run_for(15)
        assert at.tap.state.mode == "GUIDED" and not calls(at)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("queue", [(1, 2), (24, 24)])
def test_it_is_a_good_neighbour_to_other_scripts(kind, queue, is_first, tmp_path):
    others = [READS_THE_QUEUE % queue]
    others += [FAILS_ONCE_ARMED % how for how in ("error('broken')", "while true do end")]
    with field(kind, tmp_path, scripts=[OURS, *others] if is_first else [*others, OURS]) as at:
        fly_until_killed(at)
        assert at.flight.aircraft[0].vehicle.dead_man.is_running
        at.run_for(6)
        assert 2.8 < at.tap.entered_s(HOLD[kind], at.died_s) - at.died_s < 3.6
        texts = "".join(text_of(each.text) for each in at.ground_station_heard("STATUSTEXT"))
        assert "broken" in texts and "time limit" in texts
        values = at.ground_station_heard("NAMED_VALUE_FLOAT")
        read = [each.value for each in values if text_of(each.name) == "READ"]
        assert read[-1] > at.fleet.time_s - 15  # the ground station's heartbeats, at least


def test_the_script_of_an_earlier_release_is_no_go(tmp_path):
    with field("plane", tmp_path, scripts=[OURS, OLD_SCRIPT]) as at:
        assert "0.3.0 is running" in at.fly()["stopped_by"] and not at.tap.state.armed
