"""Every law gets round what is in its way."""

import numpy as np
import pytest
import shapely

from ctaa_hil import load_mission
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.mission.checks import cautions
from ctaa_hil.records import GOAL
from tests.support.missions import transformed
from tests.support.setups import box
from tests.support.unicycle import simulated

WIDE = box(-15, -12, 15, 12)
CUP = [(-1, -3), (2, -3), (2, 3), (-1, 3), (-1, 2.5), (1.5, 2.5), (1.5, -2.5), (-1, -2.5)]
FIELDS = {
    "mast": {"keep_out": [{"centre": (0, 0), "radius_m": 0.1}]},
    "wall": {"keep_out": [box(-0.01, -6, 0.01, 13)]},
    "cup": {"keep_out": [CUP]},
    "narrow gap": {"keep_out": [box(-1, 1.2, 1, 5), box(-1, -5, 1, -1.2)]},
    "only a gap": {"keep_out": [box(-1, 3.4, 1, 13), box(-1, -13, 1, 0.7)]},
    "slalom": {"keep_out": [box(-2.6, -13, -2.5, 3), box(2.5, -3, 2.6, 13)]},
    "concave corner": {"fence": [*WIDE[:3], (1, 12), (1, -6), (-1, -6), (-1, 12), WIDE[3]]},
}


def field_mission(changes):
    ends = {"vehicles.0.start": (-7, 0), "vehicles.0.goal": (7, 0)}
    return load_mission("paper-single", {"fence": WIDE, "time_limit_s": 80} | ends | changes)


def track_of(engagement):
    steps = engagement.history[:, 0]
    return shapely.LineString(np.column_stack([steps["east_m"], steps["north_m"]]))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("wind_mps", [0, 0.3])
@pytest.mark.parametrize("name", FIELDS)
def test_it_goes_round_and_arrives(name, law, wind_mps):
    mission = field_mission(FIELDS[name] | {"threats": [], "wind.speed_mps": wind_mps})
    engagement = simulated(mission, law)
    (own,) = engagement.score().as_json()["vehicles"]
    assert own["outcome"] == "goal" and own["path_m"] < 36
    assert mission.airspace.region.contains(track_of(engagement))


@pytest.mark.parametrize("law", ["csbez", "predictive"])
def test_among_threats_no_trial_circles_until_its_time_is_up(law):
    mission = field_mission(FIELDS["cup"] | {"threats.*.capture_radius_m": 0.01})
    assert (simulated(mission, law, trials=12).scores["outcome"] == GOAL).all()


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_its_way_among_scattered_keep_outs(seed):
    chance = np.random.default_rng(seed)
    centres_m = chance.uniform((-3.5, -7), (3.5, 7), (5, 2)).tolist()
    keep_out = [{"centre": each, "radius_m": chance.uniform(0.2, 1.2)} for each in centres_m]
    mission = field_mission({"keep_out": keep_out, "threats": []})
    engagement = simulated(mission, "direct")
    assert engagement.scores["outcome"][0, 0] == GOAL
    assert mission.airspace.region.contains(track_of(engagement))


def test_the_way_round_does_not_depend_on_the_scale():
    paths_m = []
    for scale in (1, 100):
        mast = {"centre": (0, 0.1 * scale), "radius_m": scale}
        mission = transformed("paper-single", scale, 0, scale, threats=[], keep_out=[mast])
        paths_m.append(simulated(mission, "direct").scores["path_m"][0, 0] / scale)
    assert paths_m[0] == pytest.approx(paths_m[1], rel=1e-3) and paths_m[0] > 10


def test_a_corner_that_does_not_hide_the_goal_changes_nothing():
    notched = [*WIDE[:3], (1, 12), (0, 7), (-1, 12), WIDE[3]]
    plain, concave = (simulated(field_mission({"fence": each})) for each in (WIDE, notched))
    np.testing.assert_array_equal(plain.history, concave.history)


def test_a_goal_that_is_walled_off_is_warned_of():
    mission = field_mission({"keep_out": [box(-0.1, -13, 0.1, 11.5)]})
    assert "no way to its goal" in next(cautions(mission))
