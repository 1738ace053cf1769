"""The wind and the pitot, on motion that is made up."""

import cmath
import math

import numpy as np
import pytest

from autopilot_bridge.state import Position
from ctaa_hil.estimation.air import AirEstimator

WIND_MPS = 3 - 4j


def flown(until_s, reading=lambda s: 1.0, turns_until_s=math.inf, rms_mps=0.0, seed=0, **known):
    """Yields the estimator twice a second, at sea level and 20 m/s."""
    air, chance, kept = AirEstimator(), np.random.default_rng(seed), math.exp(-0.5 / 13)
    air.warmer_k, gust_mps = known.get("warmer_k"), rms_mps * complex(*chance.normal(size=2))
    for time_s in np.arange(0, until_s, 0.5):
        fresh_mps = rms_mps * math.sqrt(1 - kept**2) * complex(*chance.normal(size=2))
        gust_mps = kept * gust_mps + fresh_mps
        air_mps = cmath.rect(20, 0.2 * min(time_s, turns_until_s))
        speed_mps, course_rad = cmath.polar(air_mps + WIND_MPS + gust_mps)
        at = Position(time_s, 0, 0, 100, 0, course_rad, speed_mps, 0, 0)
        share = reading(time_s)
        air.update(at, share and 20 * share + chance.normal(0, 0.2), known.get("own_mps"), True)
        yield air


@pytest.mark.parametrize("reads", [1.0, 1.2, 0.8])
def test_a_turn_shows_the_wind_and_the_pitots_error(reads):
    *_, air = flown(40, lambda s: reads)
    assert air.fit.wind_mps == pytest.approx(WIND_MPS, abs=0.3)
    assert air.corrected_mps == pytest.approx(20, abs=0.5) and bool(air.error_mps) == (reads != 1)


def test_a_straight_leg_shows_nothing_and_the_autopilots_wind_is_used():
    *_, air = flown(40, lambda s: 1.2, turns_until_s=0, rms_mps=2, own_mps=8j)
    assert (air.fit, air.error_mps, air.wind_mps) == (None, None, 8j)


def test_with_no_pitot_a_turn_shows_the_speed():
    *_, air = flown(40, lambda s: None)
    assert (air.fit.scale, air.indicated_mps) == pytest.approx((20, 20), abs=0.3)


@pytest.mark.parametrize(("warmer_k", "is_shown"), [(None, False), (25, False), (0, True)])
def test_thin_air_is_not_taken_for_a_faulty_pitot(warmer_k, is_shown):
    *_, air = flown(60, lambda s: 0.96, warmer_k=warmer_k)
    assert bool(air.error_mps) == is_shown


@pytest.mark.parametrize(
    ("reading", "change_mps"),
    [
        (lambda s: 1.2 if s > 50 else 1, 4),
        (lambda s: 0.8 if s > 50 else 1, -4),
        (lambda s: 1 + 0.003 * max(s - 50, 0), 3),
        (lambda s: 0.4 if s == 50 else 1, 0),
    ],
    ids=["up", "down", "slowly", "one sample"],
)
def test_a_change_on_a_straight_leg_is_seen(reading, change_mps):
    *_, air = flown(120, reading, turns_until_s=40)
    assert air.change_mps == pytest.approx(change_mps, abs=0.9)


@pytest.mark.parametrize("rms_mps", [0.5, 2.5])
def test_in_rough_air_its_doubt_is_honest_and_it_raises_no_alarm(rms_mps):
    errors, alarms = [], 0
    for seed in range(30):
        alarms += any(
            bool(air.change_mps or air.error_mps) for air in flown(80, rms_mps=rms_mps, seed=seed)
        )
        *_, air = flown(80, rms_mps=rms_mps, seed=seed)
        errors.append((air.fit.scale - 1) / air.fit.sigma)
    assert alarms == 0 and 0.5 < np.std(errors) < 1.3
