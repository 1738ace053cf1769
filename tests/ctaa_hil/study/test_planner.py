import numpy as np

from ctaa_hil import load_mission
from ctaa_hil.records import GOAL
from ctaa_hil.study.planner import Weights, plan_routes
from tests.support.bench import Bench, outcomes
from tests.support.unicycle import played


def test_planned_routes_beat_straight_ones_on_other_trials():
    straight = load_mission("paper-team")
    planned, costs = plan_routes(straight, Weights())
    before, after = (played(each, "direct", 100).scores for each in (straight, planned))
    assert (after["outcome"] == GOAL).mean() > (before["outcome"] == GOAL).mean() + 0.2
    assert after["exposure_s"].mean() < before["exposure_s"].mean() / 2
    assert costs["planned"]["total"] < costs["straight"]["total"]


def test_each_weight_buys_its_term():
    mission = load_mission("paper-team")
    assert not any(each.route for each in plan_routes(mission, Weights(1, 0, 0, 0, 0))[0].vehicles)
    for term in ("spacing", "arrival"):
        ignored, stressed = (
            plan_routes(mission, Weights(**{term: w}))[1]["planned"] for w in (0, 50)
        )
        assert stressed[term] < ignored[term]


def test_the_planned_mission_is_written_drawn_and_flyable(cli, tmp_path, backend):
    cli.run("plan", "gauntlet-team")
    mission = load_mission("gauntlet-team-planned.yaml")
    assert (tmp_path / "gauntlet-team-planned.png").exists()
    assert "already exists" in cli.run("plan", "gauntlet-team", status=2).err
    with Bench(mission, backend) as bench:
        assert outcomes(bench.fly("direct")) == ["goal"] * 3
    for vehicle, tap in zip(mission.vehicles, bench.taps, strict=True):
        track_m = np.array([at[1:3] for at in tap.positions(bench.started_s)])
        misses_m = [np.linalg.norm(track_m - point, axis=1).min() for point in vehicle.route]
        assert max(misses_m) < 0.6 * mission.airframe.turn_radius_m
