"""Each cross-check, on motion that is made up."""

import cmath
import math

import numpy as np
import pytest

from autopilot_bridge.state import GpsFix, Position
from ctaa_hil.estimation.height import HeightEstimator
from ctaa_hil.estimation.place import JumpFinder, PlaceCheck
from ctaa_hil.flight.watching.cadence import Cadence

TIMES_S = np.arange(0, 40, 0.1)


def position(time_s, velocity_mps=0j, height_m=100.0, climb_mps=0.0):
    speed_mps, course_rad = cmath.polar(velocity_mps)
    return Position(time_s, 0, 0, height_m, height_m, course_rad, speed_mps, climb_mps, 0)


def fix(time_s, altitude_msl_m):
    return GpsFix(time_s, time_s, 1, 0j, altitude_msl_m, 0j)


@pytest.mark.parametrize(
    ("error_m", "expected_m"),
    [
        (lambda s: 0, 0),
        (lambda s: 30 * (s > 10), 30),
        (lambda s: 30 * (10 < s < 20), 0),
        (lambda s: 3 * math.sin(s), 0),
        (lambda s: 0.4 * s, 0),
        (lambda s: 2 * s, 60),
    ],
)
def test_a_position_is_held_against_its_velocity(error_m, expected_m):
    finder = JumpFinder()
    for time_s in TIMES_S:
        around = cmath.rect(1, 0.25 * time_s)
        finder.update(time_s, 80 * around + error_m(time_s), 20j * around)
    assert finder.standing_m == pytest.approx(expected_m, abs=1.5)


@pytest.mark.parametrize(("second_is_off_m", "doubt_m"), [(0, 0), (60j, 60)])
def test_a_jump_ends_with_its_receiver_unless_the_other_shares_it(second_is_off_m, doubt_m):
    place = PlaceCheck()
    for time_s in TIMES_S:
        receiver, off_m = (2, second_is_off_m) if time_s > 20 else (1, 60j * (time_s > 10))
        place_m = 20 * time_s + off_m
        at = position(time_s, 20)._replace(east_m=place_m.real, north_m=place_m.imag)
        place.update(at, GpsFix(time_s, time_s, receiver, place_m, 0, 20), is_on_ground=False)
    assert place.doubt_m == pytest.approx(doubt_m, abs=1)


def test_a_turn_in_a_silence_is_no_jump():
    finder = JumpFinder()
    for time_s in (0.0, 0.1, 4.0, 4.1):
        around = cmath.rect(1, 0.4 * time_s)
        assert finder.update(time_s, 50 * around, 20j * around) == 0


@pytest.mark.parametrize(
    ("seen_on_ground", "gps_off_m", "drift_m", "error_m"),
    [
        (True, 60, 0, 0),
        (True, 60, 12, 12),
        (False, 17, 0, 0),
        (False, 17, -9, -9),
        (False, -34, 0, 34),
    ],
)
def test_height_is_held_against_gps_from_the_ground_up(seen_on_ground, gps_off_m, drift_m, error_m):
    height = HeightEstimator()
    if seen_on_ground:
        height.update(
            position(-10, height_m=0), fix(-10, gps_off_m), is_on_ground=True, speed_mps=0
        )
    for time_s in TIMES_S:
        true_m = 100 - drift_m * (time_s > 5)
        height.update(
            position(time_s), fix(time_s, true_m + gps_off_m), is_on_ground=False, speed_mps=0
        )
    assert height.error_m == pytest.approx(error_m, abs=0.1)


def test_a_late_fix_in_a_climb_is_no_error_and_no_fix_is_no_figure():
    height = HeightEstimator()
    height.update(position(-0.1, height_m=0), fix(-0.1, 0), is_on_ground=True, speed_mps=0)
    for time_s in TIMES_S:
        at = position(time_s, height_m=10 * time_s, climb_mps=10)
        height.update(at, fix(time_s, 10 * max(time_s - 0.25, 0)), is_on_ground=False, speed_mps=0)
    assert height.error_m == pytest.approx(0, abs=0.01)
    height.update(position(46), None, is_on_ground=False, speed_mps=0)
    assert height.error_m is None


@pytest.mark.parametrize(
    ("cause", "error_m", "fault_m"),
    [
        ("temperature_m", lambda s, height_m, speed_mps: 0.08 * height_m, 0),
        ("speed_m", lambda s, height_m, speed_mps: 12 * (speed_mps / 22) ** 2, 12),
        ("drift_m", lambda s, height_m, speed_mps: 0.4 * max(s - 60, 0), 12),
    ],
)
def test_the_causes_of_a_barometers_error_are_told_apart(cause, error_m, fault_m):
    height = HeightEstimator()
    for time_s in np.arange(-1, 92, 0.5):
        speed_mps, true_m = np.clip(5 * time_s, 0, 22), np.clip(5 * (time_s - 5), 0, 150)
        at = position(time_s, height_m=true_m + error_m(time_s, true_m, speed_mps))
        height.update(at, fix(time_s, true_m), time_s < 0, speed_mps)
    assert max(height.causes_m, key=height.causes_m.get) == cause
    assert height.fault_m == pytest.approx(fault_m, abs=3)


def test_the_guard_allows_for_a_gap_for_20_s_and_starvation_needs_as_long():
    cadence = Cadence()
    for time_s in (*np.arange(0, 5, 0.1), *np.arange(7, 26.9, 0.1)):
        cadence.note_setpoint(time_s)
    assert cadence.extra_wait_s == pytest.approx(1.85) and not cadence.is_starved
    for time_s in np.arange(27.2, 48, 0.24):
        cadence.note_setpoint(time_s)
    assert cadence.extra_wait_s == 0 and cadence.is_starved
