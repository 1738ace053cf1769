"""Each driver alone, judged by what the aircraft then does."""

import math
from dataclasses import replace

import numpy as np
import pytest

from autopilot_bridge.drivers.base import BankAnswer, Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import wrap_rad
from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.flight.preflight.survey import parameters_to_read
from tests.support.bench import GAUNTLETS, TRUE_PER_INDICATED, Bench
from tests.support.profiles import MISSIONS


class Rig(Bench):
    def __init__(self, kind, backend, **changes):
        super().__init__(load_mission(MISSIONS[kind], changes), backend)
        self.vehicle, self.envelope = self.connect(), self.mission.envelope(0)
        self.driver = self.mission.flyable.driver(self.vehicle, self.envelope)
        self.driver.bank_answer = BankAnswer(gain=0.745)  # as a flight would measure it
        state = self.vehicle.state
        self.run_until(lambda: state.prearm_ok and state.ekf_ok and state.position)
        self.vehicle.profile_reader.start(lambda _: parameters_to_read(self.vehicle.profile))
        self.run_until(lambda: self.vehicle.profile_reader.is_done)
        self.driver.beyond_fence_m = (9000.0, 0.0)

    def launch(self):
        procedure = self.driver.launch()
        self.run_until(lambda: next(procedure, True))
        self.driver.engage()
        return self

    def steer(self, duration_s, turn_rps=0.0, speed_mps=None, course_rad=None, direct=False):
        """Returns the positions of the last third of that time."""
        speed_mps = self.envelope.speed_mps if speed_mps is None else speed_mps

        def send():
            if self.vehicle.new_positions:
                self.vehicle.new_positions.clear()
                setpoint = Setpoint(turn_rps, speed_mps, course_rad, direct)
                self.driver.steer(setpoint, self.vehicle.state.position)

        self.each_step = send
        self.run_for(duration_s)
        return self.tap.positions(self.fleet.time_s - duration_s / 3)


def mean(positions, name):
    return np.mean([getattr(each, name) for each in positions])


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_it_climbs_to_its_height_and_ends_in_guided(backend, kind):
    with Rig(kind, backend) as rig:
        at = rig.launch().tap.state.position
        assert rig.tap.state.mode == "GUIDED" and rig.tap.state.armed
        assert 0.78 < at.height_m / {"plane": 50, "copter": 30}[kind] < 1
        straight = rig.steer(30)
        assert mean(straight, "height_m") == pytest.approx(rig.envelope.height_m, rel=0.01)
        assert abs(mean(straight, "turn_rate_rps")) < 0.005


@pytest.mark.parametrize(
    ("kind", "channel"), [("plane", "bank"), ("plane", "heading"), ("copter", "bank")]
)
def test_it_turns_as_asked_and_never_faster_than_the_limit(backend, kind, channel):
    with Rig(kind, backend, **{"guidance.channel": channel}) as rig:
        rig.launch().steer(10)
        limit_rps = rig.envelope.max_turn_rate_rps
        for share, flown in ((0.5, 0.5), (-0.7, -0.7), (5, 1), (-5, -1)):
            turning = rig.steer(18, share * limit_rps)
            assert mean(turning, "turn_rate_rps") == pytest.approx(flown * limit_rps, rel=0.05)


def test_the_bank_limit_holds_whatever_the_turn_needs(backend):
    with Rig("plane", backend) as rig:
        rig.driver.envelope = replace(rig.envelope, max_bank_rad=math.radians(20))
        turning = rig.launch().steer(20, 0.26)
        banks_deg = [
            -math.degrees(2 * math.asin(packet.fields().q[1]))
            for _, packet in rig.tap.sent
            if packet.name == "SET_ATTITUDE_TARGET"
        ]
        assert max(banks_deg) == pytest.approx(20, abs=0.01)
        coordinated_rps = 9.81 * math.tan(math.radians(20)) / mean(turning, "speed_mps")
        assert coordinated_rps / 2 < mean(turning, "turn_rate_rps") < coordinated_rps


@pytest.mark.parametrize("course_deg", [90, 200])
def test_a_plane_takes_up_a_course_on_the_heading_channel(backend, course_deg):
    with Rig("plane", backend, **{"guidance.channel": "heading"}) as rig:
        course_rad = math.radians(course_deg) + 1e-6  # 90 is north, a hair under 360 degrees
        last = rig.launch().steer(40, course_rad=course_rad)[-1]
        assert abs(wrap_rad(last.course_rad - course_rad)) < 0.02


@pytest.mark.parametrize(
    ("parameters", "asked_mps", "flown_mps"),
    [
        ({}, 20, 20),
        ({}, 0, 0.8 * 22),
        ({}, 99, 1.2 * 22),
        ({"AIRSPEED_MAX": 24}, 99, 24),
        ({"AIRSPEED_MIN": 17}, 0, 1.2 * 17),
        ({"AIRSPEED_MIN": 20}, 0, 22),
    ],
)
def test_a_planes_speed_stays_near_cruise_and_clear_of_the_stall(
    backend, parameters, asked_mps, flown_mps
):
    with Rig("plane", backend, **{"sitl.parameters": parameters}) as rig:
        rig.launch().steer(10)
        for asked, flown in ((asked_mps, flown_mps), (22, 22)):
            true_mps = mean(rig.steer(24, speed_mps=asked), "speed_mps")
            assert true_mps == pytest.approx(flown * TRUE_PER_INDICATED, rel=0.025)
        assert not rig.driver.refusal


def test_a_copter_takes_a_course_at_once_from_a_hover_and_faces_along_it(backend):
    with Rig("copter", backend) as rig:
        headings_deg = []

        def note(packet):
            if packet.name == "GLOBAL_POSITION_INT":
                headings_deg.append(packet.fields().hdg / 100)
            return packet.frame

        rig.launch().tap.rewrite = note
        moving = rig.steer(6, speed_mps=3, course_rad=2.0, direct=True)
        assert mean(moving, "course_rad") == pytest.approx(2.0, abs=0.05)
        assert mean(moving, "speed_mps") == pytest.approx(3, rel=0.05)
        assert headings_deg[-1] == pytest.approx(450 - math.degrees(2.0), abs=3)
        assert mean(rig.steer(9, speed_mps=-4), "speed_mps") < 0.2
        assert mean(rig.steer(15, speed_mps=99), "speed_mps") == pytest.approx(6, rel=0.03)


def test_a_copter_follows_a_turn_with_little_lag(backend):
    with Rig("copter", backend) as rig:
        before = rig.launch().steer(12, course_rad=0.7, direct=True)[-1]
        after = rig.steer(6, 0.2)[-1]
        turned_rad = wrap_rad(after.course_rad - before.course_rad)
        assert turned_rad == pytest.approx(0.2 * (after.boot_s - before.boot_s), abs=0.06)


@pytest.mark.parametrize("field", ["turn_rate_rps", "speed_mps", "course_rad"])
def test_a_setpoint_that_is_not_a_number_never_goes_out(field):
    with Rig("plane", "builtin") as rig:
        rig.launch()
        with pytest.raises(ValueError, match="not finite"):
            rig.driver.steer(Setpoint(0, 22)._replace(**{field: math.nan}), rig.tap.state.position)


def test_a_refusal_to_arm_is_quoted():
    with Rig("plane", "builtin") as rig:
        rig.set_parameter("SIM_GPS_DISABLE", 1)
        began_s = rig.fleet.time_s
        with pytest.raises(CannotFly, match=r"ARM_DISARM was refused.*PreArm"):
            rig.launch()
        assert rig.fleet.time_s < began_s + 4


@pytest.mark.parametrize(("kind", "limit_s"), [("plane", 180), ("copter", 90)])
def test_a_climb_that_stops_short_has_a_time_limit(kind, limit_s):
    with Rig(kind, "builtin") as rig:
        rig.tamper("GLOBAL_POSITION_INT", relative_alt=5000)
        began_s = rig.fleet.time_s
        with pytest.raises(CannotFly, match="did not climb out"):
            rig.launch()
        assert rig.fleet.time_s - began_s == pytest.approx(limit_s, abs=2)


def test_a_refused_speed_is_reported():
    with Rig("plane", "builtin") as rig:
        rig.launch().tamper("COMMAND_ACK", result=mavlink.MAV_RESULT_DENIED)
        rig.steer(2)
        assert "was refused" in rig.driver.refusal


def test_a_height_that_is_not_taken_is_reported():
    with Rig("plane", "builtin") as rig:
        del rig.launch().fleet.autopilots[1].body.setpoints["SET_POSITION_TARGET_GLOBAL_INT"]
        rig.steer(9)
        assert not rig.driver.refusal
        rig.steer(3)
        assert "height" in rig.driver.refusal


def test_a_reversal_is_spread_over_four_seconds(backend):
    with Rig("plane", backend) as rig:
        limit_rps = rig.envelope.max_turn_rate_rps
        rig.launch().steer(20, limit_rps)
        for share in (0, -1):
            rig.steer(2, -limit_rps)
            assert rig.driver.asked.turn_rate_rps == pytest.approx(share * limit_rps, abs=0.03)
        rig.steer(6, -limit_rps)
        turns_rps = [at.turn_rate_rps for at in rig.tap.positions(rig.fleet.time_s - 10)]
        assert (
            -1.25 * limit_rps < np.convolve(turns_rps, [0.2] * 5, "valid").min() < -limit_rps * 0.95
        )


@pytest.mark.parametrize(
    ("moved_m", "up_m", "is_sent"), [(0, 0, False), (9, 0, True), (0, 9, True)]
)
def test_a_plane_tells_a_ground_stations_target_from_our_own(moved_m, up_m, is_sent):
    with Rig("plane", "builtin") as rig:
        state, body = rig.vehicle.state, rig.launch().fleet.autopilots[1].body
        rig.run_for(1)
        rig.driver.note_target(state.target)
        assert not rig.driver.is_sent_elsewhere(state.target)
        rig.steer(3)
        rig.each_step = lambda: None
        body.fly_to(body.target_m[0] + moved_m, 100 + up_m)
        rig.run_for(1)
        assert rig.driver.is_sent_elsewhere(state.target) == is_sent


def test_a_heading_goes_out_only_while_the_fence_would_catch(backend):
    with Rig("plane", backend, **{"guidance.channel": "heading"}) as rig:
        assert rig.launch().driver.outlives_us
        rig.steer(12)
        probes = rig.tap.fields_sent("COMMAND_INT")
        assert not rig.driver.refusal and len(probes) == 3 and rig.tap.state.target.east_m < 0
        rig.tap.command(mavlink.MAV_CMD_DO_FENCE_ENABLE, 0)
        rig.steer(6)
        assert "fence" in rig.driver.refusal and rig.tap.sent[-1][1].name != "COMMAND_LONG"


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_the_take_off_lasts_until_an_automatic_fence_is_on(backend, kind):
    automatic = {"FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 1}
    with Rig(kind, backend, **{"sitl.parameters": automatic}) as rig:
        assert not rig.tap.state.fence_on and rig.launch().tap.state.fence_on


def test_a_quadplane_ends_its_launch_on_its_wings_and_stays_clear_of_its_assist(backend):
    with Rig("quadplane", backend, **{"sitl.parameters.Q_ASSIST_SPEED": 17}) as rig:
        at = rig.launch().tap.state.position
        assert rig.driver.is_ready and at.speed_mps > 13 and at.height_m > 30
        slow = rig.steer(45, speed_mps=0)
        assert mean(slow, "speed_mps") == pytest.approx(1.2 * 17 * TRUE_PER_INDICATED, rel=0.03)


def test_a_setpoint_decided_before_a_stall_does_not_go_out(backend):
    for kind in GAUNTLETS:
        with Rig(kind, backend) as rig:
            rig.launch().steer(3)
            rig.each_step, rig._serve = (lambda: None,) * 2
            rig.run_for(1.3)
            stalled_s = rig.fleet.time_s
            rig.driver.steer(Setpoint(0, rig.envelope.speed_mps), rig.vehicle.state.position)
            rig.run_for(0.3)
            assert rig.tap.commanding(stalled_s - 0.5) == []


def test_a_speed_is_commanded_only_when_it_has_changed_enough():
    with Rig("plane", "builtin") as rig:
        rig.launch()
        for speed_mps in (22, 22.3, 23, 23.3, 22):
            rig.steer(2, speed_mps=speed_mps)
            assert rig.driver.asked.speed_mps == speed_mps
        commands = rig.tap.fields_sent("COMMAND_LONG")
        sent = [each for each in commands if each.command == mavlink.MAV_CMD_DO_CHANGE_SPEED]
        assert [(each.param2, each.param3) for each in sent] == [(22, -1), (23, -1), (22, -1)]


def test_a_heading_carries_the_bank_limit():
    with Rig("plane", "builtin", **{"guidance.channel": "heading"}) as rig:
        rig.launch().steer(3)
        commands = rig.tap.fields_sent("COMMAND_LONG")
        *_, last = (c for c in commands if c.command == mavlink.MAV_CMD_GUIDED_CHANGE_HEADING)
        assert math.degrees(math.atan(last.param3 / 9.81)) == pytest.approx(50, abs=0.1)


def test_a_quadplane_left_after_its_launch_circles_where_it_rose():
    with Rig("quadplane", "builtin") as rig:
        home_m = rig.tap.state.position[1:3]
        rig.launch().run_for(1)
        assert math.dist(rig.tap.state.target[1:3], home_m) < 5 < math.hypot(*home_m)
        assert rig.tap.state.target.altitude_msl_m == pytest.approx(584 + 40)


def test_a_plane_takes_the_point_that_we_move_as_ours_and_keeps_its_height(backend):
    with Rig("plane", backend) as rig:
        rig.launch().steer(25)
        assert not rig.driver.is_sent_elsewhere(rig.vehicle.state.target)
        rig.driver.move_fallback(-200.0, 300.0)
        assert mean(rig.steer(6), "height_m") == pytest.approx(100, abs=2)
        assert rig.driver.fallback_m == pytest.approx((-200, 300), abs=0.5)
        assert not rig.driver.is_sent_elsewhere(rig.vehicle.state.target)
