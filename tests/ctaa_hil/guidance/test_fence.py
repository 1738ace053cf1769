"""The guard alone, for an aircraft that flies straight at a long wall."""

import math

import numpy as np
import pytest

from ctaa_hil.airspace.region import disc
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.guidance.fence import (
    GuardLimits,
    Pose,
    Turning,
    _best_escape,
    keep_inside,
    must_cross,
)
from ctaa_hil.records import AIRCRAFT, STEERING, new_table

FENCE_M = np.array([[-9000.0, -9000], [0, -9000], [0, 9000], [-9000, 9000]])
NIMBLE = GuardLimits(
    cruise_mps=20.0,
    max_turn_rate_rps=0.4,  # a radius of 50 m
    lag_s=0.0,
    spare_lag_s=0.0,
    delay_s=0.0,
    wait_s=0.0,
    roll_time_s=0.0,
    widest_turn_m=0.0,
    max_turn_mps2=math.inf,
    threads_gaps=False,
)


def turns_away_at_m(limits, speed_mps=20.0):
    """How far from the wall the guard first overrules a law that flies straight on."""
    aircraft, steering = new_table(AIRCRAFT, (1000, 1)), new_table(STEERING, (1000, 1))
    aircraft["east_m"] = -np.arange(1000.0)[:, None]
    aircraft["speed_mps"], aircraft["in_play"] = speed_mps, True
    keep_inside(aircraft, FENCE_M, limits, np.full((1000, 1), math.nan), steering)
    return np.flatnonzero(steering["turn_rate_rps"]).max()


@pytest.mark.parametrize(
    ("changes", "speed_mps", "radius_m", "straight_m"),
    [
        ({}, 20, 50, 0),
        ({}, 10, 50, 0),  # it may speed up to its cruise
        ({}, 40, 100, 0),
        ({"widest_turn_m": 120.0}, 20, 120, 0),
        ({"max_turn_mps2": 2.0}, 20, 200, 0),
        ({"lag_s": 3.0}, 20, 50, 60),
        ({"lag_s": 0.5, "spare_lag_s": 1.5, "delay_s": 1.0}, 20, 50, 60),
        ({"roll_time_s": 4.0}, 20, 50, 40),
    ],
)
def test_it_leaves_room_for_the_widest_turn_and_the_time_to_begin_it(
    changes, speed_mps, radius_m, straight_m
):
    # The turn, the margin of half a radius, and the quarter that it looks ahead.
    expected_m = 1.75 * radius_m + straight_m
    found_m = turns_away_at_m(NIMBLE._replace(**changes), speed_mps)
    assert found_m == pytest.approx(expected_m, abs=1.5)


@pytest.mark.parametrize(
    ("east_m", "course_rad", "lag_s", "is_too_late"),
    [
        (-51, 0.0, 0.0, False),
        (-49, 0.0, 0.0, True),
        (-69, 0.0, 1.0, True),
        (-71, 0.0, 1.0, False),
        (-20, 0.8, 0.0, False),  # a turn to the left still fits
        (-20, -0.8, 0.0, False),
    ],
)
def test_it_must_cross_only_if_neither_turn_fits(east_m, course_rad, lag_s, is_too_late):
    pose = Pose(float(east_m), 0.0, course_rad)
    assert must_cross(pose, 20.0, FENCE_M, 0.4, lag_s, False) == is_too_late


def test_it_looks_for_a_gap_only_where_no_circle_has_the_margin():
    def escape_rad(east_m):
        away = Pose(east_m, 0.0, math.pi)
        return _best_escape(away, 0.0, Turning(50.0, 0.0, 50.0), FENCE_M, True)[1]

    assert abs(escape_rad(-100.0)) == math.pi / 2 and escape_rad(-60.0) == 0


def guarded_rps(limits, fence_m, asked_rps, sent_rps=math.nan, **state):
    aircraft, steering = new_table(AIRCRAFT, (1, 1)), new_table(STEERING, (1, 1))
    for name, value in ({"speed_mps": 20, "in_play": True} | state).items():
        aircraft[name] = value
    steering["turn_rate_rps"] = asked_rps
    keep_inside(aircraft, fence_m, limits, np.full((1, 1), sent_rps), steering)
    return steering[0, 0].turn_rate_rps


def around(centre_m, radius_m):
    return Airspace(2 * FENCE_M + (9000, 0), [disc(centre_m, radius_m)]).rings_m


def test_a_sluggish_aircraft_keeps_the_turn_that_it_flies_and_not_the_one_sent():
    limits = NIMBLE._replace(lag_s=3.0, roll_time_s=2.0)
    assert guarded_rps(limits, FENCE_M, 0.0, 0.4, east_m=-120, turn_rate_rps=0.4) == 0
    assert guarded_rps(limits, FENCE_M, 0.0, 0.4, east_m=-120, turn_rate_rps=0.0) == 0.4


def test_into_wind_a_turn_toward_a_keep_out_is_as_tight_as_it_really_is():
    """The downwind turn, of 170 m, would pass round this keep-out. The one being flown cuts in."""
    limits = NIMBLE._replace(roll_time_s=2.0, widest_turn_m=170.0)
    assert guarded_rps(limits, around((0, -140), 120), -0.4, -0.4, turn_rate_rps=-0.4) > 0


def test_a_mast_that_a_sluggish_aircraft_would_be_past_still_counts():
    limits = NIMBLE._replace(spare_lag_s=8.0, roll_time_s=2.0)
    assert guarded_rps(limits, around((70, -5), 10), 0.0) > 0


def test_where_a_sluggish_aircraft_is_lost_a_brisk_ones_way_out_is_taken():
    limits = NIMBLE._replace(spare_lag_s=3.0, roll_time_s=2.0)
    turning_in = {"east_m": -70, "course_rad": -0.9, "turn_rate_rps": 0.35}
    assert guarded_rps(limits, FENCE_M, 0.0, 0.0, **turning_in) < 0


def test_a_turn_toward_a_keep_out_is_tried_for_as_long_as_a_gap_could_hold_it():
    fence_m = around((0, -140), 100)
    assert guarded_rps(NIMBLE, fence_m, -0.4) == -0.4
    assert guarded_rps(NIMBLE._replace(wait_s=1.5), fence_m, -0.4) > 0
    assert guarded_rps(NIMBLE._replace(delay_s=1.5), fence_m, -0.4) > 0


def test_an_aircraft_that_is_out_of_play_is_left_alone():
    aircraft, steering = new_table(AIRCRAFT, (1, 2)), new_table(STEERING, (1, 2))
    aircraft["east_m"], aircraft["speed_mps"], aircraft["in_play"] = -60, 20, [True, False]
    keep_inside(aircraft, FENCE_M, NIMBLE, np.full((1, 2), math.nan), steering)
    assert (steering["turn_rate_rps"] != 0).tolist() == [[True, False]]
