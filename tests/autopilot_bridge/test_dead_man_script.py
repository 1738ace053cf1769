"""The rules of dead_man.lua, in ArduPilot's Lua 5.3, against a stand-in for its bindings."""

import struct

import pytest
from lupa.lua53 import LuaRuntime

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Command
from autopilot_bridge.messages import layout_by_name, mavlink
from tests.support.field import DEAD_MAN

COPTER_GUIDED, BRAKE, RTL, LAND = 4, 17, 6, 9
US, GROUND_STATION, TEAMMATE = (1, 191), (255, 190), (2, 191)
SETPOINT = ("SET_POSITION_TARGET_LOCAL_NED", {"target_system": 1, "vx": 1.0})
BINDINGS = b"""
    world = { now = 0, mode = 4, armed = true, inbox = {}, texts = {}, refused = {}, beats = 0 }
    local stamp = {}
    stamp.__index = { toint = function(self) return self.ms end }
    stamp.__sub = function(a, b) return setmetatable({ ms = a.ms - b.ms }, stamp) end
    function millis() return setmetatable({ ms = world.now }, stamp) end
    FWVersion = { type = function() return 2 end }
    param = { get = function(_, name) return name == "SYSID_THISMAV" and 1.0 or nil end }
    arming = { is_armed = function() return world.armed end }
    vehicle = {
        get_mode = function() return world.mode end,
        set_mode = function(_, mode)
            if not world.refused[mode] then world.mode = mode end
            return not world.refused[mode]
        end,
    }
    gcs = {
        send_text = function(_, _, text) table.insert(world.texts, text) end,
        send_named_float = function() world.beats = world.beats + 1 end,
    }
    mavlink = {
        init = function() end,
        register_rx_msgid = function() end,
        receive_chan = function() return table.remove(world.inbox, 1) end,
    }
"""


class Copter:
    def __init__(self):
        self._lua = LuaRuntime(encoding=None)
        self._lua.execute(BINDINGS)
        self.world = self._lua.eval(b"world")
        self._step, _ = self._lua.execute(DEAD_MAN.read_bytes())

    def hear(self, sender, name, fields):
        (packet,) = Parser().feed(Encoder(*sender).encode(name, fields))
        stored = struct.pack("<7xBB", *sender) + layout_by_name(name).id.to_bytes(3, "little")
        self._lua.eval(b"table.insert")(
            self.world[b"inbox"], stored + packet.payload.ljust(264, b"\0")
        )

    def run(self, duration_s, *each_step):
        for _ in range(round(10 * duration_s)):
            for message in each_step:
                self.hear(*message)
            self.world[b"now"] += 100
            self._step()

    @property
    def mode(self):
        return self.world[b"mode"]

    @property
    def texts(self):
        return [each.decode() for each in self.world[b"texts"].values()]


@pytest.fixture
def steered():
    copter = Copter()
    copter.run(5, (US, *SETPOINT))
    return copter


def test_it_holds_once_after_3_s_of_silence(steered):
    steered.run(2.8)
    assert steered.mode == COPTER_GUIDED
    steered.run(0.3)
    assert steered.mode == BRAKE
    steered.world[b"mode"] = COPTER_GUIDED
    steered.run(10)
    assert steered.mode == COPTER_GUIDED
    assert steered.texts == ["CTAA TAKE OVER: computer silent: BRAKE"]
    assert steered.world[b"beats"] == 19


def test_it_returns_if_the_hold_is_refused_and_says_so_if_both_are(steered):
    steered.world[b"refused"][BRAKE] = True
    steered.run(4)
    assert steered.mode == RTL
    steered.world[b"mode"], steered.world[b"refused"][RTL] = COPTER_GUIDED, True
    steered.run(1, (US, *SETPOINT))
    steered.run(4)
    assert steered.texts[-1].endswith("still GUIDED")


@pytest.mark.parametrize(
    "message",
    [
        (US, "HEARTBEAT", {}),
        (US, *Command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, (33, 1e5)).message(1, 1)),
        (TEAMMATE, SETPOINT[0], {"target_system": 2}),
        (GROUND_STATION, "MISSION_ITEM_INT", {"target_system": 1, "current": 1}),
    ],
)
def test_other_traffic_does_not_feed_it(steered, message):
    steered.run(4, message)
    assert steered.mode == BRAKE


@pytest.mark.parametrize(
    "order",
    [
        Command(mavlink.MAV_CMD_DO_REPOSITION, (-1,), (1, 2, 30)).message(1, 1),
        ("SET_POSITION_TARGET_GLOBAL_INT", {"target_system": 1}),
        ("MISSION_ITEM", {"target_system": 1, "current": 2}),
    ],
)
def test_a_fly_to_here_stands_although_a_setpoint_was_on_its_way(steered, order):
    steered.hear(GROUND_STATION, *order)
    steered.run(0.5, (US, *SETPOINT))
    steered.run(10)
    assert steered.mode == COPTER_GUIDED and not steered.texts


@pytest.mark.parametrize(("key", "value"), [(b"mode", LAND), (b"armed", False)])
def test_a_change_of_mode_or_a_disarm_ends_our_turn(steered, key, value):
    before, steered.world[key] = steered.world[key], value
    steered.run(0.2)
    steered.world[key] = before
    steered.run(10)
    assert steered.mode == COPTER_GUIDED and not steered.texts


def test_it_never_acts_if_we_never_steered():
    copter = Copter()
    copter.run(10, (US, "HEARTBEAT", {}))
    assert copter.mode == COPTER_GUIDED and not copter.texts
