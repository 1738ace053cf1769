"""The room, the time and the charge that a flight allows for, worked out with no link."""

import math

import pytest

from ctaa_hil.airframes.loiter import LoiterModel
from ctaa_hil.flight.handback.hand_back import HandBack
from ctaa_hil.flight.handback.loiter_points import loiter_points_m, way_to_loiter_m
from ctaa_hil.flight.watching.surroundings import Surroundings, movement_of
from ctaa_hil.run.events import Event
from tests.support.profiles import airborne_aircraft

BY_THE_FENCE = {"place_m": 840j, "course_rad": math.pi / 2}  # which is 900 m north


def surroundings_in(**wind):
    aircraft, assignment, _ = airborne_aircraft(changes={"wind": wind})
    return Surroundings(aircraft, assignment)


def test_a_gust_takes_as_much_room_as_that_much_more_wind():
    steady, gusty = surroundings_in(speed_mps=3), surroundings_in(speed_mps=3, gust_mps=4)
    strong = surroundings_in(speed_mps=7)
    assert gusty.bounds.fastest_mps == pytest.approx(steady.bounds.fastest_mps + 4)
    assert gusty.bounds.widest_turn_m == strong.bounds.widest_turn_m
    assert gusty.paths.hold_reach_m == strong.paths.hold_reach_m > steady.paths.hold_reach_m


def test_a_plane_flies_on_for_its_own_time_out_if_we_die():
    def spare_m(timeout_s):
        parameters = {"GUIDED_TIMEOUT": timeout_s}
        aircraft, assignment, _ = airborne_aircraft("plane", None, parameters, 600j, math.pi / 2)
        around, moving = (
            Surroundings(aircraft, assignment),
            movement_of(aircraft.vehicle.state.position),
        )
        return around.paths.fallback_spare_m(around.bounds.airspace, moving, 0j)

    assert spare_m(None) == spare_m(3)  # ArduPlane 4.6 has no such parameter
    assert spare_m(3) - spare_m(5) == pytest.approx(2 * 22, abs=2)


@pytest.mark.parametrize(
    ("is_following", "refusal", "is_flown_clear"),
    [(True, "", True), (False, "", False), (True, "DO_CHANGE_SPEED was refused", False)],
    ids=["obeys", "does not follow", "refuses a command"],
)
def test_only_an_aircraft_that_obeys_is_flown_clear_before_its_hand_back(
    is_following, refusal, is_flown_clear
):
    aircraft, assignment, _ = airborne_aircraft(**BY_THE_FENCE)
    aircraft.driver.refusal = refusal
    aircraft.instruments.following.is_steerable = is_following
    hand_back = HandBack(aircraft, Surroundings(aircraft, assignment), Event.FINISHED, False)
    hand_back.step({}, [])
    assert (hand_back.transit_to_m is not None) == is_flown_clear


@pytest.fixture
def simulated_ways(monkeypatch):
    """Grows by one for each way that is simulated, which is the costly part of a hand-back."""
    ways, way_m = [], LoiterModel.way_m
    monkeypatch.setattr(LoiterModel, "way_m", lambda *given: ways.append(given) or way_m(*given))
    return ways


def test_rtl_is_predicted_once_for_each_position(simulated_ways):
    aircraft, assignment, _ = airborne_aircraft(**BY_THE_FENCE)
    hand_back = HandBack(aircraft, Surroundings(aircraft, assignment), Event.FINISHED, True)
    hand_back.step({}, [])
    once = len(simulated_ways)
    hand_back.step({}, [])
    assert len(simulated_ways) == once > 0 and hand_back.transit_to_m is not None
    state = aircraft.vehicle.state
    state.position = state.position._replace(north_m=0.0)
    hand_back.step({}, [])
    assert hand_back.transit_to_m is None  # RTL fits from there


def test_an_rtl_that_would_climb_far_out_of_the_airspace_is_not_simulated(simulated_ways):
    aircraft, assignment, _ = airborne_aircraft(parameters={"FLIGHT_OPTIONS": 16})
    around, at = Surroundings(aircraft, assignment), aircraft.vehicle.state.position
    assert around.paths.return_spare_m(around.bounds.airspace, movement_of(at), 0j) < -2000
    assert simulated_ways == []


@pytest.mark.parametrize(("spare_m", "is_flown_clear"), [(5, True), (-5, False)])
def test_with_no_loiter_point_left_it_is_flown_to_where_the_hold_just_fits(spare_m, is_flown_clear):
    aircraft, assignment, _ = airborne_aircraft(**BY_THE_FENCE)
    around = Surroundings(aircraft, assignment)
    airspace = around.bounds.airspace
    around.paths.hold_reach_m = airspace.room_m(airspace.deepest_m) - spare_m
    assert way_to_loiter_m(around.paths, around.bounds, 840j) is None  # so no run would begin
    hand_back = HandBack(aircraft, around, Event.FINISHED, False)
    hand_back.step({}, [])
    assert hand_back.transit_to_m == (airspace.deepest_m if is_flown_clear else None)


def test_of_several_loiter_points_it_takes_the_roomiest_unless_that_is_far():
    around = surroundings_in()
    roomiest_m, *others_m = loiter_points_m(around.paths, around.bounds, 840j)
    assert others_m and way_to_loiter_m(around.paths, around.bounds, 840j) == [840j, roomiest_m]


@pytest.mark.parametrize(("teammate_m", "is_crowded"), [(550 + 0j, True), (-500 + 0j, False)])
def test_it_does_not_hold_beside_a_teammate_at_its_own_height(teammate_m, is_crowded):
    aircraft, assignment, _ = airborne_aircraft(place_m=500 + 0j)
    teammate = aircraft.vehicle.state.position._replace(east_m=teammate_m.real)
    hand_back = HandBack(aircraft, Surroundings(aircraft, assignment), Event.FINISHED, False)
    hand_back.step({}, [teammate])
    assert (hand_back.transit_to_m is not None) == is_crowded


def charge_needed(home_m, wind_mps=0):
    """At its start, with a battery that has lost 1% in each 10 s."""
    changes = {"wind.speed_mps": wind_mps}
    aircraft, assignment, clock_s = airborne_aircraft(changes=changes, place_m=-500 + 0j)
    state = aircraft.vehicle.state
    state.home_m, state.battery_percent = home_m, 30
    aircraft.battery.update(0)
    clock_s[0], state.battery_percent = 100.0, 21
    figures = aircraft.battery.shortfall(assignment)
    assert figures["percent"] == 21
    return figures["needed_percent"]


def test_the_battery_must_last_the_line_up_the_run_and_the_way_home():
    line_up_s, run_s = 2.5 * 360 / 15.1, 1.5 * 1000 / 22
    from_the_goal = charge_needed(home_m=(500, 0))
    assert from_the_goal == pytest.approx(20 + (line_up_s + run_s) / 10, abs=1)
    assert charge_needed(home_m=(500, 2200)) == from_the_goal + 10
    assert charge_needed(home_m=(500, 2200), wind_mps=11) == from_the_goal + 20


def test_a_plane_that_is_flown_slowly_holds_at_its_own_cruise():
    def reach_m(speed_mps):
        airframe = {"airframe.speed_mps": speed_mps, "airframe.max_turn_rate_dps": 10}
        aircraft, assignment, _ = airborne_aircraft("plane", airframe, {"WP_LOITER_RAD": 30})
        return Surroundings(aircraft, assignment).paths.hold_reach_m

    assert reach_m(16) == pytest.approx(reach_m(22))
