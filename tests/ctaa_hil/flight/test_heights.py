"""The ground below and the ceiling above, on an aircraft that we did not set up."""

import pytest

from autopilot_bridge.terrain import GroundBelow
from ctaa_hil import fly, load_mission
from tests.support.field import Field
from tests.support.terrain import serve_terrain

pytestmark = pytest.mark.whole

QUICK = {"threats": [], "guidance.law": "direct"}
OWN_HEIGHT = {"RTL_ALTITUDE": -1}


def hillside(one_in):
    """Level at home, and rising to the east."""
    return lambda place_m: max(place_m.real - 100, 0) / one_in


def least_clearance_m(at, rise_m):
    return min(altitude_m - 584 - rise_m(place_m) for _, place_m, altitude_m in at.tap.truth)


def field(backend, folder, changes=(), parameters=OWN_HEIGHT):
    at = Field(load_mission("gauntlet-single", QUICK | dict(changes)), backend, folder, parameters)
    at.script(at.take_off_and_engage())
    return at


def test_a_hillside_under_the_airspace_is_no_go(backend, tmp_path):
    with field(backend, tmp_path) as at:
        serve_terrain(at, hillside(7))
        stopped_by = at.fly()["stopped_by"]
    assert "ground: it rises" in stopped_by and "Raise altitude_m" in stopped_by
    assert not at.tap.state.armed


def test_a_gentle_slope_is_flown_over(backend, tmp_path):
    with field(backend, tmp_path) as at:
        serve_terrain(at, hillside(40))
        result = at.fly()
        assert at.flight.aircraft[0].vehicle.profile.terrain is not None
    assert result["valid"] and result["success"], at.last_words()


def test_a_hillside_that_is_learnt_of_in_flight_is_kept_clear_of(backend, tmp_path):
    """As when the ground station finds the terrain late. It rises through the mission's height."""
    rise_m = hillside(5)
    with field(backend, tmp_path) as at:
        at.at(0.5, lambda: (serve_terrain(at, rise_m), at.tap.watch_truth()))
        result = at.fly()
        at.run_for(120)
    assert not result["success"] and at.tap.state.mode in ("LOITER", "RTL"), at.last_words()
    print(f"least clearance | {backend} | {least_clearance_m(at, rise_m):.0f} m")
    assert least_clearance_m(at, rise_m) > 20


@pytest.mark.parametrize("after", ["hold", "return"])
def test_a_height_that_a_gust_gave_is_not_kept_under_the_ceiling(backend, after, tmp_path):
    def lift_and_hand_back():
        if backend == "builtin":
            at.fleet.autopilots[1].body.height_m += 14
        else:
            at.set_parameter("SIM_WIND_DIR_Z", 90)
            for speed_mps in range(1, 9):
                at.set_parameter("SIM_WIND_SPD", speed_mps)
                yield from at.wait(1)
        yield from at.until(lambda: at.tap.state.position.height_m > 110)
        at.set_parameter("SIM_WIND_SPD", 0)
        at.stop.set()

    with field(backend, tmp_path, {"safety.max_altitude_m": 120, "after": after}) as at:
        at.at(2, lambda: at.script(lift_and_hand_back()))
        at.fly()
        at.run_for(40)
    assert at.tap.state.mode in ("LOITER", "RTL") and at.tap.state.position.height_m < 108


@pytest.mark.parametrize(
    ("from_m", "words"), [(0, "under the climb-out"), (200, "raise TKOFF_ALT")]
)
def test_a_take_off_toward_a_hill_that_the_mission_clears_is_no_go(
    backend, from_m, words, tmp_path
):
    mission = load_mission("gauntlet-single", QUICK)
    with Field(mission, backend, tmp_path, OWN_HEIGHT) as at:
        serve_terrain(at, lambda place_m: min(max(place_m.real - from_m, 0) / 4, 40))
        assert words in at.fly(takeoff=True)["stopped_by"] and not at.tap.state.armed


def test_a_summit_between_the_posts_counts_only_while_it_is_near(tmp_path):
    with field("builtin", tmp_path) as at:
        at.fly()
        vehicle, ground = (
            at.flight.aircraft[0].vehicle,
            at.flight.controllers[0].surroundings.high_ground,
        )
    vehicle.terrain_reader.spacing_m, high = 100, vehicle.state.position
    vehicle.terrain_reader.below = GroundBelow(high.place_m, 15.0)
    for position, is_a_danger in ((high._replace(height_m=25.0), True), (high, False)):
        ground.update(position, 100.0)
        assert ground.is_a_danger(position, is_cornered=False) == is_a_danger


def test_a_mission_just_under_its_ceiling_still_flies_in_simulation():
    mission = load_mission("gauntlet-single", QUICK | {"safety.max_altitude_m": 106})
    assert fly(mission, sitl="builtin")["success"]


@pytest.mark.parametrize(("rise_m", "is_flown"), [(8, True), (25, False)])
def test_a_copter_flies_only_over_ground_that_it_clears(backend, rise_m, is_flown, tmp_path):
    mission = load_mission("gauntlet-copter", QUICK)
    with Field(mission, backend, tmp_path) as at:
        serve_terrain(at, lambda place_m: min(hillside(3)(place_m), rise_m))
        at.script(at.take_off_and_engage())
        result = at.fly()
    assert result["success"] == at.tap.state.armed == is_flown, at.last_words()
    assert ("Raise altitude_m" in (result["stopped_by"] or "")) != is_flown
