"""`bench`, with a scripted person at an aircraft that we did not set up."""

import subprocess

import pytest

from autopilot_bridge.messages import mavlink
from ctaa_hil import CannotFly, load_mission
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.ground_test import GroundTest
from ctaa_hil.launch.connections import connect_to_fleet
from tests.support.bench import GAUNTLETS
from tests.support.field import Field
from tests.support.profiles import not_go

pytestmark = pytest.mark.whole

MODE_CHANNEL, ENGAGE_CHANNEL = {"plane": 8, "copter": 5}, 7
SWITCH = {"plane": {"FLTMODE1": 15, "FLTMODE6": 5}, "copter": {"FLTMODE1": 4, "FLTMODE6": 2}}


class Person:
    """Does as it is told, but for `habits`: what it does instead, by words of the instruction."""

    def __init__(self, at, habits=(), answers=()):
        self.heard, self._answers, mode_channel = [], list(answers), MODE_CHANNEL[at.kind]
        self._habits = {
            "Select GUIDED": lambda: at.hold_channel(mode_channel, 1000),
            "Take over": lambda: at.hold_channel(mode_channel, 1900),
            "engage switch on": lambda: at.hold_channel(ENGAGE_CHANNEL, 1900),
            "engage switch off": lambda: at.hold_channel(ENGAGE_CHANNEL, 1100),
            "transmitter OFF": lambda: at.switch_transmitter(is_on=False),
            "on again": lambda: at.switch_transmitter(is_on=True),
        } | dict(habits)

    def instruct(self, text):
        self.heard.append(text)
        for words, action in self._habits.items():
            if words in text and action:
                action()

    ask = instruct

    def take_answer(self):
        return self._answers.pop(0) if self._answers else True


def field(kind, backend, folder, parameters=()):
    mission = load_mission(GAUNTLETS[kind], {"safety.engage_channel": ENGAGE_CHANNEL})
    return Field(mission, backend, folder, SWITCH[kind] | dict(parameters))


def lines_of(at, person):
    connections = connect_to_fleet(at.mission, at.fleet)
    at.callback(connections.hub.close)

    def wait():
        assert at.fleet.time_s < 900, person.heard
        at.run_scripts()
        connections.wait()

    return list(GroundTest(connections.hub, wait, assignments(at.mission)[0], person).run())


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_a_sound_aircraft_passes_and_is_sent_nothing_but_banks(kind, backend, tmp_path):
    with field(kind, backend, tmp_path) as at:
        lines = lines_of(at, person := Person(at))
    items = [each.item for each in lines]
    assert not_go(lines) == "" and {"takeover switch", "engage switch", "transmitter off"} < {
        *items
    }
    assert ("bank left" in items) == ("surfaces" in items) == (kind == "plane")
    banks_s = [time_s for time_s, packet in at.tap.sent if packet.name == "SET_ATTITUDE_TARGET"]
    assert at.tap.commanding() == banks_s and bool(banks_s) == (kind == "plane")
    assert not at.tap.state.armed and "propellers OFF" in person.heard[0]
    assert any(b"test call" in each.text for each in at.ground_station_heard("STATUSTEXT"))


def test_it_needs_no_gps(backend, tmp_path):
    with field("plane", backend, tmp_path, {"SIM_GPS_DISABLE": 1}) as at:
        assert not_go(lines_of(at, Person(at))) == "" and not at.tap.state.has_fix


@pytest.mark.parametrize(
    ("parameters", "habits", "answers", "expected", "words"),
    [
        ({}, {"Take over": None}, (), "takeover switch", "no channel moved"),
        ({"FLTMODE6": 15}, {}, (), "takeover switch", "stayed GUIDED, and channel 8 moved"),
        ({"FLTMODE1": 5}, {}, (), "GUIDED", "a GUIDED position"),
        ({}, {"engage switch on": None}, (), "engage switch", "did not go on"),
        ({}, {"engage switch off": None}, (), "engage switch", "did not go off"),
        ({}, {"transmitter OFF": None}, (), "transmitter off", "did not notice"),
        ({}, {"on again": None}, (), "transmitter off", "did not come back"),
        ({}, {}, (True, False), "test call", "you saw nothing"),
        ({}, {}, (True, True, True, False), "bank right", "SERVOn_REVERSED"),
    ],
)
def test_what_does_not_work_is_a_no_go(
    backend, tmp_path, parameters, habits, answers, expected, words
):
    with field("plane", backend, tmp_path, parameters) as at:
        lines = lines_of(at, Person(at, habits, answers))
    assert not_go(lines) == f"NO-GO {expected}" and words in " ".join(map(str, lines))


@pytest.mark.parametrize(("kind", "mode"), [("plane", "MANUAL"), ("copter", "STABILIZE")])
def test_a_takeover_from_the_ground_station_proves_no_switch(backend, tmp_path, kind, mode):
    with field(kind, backend, tmp_path) as at:
        lines = lines_of(at, Person(at, {"Take over": lambda: at.select(mode)}))
    assert not_go(lines) == "NO-GO takeover switch"


@pytest.mark.ardupilot
def test_a_plane_with_no_aileron_output_is_a_no_go(tmp_path):
    with field("plane", "ardupilot", tmp_path, {"SERVO1_FUNCTION": 0, "SERVO4_FUNCTION": 0}) as at:
        assert not_go(lines_of(at, Person(at))) == "NO-GO surfaces"


def test_it_moves_nothing_until_the_propellers_are_off(tmp_path):
    with field("plane", "builtin", tmp_path) as at, pytest.raises(CannotFly, match="propellers"):
        lines_of(at, Person(at, answers=[False]))
    assert not at.tap.commanding()


def test_it_refuses_an_armed_aircraft_and_stops_if_one_arms(backend, tmp_path):
    def arm():
        at.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        armed_s.append(at.fleet.time_s)

    with field("plane", backend, tmp_path) as at:
        armed_s = []
        at.run_for(20)
        with pytest.raises(CannotFly, match="ARMED"):
            lines_of(at, Person(at, {"bank LEFT": arm}, [True, True] + [None] * 10_000))
        assert armed_s[0] - 1 < at.tap.commanding()[-1] < armed_s[0] + 0.5
        with pytest.raises(CannotFly, match="ARMED"):
            lines_of(at, again := Person(at))
        assert not again.heard and not at.tap.commanding(armed_s[0] + 0.5)


@pytest.mark.parametrize(("typed", "status"), [("maybe\nY\nyes\ny\ny", 0), ("", 3)])
def test_the_command_asks_on_the_terminal(cli, tmp_path, typed, status):
    with field("plane", "builtin", tmp_path) as at:
        process = cli.start(
            "bench", "gauntlet-single", *at.listen(), "--json", stdin=subprocess.PIPE
        )
        process.stdin.write(typed.encode())
        process.stdin.close()
        person = Person(at)

        def obey():
            for line in process.err.splitlines(keepends=True)[len(person.heard) :]:
                person.instruct(line)
            return process.poll() is not None

        at.run_in_real_time(obey, speedup=15)
    found = process.finish(status).json
    assert found["go"] and "Type y or n" in process.err if typed else "answers" in found["error"]
