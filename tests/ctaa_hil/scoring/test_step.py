"""One coarse step at a time, at a slant and off the origin, so that no term can hide."""

import cmath

import numpy as np
import pytest

from ctaa_hil import load_mission
from ctaa_hil.guidance.law import BatchLaw
from ctaa_hil.mission.law_inputs import navigator_for
from ctaa_hil.pursuers.emulators import emulators
from ctaa_hil.records import ABORTED
from ctaa_hil.scoring.engagement import Engagement
from ctaa_hil.zones.csbez import margin_m
from ctaa_hil.zones.probability import UNSCENTED, zone_probability
from ctaa_hil.zones.risk import logistic_risk
from tests.support.unicycle import threat

SLANT_RAD, SHIFT_M = 0.9, 1.5 - 0.8j


def point(along_m, aside_m=0.0):
    place_m = SHIFT_M + complex(along_m, aside_m) * cmath.rect(1, SLANT_RAD)
    return [place_m.real, place_m.imag]


def still(along_m, aside_m, name="T", **more):
    return threat(name, path=[point(along_m, aside_m), point(along_m, 9)], speed_mps=0, **more)


def engagement_of(*threats, lanes=((0, 0),), **changes):
    roles = ("primary", "escort", "decoy", "primary")
    vehicles = [
        {
            "name": f"v{n}",
            "sysid": n + 1,
            "role": roles[n],
            "start": point(-5, a),
            "goal": point(5, b),
        }
        for n, (a, b) in enumerate(lanes)
    ]
    mission = load_mission("paper-single", {"vehicles": vehicles, "threats": threats} | changes)
    engagement = Engagement(mission, emulators(mission))
    engagement.advance(0.0)
    return engagement


def move(engagement, time_s, *places):
    for own, place_m in zip(engagement.aircraft[0], places, strict=False):
        own["east_m"], own["north_m"] = point(*place_m)
    engagement.advance(time_s)
    return engagement.score().as_json()["vehicles"]


@pytest.mark.parametrize(("along_m", "closest_m"), [(-1, 2), (-6.5, 2.5), (4.5, 2.5)])
def test_the_closest_pass_is_found_between_samples(along_m, closest_m):
    assert move(engagement_of(still(along_m, 2)), 8, (3, 0))[0]["closest_m"] == closest_m


def test_a_moving_threat_captures_between_samples():
    crossing = threat(behaviour="track", track=[[0, *point(-1, -3)], [8, *point(-1, 3)]])
    (own,) = move(engagement_of(crossing), 8, (3, 0))
    assert (own["outcome"], own["time_s"]) == ("captured", pytest.approx(4 - 0.35 / 1.25))


def test_a_threat_that_appears_is_not_swept_from_where_it_never_was():
    late = threat(behaviour="track", track=[[7, *point(-1, 0)], [9, *point(-1, 0)]])
    (own,) = move(engagement := engagement_of(late), 8, (3, 0))
    assert (engagement.flying, own["closest_m"]) == (1, 4)


def test_one_that_begins_inside_the_capture_radius_is_captured_at_once():
    engagement = engagement_of(threat(behaviour="track", track=[[1, *point(3)], [9, *point(3)]]))
    (own,) = move(engagement, 8, (3, 0.1))
    assert (own["outcome"], own["time_s"]) == ("captured", 0)


@pytest.mark.parametrize(("first_m", "second_m"), [(-4.5, 4), (4.6, 5.5)])
def test_the_sums_are_trapezoids_over_the_share_flown(first_m, second_m):
    gone = threat("gone", behaviour="track", track=[[-9, 0, 0], [-8, 0, 0]])
    threats = (gone, still(first_m, 2.2, "a"), still(second_m, -2.4, "b"))
    engagement = engagement_of(*threats, **{"risk.threshold": 0.1})

    def measures():
        own, live = engagement.aircraft[0, 0], engagement.threats[0, 1:]
        risks = np.array([logistic_risk(own, each) for each in live])
        in_zone = min(margin_m(own, each) for each in live) <= 0
        return np.array([2 * risks.sum(), np.maximum(risks - 0.1, 0).sum(), in_zone])

    before, share = measures(), 0.95
    (own,) = move(engagement, 4, (5, 0))
    expected = 4 * (share * before + share**2 / 2 * (measures() - before))
    metrics = engagement.score().as_json()["metrics"]
    assert own["time_s"] == 4 * share and not engagement._in_zone[0, 0, 0]
    assert [metrics["j_wez"], metrics["v_wez"], own["in_zone_s"]] == pytest.approx(
        expected, abs=1e-3
    )


def test_a_probabilistic_risk_is_that_of_its_model():
    doubtful = still(-2, 1, uncertainty={"range_m": 1.5, "position_m": 0.5})
    engagement = engagement_of(doubtful, **{"risk.model": "unscented"})
    risk = zone_probability(engagement.aircraft[0, 0], engagement.threats[0, 0], UNSCENTED, 0.0)
    assert 0.1 < risk < 0.99 and engagement.scores["risk"][0, 0] == risk


def test_a_route_is_followed_in_order_before_the_goal_counts():
    route = [point(0, 4), point(0, 4.5), point(3, -3)]
    engagement = engagement_of(**{"vehicles.0.route": route})
    for time_s, (place_m, wanted_m, onward_m) in enumerate(
        [
            ((5, 0), route[0], 0.5 + 65.25**0.5 + 13**0.5),
            ((0, 3.1), route[0], 0.5 + 65.25**0.5 + 13**0.5),
            ((0.3, 4.2), route[2], 13**0.5),
            ((3.5, -3), point(5), 0),
        ],
        start=1,
    ):
        move(engagement, time_s, place_m)
        assert engagement.flying == 1
        own = engagement.aircraft[0, 0]
        assert [own["goal_east_m"], own["goal_north_m"]] == wanted_m
        assert own["onward_m"] == pytest.approx(onward_m)
    assert move(engagement, 5, (5, 0))[0]["outcome"] == "goal"


@pytest.mark.parametrize(
    ("escort", "decoy", "heir"),
    [
        ((1, 0, 0.0), (0, 0, 0.0), 1),
        ((0, 0, 0.0), (1, 0, 0.0), 2),
        ((5, 4, -1.57), (2, 0, 0.0), 2),
        ((2, 0, 3.0), (1, 0, 0.0), 2),
        ((2, 0, -3.0), (1, 0, 0.0), 2),
        ((2, 0, 0.5), (1, 0, 6.2), 1),
    ],
)
def test_the_primarys_role_goes_to_the_nearest_counting_its_turn(escort, decoy, heir):
    lanes = ((0, 0), (2, 3), (-2, -3), (4, 5))
    engagement = engagement_of(lanes=lanes, roles="pass_on", **{"vehicles.0.route": [point(0, 4)]})
    engagement.aircraft["course_rad"][0, 1:3] = SLANT_RAD + np.array([escort[2], decoy[2]])
    engagement.set_outcome(0, ABORTED)
    move(engagement, 1, (-5, 0), escort[:2], decoy[:2], (4, 0))
    for time_s in (1.5, 2):
        own = engagement.aircraft[0, heir]
        assert [own["goal_east_m"], own["goal_north_m"]] == point(5, 0)
        roles = [each["final_role"] for each in move(engagement, time_s)]
    assert [n for n, role in enumerate(roles) if role == "primary"] == [heir, 3]
    assert engagement.scores["weight"][0, heir] == 2


def test_a_role_stays_with_one_that_arrives_or_has_no_heir():
    engagement = engagement_of(lanes=((0, 0), (2, 3)), roles="pass_on")
    assert move(engagement, 1, (5, 0))[0]["final_role"] == "primary"
    engagement = engagement_of(lanes=((0, 0), (2, 3)), roles="pass_on")
    engagement.aircraft["in_play"] = False
    assert [each["final_role"] for each in move(engagement, 1)] == ["primary", "escort"]


def test_a_law_steers_its_own_aircraft_and_sees_threats_carried_forward_with_seeded_noise():
    seen = []

    class Spy(BatchLaw):
        def steer(self, time_s, aircraft, threats, steering):
            seen.append((time_s, aircraft["in_play"].tolist(), threats["north_m"][0, 0]))

    patrol = threat(path=[[0, -2], [0, 9]], speed_mps=0.5)
    for noise_m in (0, 1, 1):
        changes = {"threat_noise.position_m": noise_m}
        engagement = engagement_of(patrol, lanes=((0, 0), (2, 3)), **changes)
        engagement.advance(1.0)
        navigator_for(engagement.mission, engagement, 0, Spy).steer(1.4, engagement.aircraft[0, 0])
    assert seen[0] == (1.4, [[True, False]], pytest.approx(-1.3))
    assert seen[0] != seen[1] == seen[2]
