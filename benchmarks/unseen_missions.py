"""`predictive` and `csbez`, paired on generated missions that played no part in tuning."""

import numpy as np

from ctaa_hil import load_mission
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.mission.random_layouts import random_mission
from ctaa_hil.records import CAPTURED, GOAL, TIMEOUT
from ctaa_hil.scoring.statistics import Discordance
from ctaa_hil.study.draws import draw
from ctaa_hil.study.point_mass import engagement_for
from ctaa_hil.study.unicycle import PaperVehicle

HELD_OUT_SEEDS = range(10_000, 10_200)  # never looked at while choosing the law's constants


def score(mission, law):
    draws = draw(mission, 0, [0])
    PaperVehicle(engagement := engagement_for(mission, draws), draws).fly(LAWS[law])
    return engagement.scores[0]


if __name__ == "__main__":
    base, successes = load_mission("paper-single"), []
    missions = [random_mission(base, "unseen", np.random.default_rng(n)) for n in HELD_OUT_SEEDS]
    for name in ("csbez", "predictive"):
        scores = np.concatenate([score(mission, name) for mission in missions])
        successes.append(scores["outcome"] == GOAL)
        counts = [int((scores["outcome"] == each).sum()) for each in (GOAL, CAPTURED, TIMEOUT)]
        print(
            f"{name}: goal, captured, timeout {counts}; "
            f"{scores['in_zone_s'].mean():.2f} s in zone; {scores['path_m'].mean():.1f} m"
        )
    pairs = Discordance()
    pairs.add(*successes)
    print(pairs.summary())
