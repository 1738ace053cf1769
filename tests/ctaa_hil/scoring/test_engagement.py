"""The scoring, the pursuers and the roles."""

import numpy as np
import pytest

from ctaa_hil import load_mission
from ctaa_hil.pursuers.emulators import emulators
from ctaa_hil.scoring.engagement import Engagement
from tests.support.bench import outcomes
from tests.support.unicycle import simulated, threat

STILL = {"path": [[0, 0], [0, 1]], "speed_mps": 0}


def test_a_capture_between_two_samples_counts():
    mission = load_mission("paper-single", {"threats": [threat(**STILL)]})
    engagement = Engagement(mission, emulators(mission))
    engagement.advance(0.0)
    engagement.aircraft["east_m"] = 5.0
    engagement.advance(10.0)
    (own,) = engagement.score().as_json()["vehicles"]
    assert (own["outcome"], own["time_s"], own["path_m"]) == ("captured", 4.65, 4.65)


def test_a_pursuer_captures_once_and_then_stops():
    lanes = {"vehicles.1.start": [-6, 0], "vehicles.1.goal": [5, 0]}
    engagement = simulated(
        load_mission("paper-team", {"threats": [threat(**STILL)]} | lanes), "direct"
    )
    assert outcomes(engagement.score().as_json()) == ["captured", "goal", "goal"]
    assert engagement.history["risk"][100:, 1].max() == 0


def test_the_metrics_are_weighted_integrals_over_time():
    beside = threat(behaviour="track", track=[[0, -5, 2], [20, 15, 2]])
    engagement = simulated(load_mission("paper-single", {"threats": [beside]}), "direct")
    risk = 1 / (1 + np.exp(-2.5 * (3 - 2)))
    expected = {"j_wez": 2 * risk * 9.5, "v_wez": (risk - 0.35) * 9.5, "m_team": 0.35 - risk}
    assert engagement.score().as_json()["metrics"] == pytest.approx(expected, abs=1e-3)
    assert engagement.score().as_json()["vehicles"][0]["peak_risk"] == pytest.approx(risk, abs=1e-3)
    assert engagement.score().as_json()["vehicles"][0]["in_zone_s"] == pytest.approx(9.5)


def test_a_patrol_goes_back_and_forth():
    north_m = simulated(load_mission("paper-single")).threat_history["north_m"][:, 0]
    np.testing.assert_allclose(north_m[[0, 80, 160, 200]], [-2, 0, 2, 1], atol=1e-9)


def test_pure_pursuers_take_the_nearest_and_keep_to_their_turn_radius():
    engagement = simulated(load_mission("paper-reactive"))
    threats = engagement.threat_history
    assert threats["chasing"][1].tolist() == [1, 2]
    assert (
        np.abs(np.diff(np.unwrap(threats["heading_rad"], axis=0), axis=0)).max() <= 0.1 / 0.6 + 1e-9
    )
    assert outcomes(engagement.score().as_json()) == ["goal", "captured", "captured"]


def test_a_track_is_a_threat_only_while_it_lasts():
    early = threat(behaviour="track", track=[[1, 0, 0], [2, 0, 0]])
    engagement = simulated(load_mission("paper-single", {"threats": [early]}), "direct")
    assert np.flatnonzero(engagement.threat_history["active"])[[0, -1]].tolist() == [20, 40]
    assert outcomes(engagement.score().as_json()) == ["goal"]


@pytest.mark.parametrize(("north_m", "launches"), [(2.5, True), (4, False)])
def test_a_sentry_chases_only_from_its_zone_and_only_for_its_range(north_m, launches):
    sentry = threat(
        behaviour="sentry", path=[[0, north_m], [0, -9]], speed_mps=0, capture_radius_m=1e-3
    )
    threats = simulated(
        load_mission("paper-single", {"threats": [sentry]}), "direct"
    ).threat_history[:, 0]
    flown_m = np.hypot(np.diff(threats["east_m"]), np.diff(threats["north_m"])).sum()
    assert flown_m == pytest.approx(3 * launches, abs=0.01)
    assert (threats["chasing"] == 0).any() == launches != threats["active"][-1]


@pytest.mark.parametrize("roles", ["fixed", "pass_on"])
def test_the_best_placed_survivor_takes_the_primarys_goal(roles):
    goals = {"vehicles.1.goal": [5, 5], "vehicles.2.goal": [5, -3], "threats": [threat(**STILL)]}
    verdict = (
        simulated(load_mission("paper-team", goals | {"roles": roles}), "direct").score().as_json()
    )
    passed = roles == "pass_on"
    assert verdict["primary_success"] == passed
    final = [each["final_role"] for each in verdict["vehicles"]]
    assert final == (["decoy", "escort", "primary"] if passed else ["primary", "escort", "decoy"])


@pytest.mark.parametrize(("nearer", "other"), [(1, 2), (2, 1)])
@pytest.mark.parametrize("start", [(-3, 6), (3, 6)])
def test_the_heir_is_the_nearer_in_both_directions(nearer, other, start):
    """Both face the primary's goal, and one is farther off in east alone, or in north alone."""
    away = (-7, 6) if start[0] < 0 else (3, 8.5)
    changes = {"roles": "pass_on", "threats": [threat(path=[[-5, 0], [-5, 1]], speed_mps=0)]}
    for n, place in ((nearer, start), (other, away)):
        changes |= {f"vehicles.{n}.start": place, f"vehicles.{n}.goal": (5, 0)}
    verdict = simulated(load_mission("paper-team", changes), "direct").score().as_json()
    assert verdict["vehicles"][nearer]["final_role"] == "primary"


@pytest.mark.parametrize("model", ["logistic", "linearised", "unscented"])
def test_each_trial_of_a_batch_is_scored_to_its_own_end(model):
    changes = {"roles": "pass_on", "risk.model": model, "threats.*.uncertainty.range_m": 0.3}
    engagement = simulated(load_mission("paper-team", changes), "direct", trials=30)
    scores = engagement.scores
    assert engagement.primary_successes().all() and (scores["role_of"][:, 0] != 0).sum() > 5
    assert np.ptp(scores["time_s"].max(axis=1)) > 0.05  # so they end at different steps
    assert not scores["in_play"].any() and not engagement.aircraft["in_play"].any()
    assert not engagement.threats["active"][engagement.threats["spent"]].any()
