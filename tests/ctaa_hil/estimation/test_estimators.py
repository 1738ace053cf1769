"""Each cross-check, on motion that is made up."""

import cmath
import math

import numpy as np
import pytest

from autopilot_bridge.atmosphere import true_per_indicated
from autopilot_bridge.state import GpsFix, Position
from ctaa_hil.estimation.air import AirCheck
from ctaa_hil.estimation.height import HeightCheck
from ctaa_hil.estimation.place import JumpFinder, PlaceCheck
from ctaa_hil.estimation.turning import fit_samples
from ctaa_hil.flight.watching.cadence import Cadence

TIMES_S = np.arange(0, 40, 0.1)


def position(time_s, velocity_mps=0j, height_m=100.0, climb_mps=0.0):
    speed_mps, course_rad = cmath.polar(velocity_mps)
    return Position(time_s, 0, 0, height_m, height_m, course_rad, speed_mps, climb_mps, 0)


def fix(time_s, altitude_msl_m):
    return GpsFix(time_s, time_s, 1, 0j, altitude_msl_m, 0j)


@pytest.mark.parametrize(("reads", "turn_rps"), [(1.0, 0.2), (1.2, 0.2), (0.8, -0.2), (1.2, 0.0)])
def test_a_turn_shows_the_wind_and_the_pitots_error(reads, turn_rps):
    air, wind_mps = AirCheck(), 3 - 4j
    for time_s in TIMES_S:
        at = position(time_s, cmath.rect(20, turn_rps * time_s) + wind_mps)
        air.update(at, reads * 20 / true_per_indicated(100), None, is_flying=True)
    if not turn_rps:
        assert air.fit is None and air.error_mps is None
        return
    assert air.fit.wind_mps == pytest.approx(wind_mps, abs=0.05)
    assert air.corrected_mps == pytest.approx(20 / true_per_indicated(100), abs=0.05)


def test_the_autopilots_wind_is_used_once_the_last_turn_is_long_past():
    air, winds_mps = AirCheck(), []
    for time_s in np.arange(0, 120, 0.1):
        at = position(time_s, cmath.rect(20, 0.2 * min(time_s, 40)) + 3)
        air.update(at, 20 / true_per_indicated(100), 8j, is_flying=True)
        winds_mps.append(air.wind_mps)
    assert winds_mps[450] == pytest.approx(3, abs=0.2)
    assert winds_mps[-1] == pytest.approx(8j, abs=0.2)


def test_gusts_on_a_straight_leg_are_not_taken_for_a_turn():
    air = AirCheck()
    for time_s in TIMES_S:
        air.update(position(time_s, 20 + cmath.rect(4, 0.5 * time_s)), 20, None, is_flying=True)
    assert air.fit is None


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
    height = HeightCheck()
    if seen_on_ground:
        height.update(position(-10, height_m=0), fix(-10, gps_off_m), is_on_ground=True)
    for time_s in TIMES_S:
        true_m = 100 - drift_m * (time_s > 5)
        height.update(position(time_s), fix(time_s, true_m + gps_off_m), is_on_ground=False)
    assert height.error_m == pytest.approx(error_m, abs=0.1)


def test_a_late_fix_in_a_climb_is_no_error_and_no_fix_is_no_figure():
    height = HeightCheck()
    height.update(position(-0.1, height_m=0), fix(-0.1, 0), is_on_ground=True)
    for time_s in TIMES_S:
        at = position(time_s, height_m=10 * time_s, climb_mps=10)
        height.update(at, fix(time_s, 10 * max(time_s - 0.25, 0)), is_on_ground=False)
    assert height.error_m == pytest.approx(0, abs=0.01)
    height.update(position(46), None, is_on_ground=False)
    assert height.error_m is None


@pytest.mark.parametrize(("lag_s", "gain"), [(0.3, 0.75), (2.1, 0.67)])
def test_the_lag_and_gain_are_found_through_lost_packets(lag_s, gain):
    commanded_rps, rate_rps, course_rad = (
        0.2 * np.sign(np.sin(0.4 * TIMES_S)) * (TIMES_S > 4),
        0.0,
        [0.0],
    )
    for each in commanded_rps[:-1]:
        rate_rps += (gain * each - rate_rps) * 0.1 / (0.1 + lag_s)
        course_rad.append(math.remainder(course_rad[-1] + 0.1 * rate_rps, math.tau))
    heard = np.random.default_rng(1).random(len(TIMES_S)) > 0.1
    found = fit_samples(TIMES_S[heard], commanded_rps[heard], np.array(course_rad)[heard])
    assert (found.lag_s, found.gain) == (
        pytest.approx(lag_s, abs=0.15),
        pytest.approx(gain, abs=0.03),
    )


def course_flown_rad(commanded_rps, lag_s, bias_rps=0.0):
    rate_rps, course_rad = 0.0, [0.0]
    for each in commanded_rps[:-1]:
        rate_rps += (0.75 * each - rate_rps) * 0.1 / (0.1 + lag_s)
        course_rad.append(course_rad[-1] + 0.1 * (rate_rps + bias_rps))
    return np.array(course_rad)


@pytest.mark.parametrize("bias_rps", [0.03, -0.03])
def test_a_mis_trim_is_not_taken_for_lag(bias_rps):
    commanded_rps = 0.2 * ((TIMES_S > 8) & (TIMES_S < 30)) - 0.1 * (TIMES_S > 30)
    found = fit_samples(TIMES_S, commanded_rps, course_flown_rad(commanded_rps, 1.0, bias_rps))
    assert found.lag_s == pytest.approx(1.0, abs=0.15) and found.fit > 0.85


def test_no_gain_is_found_that_a_bank_could_not_give():
    commanded_rps = 0.2 * (TIMES_S > 8)
    assert fit_samples(TIMES_S, commanded_rps, 3 * course_flown_rad(commanded_rps, 2)).gain == 1.2


def test_a_roll_that_has_only_just_begun_leaves_the_gain_in_doubt():
    def fitted(roll_at_s):
        commanded_rps = 0.06 + 0.14 * (roll_at_s < TIMES_S)
        gusts_rad = 0.005 * np.sin(1.3 * TIMES_S)
        course_rad = course_flown_rad(commanded_rps, 0.3) + gusts_rad
        return fit_samples(TIMES_S[:130], commanded_rps[:130], course_rad[:130])

    late, whole = fitted(11.5), fitted(5)
    assert late.highest_gain - late.gain > 2 * (whole.highest_gain - whole.gain) > 0


def test_the_guard_allows_for_a_gap_for_20_s_and_starvation_needs_as_long():
    cadence = Cadence()
    for time_s in (*np.arange(0, 5, 0.1), *np.arange(7, 26.9, 0.1)):
        cadence.note_setpoint(time_s)
    assert cadence.extra_wait_s == pytest.approx(1.85) and not cadence.is_starved
    for time_s in np.arange(27.2, 48, 0.24):
        cadence.note_setpoint(time_s)
    assert cadence.extra_wait_s == 0 and cadence.is_starved
