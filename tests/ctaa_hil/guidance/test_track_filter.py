"""The filter in front of a law."""

import numpy as np
import pytest

from autopilot_bridge.geodesy import wrap_rad
from ctaa_hil import Law, load_mission
from ctaa_hil.guidance.sensing import Sensor, TrackErrors
from ctaa_hil.guidance.track_filter import FilteredSensor
from ctaa_hil.records import GOAL, THREAT
from tests.support.unicycle import simulated

NOISY = {"threat_noise": {"position_m": 0.6, "heading_deg": 30, "period_s": 0.22}}
FILTER = {"guidance.track_filter": True}


def tracked(kind, errors, trials=1, **fields):
    """The errors and the rows shown, for a patrol that flies at 0.5 m/s and turns back at 6 s."""
    threats = np.zeros((trials, 1), THREAT)
    zone = {"range_m": 3, "zone_speed_mps": 2, "turn_radius_m": 0.6, "active": True}
    for key, value in (zone | {"speed_mps": 0.5} | fields).items():
        threats[key] = value
    sensor, shown, true = kind(threats, errors, 0.05, range(trials)), [], []
    for time_s in np.arange(200) * 0.05:
        threats["east_m"], threats["heading_rad"] = -0.5 * abs(time_s - 6), np.pi * (time_s >= 6)
        shown.append(sensor.observe(threats, time_s).copy())
        true.append(threats.copy())
    shown, true = np.array(shown), np.array(true)
    return {key: shown[key] - true[key] for key in ("east_m", "north_m", "heading_rad")}, shown


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("period_s", [0, 0.22])
def test_it_cuts_the_noise_and_knows_by_how_much(period_s):
    errors = TrackErrors(0.6, 0.5, period_s)
    (raw, _), (off, shown) = (tracked(kind, errors, 60) for kind in (Sensor, FilteredSensor))
    for steps in (slice(60, 120), slice(126, 200)):  # before and after it turns back
        assert rms(off["east_m"][steps]) < 0.4 * rms(raw["east_m"][steps])
        assert rms(wrap_rad(off["heading_rad"][steps])) < 0.25
        assert 0.5 < rms(off["east_m"][steps] / shown["sigma_position_m"][steps]) < 1.25


def test_exact_reports_pass_through_with_a_doubt_that_grows_with_their_age():
    errors = TrackErrors(period_s=1, delay_s=0.5)
    (raw, _), (off, shown) = (tracked(kind, errors) for kind in (Sensor, FilteredSensor))
    np.testing.assert_allclose(off["east_m"], raw["east_m"], atol=1e-3)
    sigmas_m = shown["sigma_position_m"].ravel()
    assert (np.diff(sigmas_m[30:50]) > 0).all() and sigmas_m[50] < sigmas_m[49] / 2


def test_it_never_claims_more_than_the_missions_uncertainty():
    _, shown = tracked(FilteredSensor, TrackErrors(0.1), sigma_position_m=0.4)
    assert shown["sigma_position_m"].min() == pytest.approx(0.4)


@pytest.mark.parametrize("is_lost", [True, False])
def test_a_track_that_was_lost_or_has_jumped_begins_again(is_lost):
    threats = np.zeros((1, 1), THREAT)
    threats[["range_m", "zone_speed_mps", "turn_radius_m", "sigma_position_m"]] = (3, 2, 0.6, 0.5)
    sensor, moved_m = FilteredSensor(threats, TrackErrors(), 0.05, [0]), 1 if is_lost else 9
    for step in range(50):
        threats["active"], threats["east_m"] = not (is_lost and step == 48), moved_m * (step == 49)
        shown = sensor.observe(threats, step * 0.05)
    assert shown["east_m"].item() == pytest.approx(moved_m)


def test_it_is_off_unless_asked_for_and_then_stands_in_front_of_a_users_law():
    sigmas_m = []

    class Listener(Law):
        def steer(self, situation):
            sigmas_m.append(situation.threats[0].sigma_position_m)
            return self.turn_toward(0.0, situation)

    simulated(load_mission("paper-single", NOISY | {"time_limit_s": 2}), Listener)
    assert set(sigmas_m) == {0}
    sigmas_m.clear()
    simulated(load_mission("paper-single", NOISY | FILTER | {"time_limit_s": 2}), Listener)
    assert sigmas_m[0] == pytest.approx(0.6) and 0 < sigmas_m[-1] < 0.3


def test_it_helps_the_papers_law_on_noisy_tracks():
    raw, filtered = (
        simulated(load_mission("paper-sentries", changes), "csbez", 200).scores["outcome"] == GOAL
        for changes in (NOISY, NOISY | FILTER)
    )
    assert filtered.mean() > raw.mean() + 0.1


def test_its_doubt_alone_is_enough_for_a_bound_on_the_probability():
    changes = NOISY | FILTER | {"risk.model": "unscented", "threats.*.zone.range_m": 2.5}
    free, careful = (
        simulated(load_mission("paper-single", changes | more), "predictive").scores
        for more in ({}, {"guidance.max_probability": 0.001})
    )
    assert careful["outcome"].item() == GOAL and careful["closest_m"] > free["closest_m"]
