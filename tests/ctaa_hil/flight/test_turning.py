"""How a plane is rolled, and which of its turns are taken as a measurement, with no link."""

import pytest

from autopilot_bridge.drivers.banking import BankShaper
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


@pytest.mark.parametrize("gain", [1.25, 0.0, -0.75])
def test_turns_that_no_bank_could_give_measure_nothing(gain):
    assert measured(until_s=24, gain=gain) is None
