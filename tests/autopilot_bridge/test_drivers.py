"""Each driver alone, judged by what the aircraft then does."""

import math
from dataclasses import replace

import numpy as np
import pytest

from autopilot_bridge.drivers.base import Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import wrap_rad
from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from tests.support.bench import GAUNTLETS, Bench

TRUE_PER_INDICATED = 1.068  # at the simulators' field


class Rig(Bench):
    def __init__(self, kind, backend, **changes):
        super().__init__(load_mission(GAUNTLETS[kind], changes), backend)
        self.vehicle, self.envelope = self.connect(), self.mission.envelope(0)
        self.driver = self.mission.flyable.driver(self.vehicle, self.envelope)
        state = self.vehicle.state
        self.run_until(lambda: state.prearm_ok and state.ekf_ok and state.position)
        for name in ("AIRSPEED_MIN", "AIRSPEED_MAX", "TKOFF_ALT"):
            self.vehicle.ask_parameter(name)
        self.run_for(1)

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
        assert 0.75 < at.height_m / rig.envelope.height_m < 1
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
        at_20_degrees_rps = 0.75 * 9.81 * math.tan(math.radians(20)) / 23.5
        assert mean(turning, "turn_rate_rps") == pytest.approx(at_20_degrees_rps, rel=0.05)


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


@pytest.mark.parametrize(("kind", "limit_s"), [("plane", 180), ("copter", 60)])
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
