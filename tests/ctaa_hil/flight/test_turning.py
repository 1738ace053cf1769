"""How a plane is rolled, and which of its turns are taken as a measurement, with no link."""

from dataclasses import replace

import numpy as np
import pytest

from autopilot_bridge.drivers.banking import BankShaper
from ctaa_hil.estimation.turning import fit_samples
from ctaa_hil.flight.watching.turning import TurningWatch
from tests.support.profiles import airborne_aircraft

FULL_RPS = 0.26


@pytest.mark.parametrize("gap_s", [0.1, 0.9, 1.2, 5.0])
def test_a_plane_is_rolled_into_its_turn_however_seldom_it_is_steered(gap_s):
    aircraft, _, _ = airborne_aircraft()
    at, envelope, shaper = aircraft.vehicle.state.position, aircraft.driver.envelope, BankShaper()
    for n in range(3 + round(2 / gap_s)):
        at = at._replace(boot_s=n * gap_s, turn_rate_rps=shaper.turn_rate_rps)
        shaper.roll_toward(FULL_RPS, at, envelope)
    assert shaper.turn_rate_rps == pytest.approx(FULL_RPS)


def measured(until_s, gain=0.75):
    """What is known of a plane with a lag of 1 s, which turns left and then, at 14 s, right."""
    aircraft, _, _ = airborne_aircraft()
    at, driver, watch = aircraft.vehicle.state.position, aircraft.driver, TurningWatch()
    rate_rps = gain * 0.2
    for n in range(round(10 * until_s)):
        driver.commanded_rps = 0.2 if n < 140 else -0.2
        watch.note_setpoint(at, driver, 0j)
        rate_rps += (gain * driver.commanded_rps - rate_rps) / 11
        at = at._replace(boot_s=(n + 1) / 10, course_rad=at.course_rad + rate_rps / 10)
    return watch.measured


def test_a_roll_is_measured_once_it_has_been_answered():
    assert measured(until_s=16.9) is None
    found = measured(until_s=24)
    assert (found.lag_s, found.gain) == pytest.approx((1.0, 0.75), abs=0.1)


def test_a_roll_that_was_over_as_the_record_began_leaves_even_the_longest_lag_in_doubt():
    times_s = np.arange(0, 14, 0.1)
    commanded_rps = np.where(times_s < 0.5, -0.35, -0.14)
    course_rad = np.cumsum(-0.1 - 0.04 * np.exp(-times_s / 6)) / 10
    found = fit_samples(times_s, commanded_rps, course_rad)
    assert found.lag_s > 3 and found.lag_doubt_s > 2


def test_a_newly_measured_gain_takes_over_from_the_trim_without_a_jolt():
    aircraft, _, _ = airborne_aircraft(changes={"airframe.turn_gain": 1.0})
    at, stated, shaper = aircraft.vehicle.state.position, aircraft.driver.envelope, BankShaper()
    found = replace(stated, response=replace(stated.response, gain=0.75))
    for n in range(300):
        bank_rad = shaper.roll_toward(0.15, at, stated)
        flown_rps = found.response.turn_at_rps(bank_rad, at.speed_mps)
        at = at._replace(boot_s=(n + 1) / 10, turn_rate_rps=flown_rps)
    assert shaper.roll_toward(0.15, at, found) == pytest.approx(bank_rad, rel=0.01)


@pytest.mark.parametrize("gain", [1.25, 0.0, -0.75])
def test_turns_that_no_bank_could_give_measure_nothing(gain):
    assert measured(until_s=24, gain=gain) is None
