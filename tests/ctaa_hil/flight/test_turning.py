"""How a plane is rolled, with no link."""

import pytest

from autopilot_bridge.drivers.banking import BankShaper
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


def test_the_bank_cannot_run_away_on_a_plane_that_will_not_turn():
    aircraft, _, _ = airborne_aircraft()
    at, driver = aircraft.vehicle.state.position, aircraft.driver
    for n in range(600):
        driver.command = 0.3 if n % 200 < 100 else -0.3
        aircraft.instruments.note_setpoint(at._replace(boot_s=n / 10))
    assert driver.bank_answer.gain == 0.6 and abs(driver.bank_answer.offset_rad) < 0.05
