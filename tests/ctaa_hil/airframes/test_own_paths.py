"""What we expect an autopilot to fly by itself, against what it does fly."""

import cmath
import math

import pytest
import shapely

from ctaa_hil import load_mission
from ctaa_hil.airframes.own_paths import Movement
from ctaa_hil.airspace.region import line
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.watching.surroundings import movement_of
from ctaa_hil.launch.sitl_model import simulated_response
from ctaa_hil.launch.sitl_parameters import simulated_aircraft
from tests.support.bench import Bench

pytestmark = pytest.mark.whole

WING = {"AIRSPEED_MIN": 9, "AIRSPEED_CRUISE": 12, "ROLL_LIMIT_DEG": 45, "WP_LOITER_RAD": -100}
PLANES = {
    "stock": ({}, 0, 584),
    "stock in wind": ({}, 9, 0),
    "wing": (WING, 5, 584),
    "tight circle": (
        WING | {"AIRSPEED_CRUISE": 16, "WP_LOITER_RAD": 40, "RTL_RADIUS": -70},
        7,
        100,
    ),
    "high and wide": ({"WP_LOITER_RAD": 200, "ROLL_LIMIT_DEG": 35, "NAVL1_PERIOD": 22}, 6, 1800),
}


@pytest.mark.parametrize("name", PLANES)
def test_a_plane_stays_where_it_is_expected_and_uses_most_of_it(backend, name):
    parameters, wind_mps, elevation_m = PLANES[name]
    changes = {
        "sitl.parameters": parameters | {"FENCE_ENABLE": 0},
        "airframe": {"kind": "plane", "speed_mps": parameters.get("AIRSPEED_CRUISE", 22)},
        "airframe.max_turn_rate_dps": 12,
        "wind.speed_mps": wind_mps,
        "origin.elevation_m": elevation_m,
        "vehicles.0.altitude_m": 50,
    }
    mission = load_mission("gauntlet-single", changes)
    (assignment,) = assignments(mission)
    stand, _, aircraft = simulated_aircraft(assignment)
    measured = simulated_response(mission)  # as a flight would have it
    paths, reaches_m = assignment.own_paths(aircraft, mission.flyable, response=measured), []
    with Bench(mission, backend) as bench:

        def flown_in(mode, duration_s):
            bench.tap.select("CRUISE")
            bench.run_for(12)
            moving, since_s = movement_of(bench.tap.state.position), bench.fleet.time_s
            bench.tap.select(mode)
            bench.run_for(duration_s)
            return moving, [at.place_m for at in bench.tap.positions(since_s)]

        bench.pilot_takes_off()
        bench.run_for(30)
        for duration_s in range(40, 64, 4):  # so that it leaves each on a new course
            moving, flown_m = flown_in("LOITER", duration_s)
            reaches_m.append(max(abs(each - moving.place_m) for each in flown_m))
        print(f"hold | {backend} {name} | {max(reaches_m):.0f} of {paths.hold_reach_m:.0f} m")
        assert 0.7 * paths.hold_reach_m < max(reaches_m) < paths.hold_reach_m

        for duration_s in (120, 67, 74):
            moving, flown_m = flown_in("RTL", duration_s)
            ways = shapely.union_all([line(m) for m in paths.return_paths_m(moving, stand.home_m)])
            circle = line([stand.home_m]).buffer(paths.return_reach_m)
            assert (ways.convex_hull.buffer(paths.margin_m) | circle).covers(line(flown_m))
            circling_m = max(abs(each - stand.home_m) for each in flown_m[-300:])
            assert 0.7 * paths.return_reach_m < circling_m < paths.return_reach_m


def wing_paths():
    changes = {
        "sitl.parameters": WING,
        "airframe": {"kind": "plane", "speed_mps": 12, "max_turn_rate_dps": 12},
    }
    mission = load_mission("gauntlet-single", changes)
    (assignment,) = assignments(mission)
    return assignment.own_paths(
        simulated_aircraft(assignment)[2], mission.flyable
    ), mission.airspace


@pytest.mark.parametrize(
    ("off_astern_deg", "sides"), [(0, 2), (12, 2), (-12, 2), (45, 1), (-45, 1)]
)
def test_with_home_astern_it_may_turn_either_way(off_astern_deg, sides):
    paths, airspace = wing_paths()
    place_m = 880j  # flying east, 20 m inside the north edge
    home_m = place_m - cmath.rect(400, math.radians(off_astern_deg))
    ways_m = paths.return_paths_m(Movement(place_m, 12), home_m)
    assert len({way_m[12].imag > place_m.imag for way_m in ways_m}) == sides
    if off_astern_deg > 0:  # home is inside
        assert (paths.return_spare_m(airspace, Movement(place_m, 12), home_m) > 0) == (sides == 1)


def test_a_plane_that_is_still_fast_is_given_more_room():
    paths, airspace = wing_paths()
    cruising, fast = Movement(800j, 12j), Movement(800j, 24j)
    farther_m = 12 * 0.3  # before the mode changes
    assert (
        paths.hold_spare_m(airspace, fast) < paths.hold_spare_m(airspace, cruising) - 10 - farther_m
    )
    assert (
        paths.return_spare_m(airspace, fast, 300)
        < 0
        < paths.return_spare_m(airspace, cruising, 300)
    )
