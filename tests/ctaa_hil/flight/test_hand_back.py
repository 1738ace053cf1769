"""The hand-back alone, against the built-in plane."""

import pytest

from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.flight.handback.mode_request import ModeRequest
from ctaa_hil.run.events import Event
from sitl.faults import Fault
from tests.support.bench import Bench

ARM = mavlink.MAV_CMD_COMPONENT_ARM_DISARM


@pytest.fixture
def bench():
    with Bench(load_mission("gauntlet-single"), "builtin") as bench:
        bench.vehicle, bench.body = bench.connect(), bench.fleet.autopilots[1].body
        bench.run_for(25)
        yield bench


@pytest.fixture
def flying(bench):
    bench.pilot_takes_off()
    bench.tap.select("GUIDED")
    bench.run_for(1)
    return bench


def hand_back(bench, was_launching=False):
    """Returns the event, its detail and how long it took."""
    procedure, results, began_s = ModeRequest(bench.vehicle, was_launching), [], bench.fleet.time_s
    bench.run_until(lambda: results.append(procedure.step("LOITER")) or results[-1], 60)
    return (*results[-1], bench.fleet.time_s - began_s)


@pytest.mark.parametrize("was_launching", [False, True])
def test_it_asks_for_the_mode_once(flying, was_launching):
    event, _, took_s = hand_back(flying, was_launching)
    assert (event, flying.tap.state.mode) == (Event.HANDED_BACK, "LOITER") and took_s < 0.5
    assert len(flying.tap.commanding()) == 1


def test_a_refused_hold_becomes_a_return(flying):
    flying.body.modes = ("GUIDED", "RTL")
    assert hand_back(flying)[0] is Event.HANDED_BACK and flying.tap.state.mode == "RTL"


def test_a_refused_return_is_a_failure(flying):
    flying.body.modes = ("GUIDED",)
    assert hand_back(flying)[:2] == (Event.HAND_BACK_FAILED, "DO_SET_MODE was refused")
    assert len(flying.tap.commanding()) == 2


def test_it_does_not_fight_someone_who_selects_guided_again(flying):
    flying.body.enter = lambda mode: None
    event, detail, took_s = hand_back(flying)
    assert event is Event.HANDED_BACK and "GUIDED again" in detail and 3 < took_s < 3.6
    assert len(flying.tap.commanding()) == 1


@pytest.mark.parametrize(("mode", "detail"), [("RTL", ""), ("TAKEOFF", ", which goes on")])
def test_another_mode_is_left_alone(flying, mode, detail):
    flying.tap.select(mode)
    flying.run_for(1)
    assert hand_back(flying)[:2] == (Event.HANDED_BACK, f"left in {mode}{detail}")
    assert flying.tap.commanding() == []


@pytest.mark.parametrize(("lost", "for_s"), [("HEARTBEAT", 1.3), ("TIMESYNC", 3)])
def test_nothing_is_asked_until_the_mode_is_known_again(flying, lost, for_s):
    flying.tamper(lost)
    flying.run_for(for_s)
    back_s = flying.fleet.time_s + 5
    flying.each_step = lambda: flying.fleet.time_s > back_s and flying.tamper("nothing")
    assert hand_back(flying)[0] is Event.HANDED_BACK
    assert back_s < flying.tap.commanding()[0] < flying.tap.entered_s("LOITER", back_s) + 0.1
    assert flying.fleet.time_s < back_s + 1


def test_an_autopilot_that_does_not_hear_us_is_given_up(flying):
    flying.tamper("TIMESYNC")
    flying.run_for(3)
    event, detail, took_s = hand_back(flying)
    assert event is Event.HAND_BACK_FAILED and "not hear" in detail and 35 < took_s < 38


def test_a_link_that_is_always_late_is_given_up(flying):
    flying.fleet.relays[1]._switch_faults = lambda mission_s: None
    flying.fleet.relays[1]._active = [Fault("delay", delay_s=1.2)]
    flying.run_for(8)
    event, detail, took_s = hand_back(flying)
    assert event is Event.HAND_BACK_FAILED and "too slow" in detail and 20 <= took_s < 20.5
    assert flying.tap.commanding() == []


@pytest.mark.parametrize("was_launching", [False, True])
def test_only_an_aircraft_that_we_armed_is_disarmed(bench, was_launching):
    bench.tap.command(ARM, 1)
    bench.run_for(1)
    bench.tap.select("GUIDED")
    bench.run_for(1)
    detail = "disarmed" if was_launching else "left in LOITER"
    assert hand_back(bench, was_launching)[:2] == (Event.HANDED_BACK, detail)
    assert bench.tap.state.armed != was_launching


def test_a_disarm_that_is_lost_is_sent_again(bench):
    bench.tap.select("GUIDED")
    bench.tap.command(ARM, 1)
    bench.run_for(1)
    commands, calls = bench.fleet.autopilots[1]._commands, []
    arm = commands[ARM]
    bench.tamper("COMMAND_ACK")
    commands[ARM] = lambda values: calls.append(1) or (arm(values) if len(calls) > 1 else 4)
    assert hand_back(bench, was_launching=True)[1] == "disarmed" and not bench.tap.state.armed


def test_a_plane_on_its_take_off_run_is_not_disarmed(bench):
    bench.tap.select("TAKEOFF")
    bench.tap.command(ARM, 1)
    bench.run_for(1)
    assert not bench.tap.state.airborne
    hand_back(bench, was_launching=True)
    assert bench.tap.state.armed and bench.tap.commanding() == []


def test_a_refusal_to_disarm_is_followed_by_the_hold(bench):
    bench.tap.select("GUIDED")
    bench.tap.command(ARM, 1)
    bench.run_for(1)
    bench.fleet.autopilots[1]._commands[ARM] = lambda values: mavlink.MAV_RESULT_FAILED
    assert hand_back(bench, was_launching=True)[0] is Event.HANDED_BACK
    assert bench.tap.state.mode == "LOITER"
