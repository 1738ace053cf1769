"""The lag and the gain, on motion that is made up."""

import cmath
import math

import numpy as np
import pytest

from autopilot_bridge.state import Position
from ctaa_hil.estimation.turning import TurnEstimator


def weave(time_s):
    return 0.45 * np.sign(math.sin(0.3 * time_s)) * (time_s > 4)


def fitted(
    until_s, lag_s, gain, bank=weave, offset_rad=0.0, roll_rps=math.inf, loss=0.0, climb_mps=0.0
):
    turns, chance = TurnEstimator(banks=True), np.random.default_rng(1)
    flown_rad, heading_rad, wind_mps = bank(0) + offset_rad, 0.0, 5j
    for time_s in np.arange(0, until_s, 0.1):
        if chance.random() >= loss:
            wanted_rad, noise_mps = bank(time_s), complex(*chance.normal(0, 0.03, 2))
            speed_mps, course_rad = cmath.polar(cmath.rect(20, heading_rad) + wind_mps + noise_mps)
            at = Position(time_s, 0, 0, 100, 100, course_rad, speed_mps, climb_mps, 0)
            turns.update(at, wanted_rad, wind_mps)
        pushed_mps = min(climb_mps, 0.6) * (time_s > 4)
        climb_mps -= pushed_mps
        change_rad = (wanted_rad + offset_rad - flown_rad) * 0.1 / (0.1 + lag_s)
        flown_rad += np.clip(change_rad, -0.1 * roll_rps, 0.1 * roll_rps)
        heading_rad += gain * (0.981 - pushed_mps) * math.tan(flown_rad) / 20
    return turns.fit()


@pytest.mark.parametrize(("lag_s", "gain"), [(0.1, 0.75), (1.0, 1.0), (0.5, 1.3), (2.1, 0.67)])
def test_the_lag_and_gain_are_found_through_lost_packets(lag_s, gain):
    found = fitted(40, lag_s, gain, loss=0.1)
    assert found.is_sure and math.isinf(found.roll_rate_rps)
    assert found.lag_s == pytest.approx(lag_s, abs=0.1) and found.gain == pytest.approx(
        gain, abs=0.03
    )


@pytest.mark.parametrize("offset_rad", [0.08, -0.08])
def test_a_mis_trim_is_not_taken_for_lag(offset_rad):
    found = fitted(40, 1.0, 1.0, offset_rad=offset_rad)
    assert found.lag_s == pytest.approx(1.0, abs=0.1)
    assert found.offset_rad == pytest.approx(offset_rad, abs=0.01)


def test_a_limit_on_the_roll_rate_is_found():
    assert fitted(60, 0.3, 1.0, roll_rps=0.2).roll_rate_rps == pytest.approx(0.2, rel=0.1)


def test_a_roll_is_measured_once_it_has_been_answered():
    assert not fitted(5.5, 1.0, 0.75).is_sure and fitted(20, 1.0, 0.75).is_sure


@pytest.mark.parametrize("bank_rad", [0.0, 0.4])
def test_steady_flight_proves_no_lag(bank_rad):
    found = fitted(200, 1.0, 1.0, lambda s: bank_rad)
    assert not found.is_sure and found.lag_sigma_s > 0.5


def test_a_push_over_is_not_taken_for_lag():
    assert fitted(12, 0.1, 1.0, climb_mps=10).lag_s == pytest.approx(0.1, abs=0.06)
