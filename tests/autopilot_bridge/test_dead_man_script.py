"""Both ends of the dead man's handle: the script runs in Lua 5.3, on a stand-in for ArduPilot."""

from types import SimpleNamespace

import pytest
from lupa.lua53 import LuaRuntime

from autopilot_bridge.dead_man import ACTION, PULSE, DeadMansHandle, OnSilence
from tests.support.field import DEAD_MAN

COPTER_GUIDED, BRAKE, RTL, LAND = 4, 17, 6, 9
# There is no `mavlink` here, so any use of the scripts' shared queue is an error.
BINDINGS = """
    world = { now = 0, mode = 4, armed = true }
    world.switches, world.channels, world.texts, world.refused = {}, {}, {}, {}
    local stamp = {}
    stamp.__index = { toint = function(self) return self.ms end }
    stamp.__sub = function(a, b) return setmetatable({ ms = a.ms - b.ms }, stamp) end
    function millis() return setmetatable({ ms = world.now }, stamp) end
    FWVersion = { type = function() return 2 end }
    arming = { is_armed = function() return world.armed end }
    rc = {
        get_aux_cached = function(_, switch) return world.switches[switch] end,
        find_channel_for_option = function(_, switch) return world.channels[switch] end,
    }
    vehicle = {
        get_mode = function() return world.mode end,
        get_target_location = function() return world.target end,
        set_mode = function(_, mode)
            if not world.refused[mode] then world.mode = mode end
            return not world.refused[mode]
        end,
    }
    gcs = {
        send_text = function(_, _, text) table.insert(world.texts, text) end,
        send_named_float = function(_, name, value) world.report(name, value) end,
    }
"""


class Copter:
    def __init__(self):
        lua = LuaRuntime()
        lua.execute(BINDINGS)
        self.world, self.hears_us, self.commands = lua.eval("world"), True, 0
        self.handle = DeadMansHandle(self._hear, lambda: self.world.now / 1000)
        self.world.report = lambda name, value: self.handle.hear(named_value(name, value))
        self._step, _ = lua.execute(DEAD_MAN.read_text())

    def _hear(self, name, fields):
        self.commands += 1
        if self.hears_us:
            self.world.switches[round(fields["param1"])] = round(fields["param2"])

    def run(self, duration_s, steering=None):
        for _ in range(round(10 * duration_s)):
            if steering:
                self.handle.feed(steering)
            self.handle.maintain()
            self.world.now += 100
            self._step()

    @property
    def texts(self):
        return list(self.world.texts.values())


def named_value(name, value):
    return SimpleNamespace(name=name.encode(), value=value)


@pytest.fixture
def steered():
    copter = Copter()
    copter.run(5, OnSilence.HOLD)
    return copter


def test_it_holds_once_after_3_s_of_silence(steered):
    steered.run(2.9)
    assert steered.world.mode == COPTER_GUIDED
    steered.run(0.5)
    assert steered.world.mode == BRAKE
    steered.world.mode = COPTER_GUIDED
    steered.run(10)
    assert steered.world.mode == COPTER_GUIDED
    assert steered.texts == ["CTAA TAKE OVER: computer silent: BRAKE"]


def test_it_returns_if_the_hold_is_refused_and_says_so_if_both_are(steered):
    steered.world.refused[BRAKE] = True
    steered.run(4)
    assert steered.world.mode == RTL
    steered.world.mode, steered.world.refused[RTL] = COPTER_GUIDED, True
    steered.run(1, OnSilence.HOLD)
    steered.run(4)
    assert steered.texts[-1].endswith("still GUIDED")


@pytest.mark.parametrize(
    ("action", "mode"), [(OnSilence.HOLD, COPTER_GUIDED), (OnSilence.RETURN, RTL)]
)
def test_a_fly_to_here_stands_unless_our_last_heading_would_overrule_it(steered, action, mode):
    steered.run(1, action)
    steered.world.target = object()
    steered.run(10)
    assert steered.world.mode == mode


def test_it_leaves_the_aircraft_alone_once_released(steered):
    steered.handle.release()
    steered.run(10)
    assert steered.world.mode == COPTER_GUIDED and not steered.texts


@pytest.mark.parametrize(("key", "value"), [("mode", LAND), ("armed", False)])
def test_a_change_of_mode_or_a_disarm_ends_our_turn(steered, key, value):
    before, steered.world[key] = steered.world[key], value
    steered.run(0.2)
    steered.world[key] = before
    steered.run(10)
    assert steered.world.mode == COPTER_GUIDED and not steered.texts


def test_it_never_acts_if_we_never_steered():
    copter = Copter()
    copter.run(10)
    assert copter.handle.is_running and copter.world.mode == COPTER_GUIDED and not copter.texts


def test_a_script_that_reports_but_does_not_hear_us_is_not_running(steered):
    assert steered.handle.is_running
    steered.hears_us = False
    steered.run(10)
    assert steered.handle.is_loaded and not steered.handle.is_running


@pytest.mark.parametrize("switch", [PULSE, ACTION])
def test_neither_end_uses_a_switch_that_an_rc_channel_moves(switch):
    copter = Copter()
    copter.world.channels[switch] = object()
    copter.run(5, OnSilence.HOLD)
    assert copter.handle.switch_is_in_use and not copter.handle.is_running and not copter.commands


def test_nothing_is_sent_to_an_aircraft_without_the_script():
    sent = []
    handle = DeadMansHandle(lambda *message: sent.append(message), lambda: 100.0)
    handle.hear(named_value("CTAA_DEAD", 3.0))
    handle.feed(OnSilence.HOLD)
    handle.maintain()
    assert handle.is_old_script_loaded and not handle.is_running and not sent
