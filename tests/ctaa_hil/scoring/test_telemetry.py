"""Scores from position reports, on flights whose answers are known in closed form."""

import math
import random

import pytest

from autopilot_bridge.state import Position
from ctaa_hil import load_mission
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.mission.law_inputs import navigator_for
from ctaa_hil.pursuers.emulators import emulators
from ctaa_hil.records import ABORTED, CAPTURED
from ctaa_hil.scoring.telemetry import RecentPositions, TelemetryScorer
from tests.support.unicycle import threat

STILL = {"path": [[0, 0], [0, 1]], "speed_mps": 0}


def at(east_m, north_m, height_m=100.0, course_rad=0.0):
    return Position(0, east_m, north_m, height_m, height_m, course_rad, 1.0, 0, 0)


def scorer_for(name, **changes):
    mission = load_mission(name, changes)
    scorer = TelemetryScorer(mission, emulators(mission))
    scorer.in_play = [True] * len(mission.vehicles)
    return scorer


def fly(scorer, from_s, to_s, *tracks):
    for tick in range(round(from_s * 4), round(to_s * 4) + 1):
        for reports, track in zip(scorer.reports, tracks, strict=False):
            reports.add(tick / 4, track(tick / 4))
        scorer.catch_up(tick / 4)
    return scorer.score().as_json()


def test_reports_are_interpolated_the_short_way_round():
    reports = RecentPositions()
    assert reports.advance_to(0) is None and not reports.reaches(0)
    for time_s, position in ((1, at(0, 0, course_rad=3)), (3, at(4, 8, course_rad=-3))):
        reports.add(time_s, position)
    assert reports.last_gap_s == 2 and reports.reaches(3) and not reports.reaches(3.01)
    assert reports.advance_to(0.5) == at(0, 0, course_rad=3)
    assert reports.advance_to(1.5) == pytest.approx(at(1, 2, course_rad=3 + (math.tau - 6) / 4))
    assert reports.advance_to(9) == at(4, 8, course_rad=-3)


def test_a_straight_flight_past_a_still_threat():
    beside = threat(path=[[1, 2], [2, 2]], speed_mps=0)
    scorer = scorer_for("paper-single", threats=[beside])
    verdict = fly(scorer, 0, 12, lambda s: at(s - 5.33, 0.3, course_rad=0.1 * (s == 0)))
    expected = {
        "name": "primary",
        "sysid": 1,
        "role": "primary",
        "outcome": "goal",
        "time_s": 9.93,
        "path_m": 9.93,
        "closest_m": 1.7,
        "start_error_m": 0.45,
        "start_error_deg": 5.73,
        "interrupted_s": 0,
    }
    assert {key: verdict["vehicles"][0][key] for key in expected} == pytest.approx(
        expected, abs=2e-3
    )
    assert verdict["success"] and verdict["least_separation_m"] is None


def test_it_waits_for_the_slowest_report_and_measures_the_separation():
    scorer = scorer_for("paper-team", threats=[])
    tracks = (lambda s: at(s, 1), lambda s: at(8 - s, 4, 104), lambda s: at(4, 90, 102.5))
    fly(scorer, 0, 1, *tracks)
    fly(scorer, 1.25, 2, *tracks[:2])
    assert scorer.engagement.time_s == 1
    scorer.in_play[2] = False
    verdict = fly(scorer, 2.25, 6, *tracks[:2])
    assert (verdict["least_separation_m"], verdict["least_height_gap_m"]) == (5, 1.5)
    assert [each["interrupted_s"] for each in verdict["vehicles"]] == [0, 0, 5]
    assert [each["outcome"] for each in verdict["vehicles"]] == ["aborted"] * 3
    assert [each["path_m"] for each in verdict["vehicles"]] == [6, 6, 0]


def test_one_that_is_never_heard_or_falls_silent_is_left_out():
    scorer = scorer_for("paper-team", threats=[], **{"vehicles.2.start_heading_deg": 60})
    scorer.in_play[0], course_rad = False, math.radians(25)
    for tick in range(25):
        time_s = tick / 4
        if time_s <= 1:
            scorer.reports[1].add(time_s, at(0, 0.123))
        scorer.in_play[1] = time_s <= 1
        scorer.reports[2].add(time_s, at(6 - time_s, 0.123, 100.004, course_rad))
        scorer.catch_up(time_s - 0.5)
    verdict = scorer.score().as_json()
    assert scorer.engagement.time_s == 5.5 and verdict["vehicles"][2]["start_error_deg"] == 5
    assert (verdict["least_separation_m"], verdict["least_height_gap_m"]) == (4, 0)


def test_an_aircraft_out_of_our_hands_is_neither_captured_nor_timed_out():
    scorer = scorer_for("paper-team", threats=[threat(**STILL)], time_limit_s=8)
    scorer.in_play = [False, True, False]
    verdict = fly(scorer, 0, 9, lambda s: at(s - 5, 0), lambda s: at(s - 5, 5))
    assert [each["outcome"] for each in verdict["vehicles"]] == ["aborted", "timeout", "aborted"]
    assert [each["start_error_m"] is None for each in verdict["vehicles"]] == [True, False, True]
    assert verdict["vehicles"][1]["time_s"] == 8 and not verdict["success"]


def test_the_first_to_come_near_is_the_one_captured():
    scorer = scorer_for(
        "paper-team", threats=[threat("far", path=[[0, 8], [1, 8]], speed_mps=0), threat(**STILL)]
    )
    lanes = (lambda s: at(s - 5.03, 0), lambda s: at(5.01 - s, 0), lambda s: at(s - 5, -5))
    first, second, _ = fly(scorer, 0, 6, *lanes)["vehicles"]
    assert (second["captured_by"], second["time_s"], second["closest_m"]) == ("T", 4.66, 0.35)
    assert first["captured_by"] is None and scorer.engagement.flying == 2


@pytest.mark.parametrize(("north_m", "outcome"), [(0.17, "captured"), (0.18, "goal")])
def test_a_threat_that_another_process_judges_needs_a_plain_hit(north_m, outcome):
    scorer = scorer_for("paper-single", threats=[threat(**STILL)])
    scorer.engagement.defer_captures(0)
    assert fly(scorer, 0, 11, lambda s: at(s - 5, north_m))["vehicles"][0]["outcome"] == outcome


def test_an_outcome_from_outside_counts_once():
    engagement = scorer_for("paper-team").engagement
    engagement.set_outcome(1, CAPTURED, 1)
    engagement.set_outcome(1, ABORTED)
    assert (
        engagement.score().as_json()["vehicles"][1]["captured_by"] == "P2"
        and engagement.flying == 2
    )


def test_the_navigator_asks_the_law_and_minds_the_fence():
    engagement = scorer_for("paper-single").engagement
    engagement.advance(0.0)
    navigator = navigator_for(engagement.mission, engagement, 0, LAWS["direct"])
    position = at(0, -0.5)
    wanted_rad = math.atan(0.1)
    assert navigator.steer(0.0, position) == pytest.approx((wanted_rad, 3 * wanted_rad), rel=1e-3)
    assert navigator.guard_turn_rps(-0.3, position) == -0.3 and not navigator.must_cross_fence(
        position
    )
    position = at(0, 8.6, course_rad=1.4)
    assert navigator.guard_turn_rps(0.3, position) < -1 and navigator.must_cross_fence(position)


@pytest.mark.parametrize(
    ("north_m", "sent", "is_turned_away"),
    [
        (780, (0.0, 0.0), False),
        (780, (0.0, 1.0), True),
        (800, (0.0, 0.0), True),
        (800, (-0.26, 0.0), False),
    ],
)
def test_the_guard_allows_for_the_link_and_for_the_turn_under_way(north_m, sent, is_turned_away):
    """The fence is 900 m north, and it flies north-east."""
    engagement = scorer_for("gauntlet-single").engagement
    brisk = load_mission("gauntlet-single", {"airframe.turn_lag_s": 0.5})
    navigator = navigator_for(brisk, engagement, 0, LAWS["direct"])
    position = at(0, north_m, course_rad=0.8)._replace(speed_mps=23.5)
    navigator.note_sent(*sent)
    assert (navigator.guard_turn_rps(0.0, position) < 0) == is_turned_away


def test_skipping_the_guard_in_open_air_changes_no_answer():
    engagement = scorer_for("gauntlet-single").engagement
    engagement.aircraft["goal_north_m"] = 5000
    skips, guards = (navigator_for(engagement.mission, engagement, 0, LAWS["direct"]) for _ in "ab")
    chance, turned_away = random.Random(1), 0
    for _ in range(2000):
        position = at(0, chance.uniform(300, 880), course_rad=1.5)
        position = position._replace(speed_mps=chance.uniform(15, 40))
        sent = (chance.uniform(-0.26, 0.26), chance.choice([0.0, 2.0]), chance.choice([0.0, 2.0]))
        skips.note_sent(*sent)
        guards.note_sent(*sent)
        guards.confine_to(guards.bounds)  # which forgets the open air
        wanted = guards.steer(0.0, position)
        turned_away += abs(wanted.course_rad - 1.5) > 0.5
        assert skips.steer(0.0, position) == wanted
    assert 200 < turned_away < 1800
