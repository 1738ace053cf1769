import numpy as np
import pytest
import shapely

from ctaa_hil import load_mission
from ctaa_hil.airspace.region import line
from ctaa_hil.planning.team_routes import Weights, plan_routes
from ctaa_hil.records import GOAL
from tests.support.bench import Bench, outcomes
from tests.support.unicycle import simulated

pytestmark = pytest.mark.whole


def test_planned_routes_beat_straight_ones_on_other_trials():
    straight = load_mission("paper-team")
    planned, costs = plan_routes(straight, Weights())
    before, after = (simulated(each, "direct", 100).scores for each in (straight, planned))
    assert (after["outcome"] == GOAL).mean() > (before["outcome"] == GOAL).mean() + 0.2
    assert after["exposure_s"].mean() < before["exposure_s"].mean() / 2
    assert costs["planned"]["total"] < costs["straight"]["total"]


@pytest.mark.slow
def test_each_weight_buys_its_term():
    mission = load_mission("paper-team")
    assert not any(each.route for each in plan_routes(mission, Weights(1, 0, 0, 0, 0))[0].vehicles)
    for term in ("spacing", "arrival"):
        ignored, stressed = (
            plan_routes(mission, Weights(**{term: w}))[1]["planned"] for w in (0, 50)
        )
        assert stressed[term] < ignored[term]


@pytest.mark.slow
def test_the_planned_mission_is_written_drawn_and_flyable(cli, tmp_path, backend):
    cli.run("plan", "gauntlet-team")
    mission = load_mission("gauntlet-team-planned.yaml")
    assert (tmp_path / "gauntlet-team-planned.png").exists()
    assert "already exists" in cli.run("plan", "gauntlet-team", status=2).err
    with Bench(mission, backend) as bench:
        assert outcomes(bench.fly("direct")) == ["goal"] * 3, bench.last_words()
    for vehicle, tap in zip(mission.vehicles, bench.taps, strict=True):
        track_m = np.array([at[1:3] for at in tap.positions(bench.started_s)])
        misses_m = [np.linalg.norm(track_m - point, axis=1).min() for point in vehicle.route]
        assert max(misses_m) < 0.6 * mission.airframe.turn_radius_m


def test_no_leg_crosses_a_concave_fence():
    notched = [[-9, -9], [9, -9], [9, 9], [0.3, 9], [0, -1], [-0.3, 9], [-9, 9]]
    mission = load_mission("paper-single", {"threats": [], "fence": notched})
    (planned,) = plan_routes(mission, Weights())[0].vehicles
    assert shapely.Polygon(notched).contains(line(planned.waypoints_m))


def test_no_leg_crosses_a_keep_out():
    mast = {"centre": [0, 0], "radius_m": 1.5}
    mission = load_mission("paper-single", {"threats": [], "keep_out": [mast]})
    (planned,) = plan_routes(mission, Weights())[0].vehicles
    assert line(planned.waypoints_m).distance(shapely.Point(0, 0)) > 1.5


def test_aircraft_that_fly_opposite_ways_each_get_a_route():
    changes = {"vehicles.1.start": [5, 0.9], "vehicles.1.goal": [-5, 0.9]}
    planned, _ = plan_routes(load_mission("paper-team", changes), Weights())
    assert [each.route[0][0] > 0 for each in planned.vehicles] == [False, True, False]
