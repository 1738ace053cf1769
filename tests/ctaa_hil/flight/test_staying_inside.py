"""The hand-back, and what follows our death, in an airspace that leaves little room for either."""

import math

import pytest
import shapely

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Command
from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from tests.support.bench import Bench, outcomes
from tests.support.field import Field
from tests.support.logs import DATA
from tests.support.setups import INCLUSION, KEEP_OUT_CIRCLE, SHAPES, box
from tests.support.small_fields import allowed_region

pytestmark = pytest.mark.whole

QUICK = {"threats": [], "guidance.law": "direct", "time_limit_s": 200}
# The goal is 200 m inside the fence, home is behind a keep-out, and its circle is 300 m.
WIDE_CIRCLE = QUICK | {
    "fence": box(-1500, -900, 700, 900),
    "keep_out": [box(-20, -250, 0, 250)],
    "home": (-700, 0),
    "sitl.parameters": {"WP_LOITER_RAD": 300},
    "wind": {"speed_mps": 5, "from_deg": 270},
}
TARGET_ID = mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT
BEHIND_A_WALL = {
    "gauntlet-single": {"keep_out": [box(-20, -250, 0, 250)], "home": (-700, 0)},
    "gauntlet-copter": {"keep_out": [box(-5, -40, 0, 40)], "home": (-170, 0)},
}


def assert_stays_inside(bench, for_s=120):
    bench.run_for(for_s)
    flown = shapely.LineString([each[1:3] for each in bench.tap.positions()])
    assert allowed_region(bench.mission).contains(flown)


def kinds(result):
    return [each["kind"] for each in result["events"]]


def when(bench, is_due, action):
    def step():
        if bench.flight.context.scorer.has_begun and is_due():
            bench.each_step = lambda: None
            action()

    bench.each_step = step


def test_a_hold_that_would_not_fit_is_flown_to_where_it_does(backend):
    with Bench(load_mission("gauntlet-single", WIDE_CIRCLE), backend) as bench:
        result = bench.fly()
        assert outcomes(result) == ["goal"] and result["valid"] and "transit" in kinds(result)
        assert_stays_inside(bench, 180)


@pytest.mark.parametrize("name", BEHIND_A_WALL)
@pytest.mark.parametrize("cause", ["after", "low_battery"])
def test_a_return_goes_round_a_keep_out(backend, name, cause):
    faults = [{"kind": cause, "start_s": 42}] * (cause != "after")
    changes = QUICK | BEHIND_A_WALL[name] | {"after": "return", "faults": faults}
    with Bench(load_mission(name, changes), backend) as bench:
        assert "transit" in kinds(bench.fly())
        assert bench.tap.state.mode == "RTL"
        assert_stays_inside(bench)
        assert math.dist(bench.tap.state.position[1:3], bench.mission.home) < 130


def test_a_stop_waits_for_the_way_to_a_hold(backend):
    with Bench(load_mission("gauntlet-single", WIDE_CIRCLE), backend) as bench:
        when(bench, lambda: bench.tap.state.position.east_m > 400, bench.stop.set)
        (vehicle,) = bench.fly()["vehicles"]
        assert vehicle["reason"] == "stopped by the operator" and not vehicle["left_in_guided"]
        assert_stays_inside(bench)


@pytest.mark.parametrize("how", ["mode", "fly to here", "EKF"])
def test_the_way_to_a_hold_ends_at_a_takeover_or_a_worse_fault(how):
    with Bench(load_mission("gauntlet-single", WIDE_CIRCLE), "builtin") as bench:
        place = (*bench.mission.frame.to_global(0.0, 500.0), 100)
        actions = {
            "mode": lambda: bench.tap.select("CRUISE"),
            "fly to here": lambda: bench.tap.command(
                mavlink.MAV_CMD_DO_REPOSITION, -1, place=place
            ),
            "EKF": lambda: bench.tamper("EKF_STATUS_REPORT", flags=1),
        }
        struck_s = []
        when(
            bench,
            lambda: bench.tap.said("clear first"),
            lambda: struck_s.append(bench.fleet.time_s) or actions[how](),
        )
        bench.fly()
        assert bench.tap.commanding()[-1] < struck_s[0] + 1.2
        modes = {"mode": ["CRUISE"], "fly to here": ["GUIDED"], "EKF": ["LOITER", "RTL"]}
        assert bench.tap.state.mode in modes[how]
        assert bench.tap.said("may leave the airspace") == (how == "EKF")


@pytest.mark.parametrize("east_m", [-300, 300])
def test_a_plane_that_loses_us_circles_inside(backend, east_m):
    """It enters GUIDED too near the fence to circle, and then passes behind a wall."""
    changes = QUICK | BEHIND_A_WALL["gauntlet-single"] | {"home": (-1300, 600)}
    changes |= {"sitl.parameters": {"WP_LOITER_RAD": 220}}
    with Bench(load_mission("gauntlet-single", changes), backend) as bench:

        def die():
            bench.fleet.relays[1].close()
            bench.stop.set()

        when(bench, lambda: bench.tap.state.position.east_m > east_m, die)
        bench.fly()
        assert_stays_inside(bench, 180)
        assert bench.tap.state.mode == "GUIDED"
        assert all(abs(at.height_m - 100) < 6 for at in bench.tap.positions(bench.started_s))


def test_one_that_is_stopped_at_a_teammates_height_first_climbs_clear():
    with Bench(load_mission("gauntlet-team", QUICK), "builtin") as bench:
        escort = bench.taps[1]
        bench.each_step = lambda: (
            any(each.height_m > 95 for each in bench.flight.aircraft[1:2]) and bench.stop.set()
        )
        bench.fly()
        bench.run_for(30)
        assert escort.state.mode == "LOITER" and escort.state.position.height_m > 110


def test_a_wind_that_was_not_stated_is_allowed_for(backend):
    faults = [{"kind": "wind", "speed_mps": 7, "from_deg": 335}]
    with Bench(load_mission(DATA / "club.yaml", {"faults": faults}), backend) as bench:
        result = bench.fly()
        assert result["valid"] and result["vehicles"][0]["start_error_m"] < 10
        assert_stays_inside(bench)


LOW_BATTERY = {"faults": [{"kind": "low_battery", "start_s": 10}]}


def test_no_heading_is_sent_once_the_onboard_fence_is_off(backend):
    fence = {"WP_LOITER_RAD": 300, "FENCE_RADIUS": 2200}
    changes = WIDE_CIRCLE | {"guidance.channel": "heading", "sitl.parameters": fence}
    with Bench(load_mission("gauntlet-single", changes), backend) as bench:
        bench.at(40, lambda: bench.set_parameter("FENCE_ENABLE", 0))
        assert "transit" not in kinds(bench.fly())
        assert bench.tap.commanding()[-1] < bench.started_s + 43
        assert bench.tap.state.mode in ("LOITER", "RTL")


@pytest.mark.parametrize("name", BEHIND_A_WALL)
def test_a_rally_point_does_not_turn_a_return_into_a_hold(name):
    changes = QUICK | LOW_BATTERY | {"sitl.parameters": {"RALLY_TOTAL": 1}}
    with Bench(load_mission(name, changes), "builtin") as bench:
        bench.fly()
        assert bench.tap.state.mode == "RTL"


def test_where_rtl_would_stray_it_holds_near_home_and_says_so(backend):
    mission = load_mission("gauntlet-single", QUICK | LOW_BATTERY | {"home": (-900, -810)})
    with Bench(mission, backend) as bench:
        bench.fly()
        assert bench.tap.state.mode == "LOITER" and bench.tap.said("fly it home")
        assert math.dist(bench.tap.state.position[1:3], mission.home) < 450
        assert_stays_inside(bench)


@pytest.mark.parametrize("own", [{"RTL_ALTITUDE": 30}, {"RTL_AUTOLAND": 2}])
def test_an_rtl_that_would_sink_or_land_does_not_stand_in_for_a_hold(own):
    changes = QUICK | {"fence": box(-1500, -900, 700, 900), "home": (-700, 0)}
    changes |= {"safety.min_altitude_m": 80, "sitl.parameters": {"WP_LOITER_RAD": 200} | own}
    with Bench(load_mission("gauntlet-single", changes), "builtin") as bench:
        bench.fly()
        assert_stays_inside(bench)
        assert bench.tap.state.mode == "LOITER" and bench.tap.state.position.height_m > 90


@pytest.mark.ardupilot
def test_a_plane_that_has_dropped_its_airspeed_sensor_gets_room_for_its_real_speed():
    """ArduPlane does that after a sudden change of wind. Its throttle then gives 23 m/s."""
    own = {"AIRSPEED_CRUISE": 13, "ROLL_LIMIT_DEG": 35, "WP_LOITER_RAD": 50}
    changes = QUICK | {"airframe.speed_mps": 13, "airframe.max_turn_rate_dps": 18}
    changes |= {"fence": box(-1500, -130, 1200, 900), "keep_out": [box(-400, 150, -380, 700)]}
    changes |= {"home": (-700, 500), "sitl.parameters": own}
    with Bench(load_mission("gauntlet-single", changes), "ardupilot") as bench:
        bench.at(20, lambda: bench.set_parameter("ARSPD_USE", 0))
        result = bench.fly()
        assert_stays_inside(bench)
        assert {"not_following", "transit"} <= set(kinds(result))
        assert bench.tap.state.position.speed_mps > 20


def test_a_keep_out_that_is_drawn_in_flight_is_flown_round(backend, tmp_path):
    shapes = [(INCLUSION, box(-1600, -1000, 1300, 1000)), (KEEP_OUT_CIRCLE, (200, 0), 60)]
    with Field(load_mission("gauntlet-single", QUICK), backend, tmp_path, SHAPES) as at:
        upload = at.upload_fence(shapes[0])
        at.run_until(lambda: next(upload, True))
        at.script(at.take_off_and_engage())
        at.at(0, lambda: at.script(at.upload_fence(*shapes)))
        assert outcomes(at.fly()) == ["goal"]
        assert min(abs(each.place_m - 200) for each in at.tap.positions(at.started_s)) > 60


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (mavlink.MAV_CMD_DO_REPOSITION, b"repeat any fly-to-here"),
        (mavlink.MAV_CMD_REQUEST_MESSAGE, b"someone sent it to a place"),
    ],
)
def test_a_fly_to_here_just_before_the_fallback_point_moves_is_not_lost_in_silence(
    backend, command, words
):
    """The order arrives just ahead of our move, or of the question that we ask first."""
    mission = load_mission("gauntlet-single", WIDE_CIRCLE | {"vehicles.0.goal": (450, -400)})
    place = (*mission.frame.to_global(-600, 400), 100)
    order = Command(mavlink.MAV_CMD_DO_REPOSITION, (-1,), place).message(1, 1)
    waiting = Parser().feed(Encoder(255, 190).encode(*order))

    def read_with_the_order(client):
        packets = read(client)
        sent = [each.fields() for each in packets if each.name.startswith("COMMAND_")]
        is_due = any(each.command == command and each.param1 in (-1, TARGET_ID) for each in sent)
        is_running = bench.flight.context.clock.mission_s > 2
        return [waiting.pop(), *packets] if waiting and is_due and is_running else packets

    with Bench(mission, backend) as bench:
        read, bench.tap._read = bench.tap._read, read_with_the_order
        bench.fly()
    calls = bench.tap.fields_sent("STATUSTEXT")
    shown = [each.text for each in calls if each.severity <= mavlink.MAV_SEVERITY_WARNING]
    assert not waiting and any(words in each for each in shown), shown
