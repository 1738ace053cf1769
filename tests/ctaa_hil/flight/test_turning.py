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
