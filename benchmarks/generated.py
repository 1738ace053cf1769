"""Random missions in the paper's units: 1 to 6 unlike threats, sentries among them."""

import numpy as np

from ctaa_hil import load_mission
from ctaa_hil.mission.files import changed

HELD_OUT_SEEDS = range(10_000, 10_200)  # never looked at while choosing the law's constants


def generated_mission(seed):
    chance = np.random.default_rng(seed)
    half_m = chance.uniform(6, 10)
    start_m, goal_m = [-half_m, chance.uniform(-2, 2)], [half_m, chance.uniform(-2, 2)]
    threats = []
    for j in range(chance.integers(1, 7)):
        centre_m = chance.uniform([3.5 - half_m, -5], [half_m - 3, 5])
        angle_rad = chance.uniform(0, 2 * np.pi)
        reach_m = chance.uniform(0.5, 2.5) * np.array([np.cos(angle_rad), np.sin(angle_rad)])
        zone = {
            "range_m": chance.uniform(1.5, 4),
            "speed_mps": chance.uniform(1.3, 3),
            "turn_radius_m": chance.uniform(0.3, 1),
        }
        threats.append(
            {
                "name": f"T{j}",
                "behaviour": "sentry" if chance.random() < 0.5 else "patrol",
                "path": [(centre_m - reach_m).tolist(), (centre_m + reach_m).tolist()],
                "speed_mps": chance.uniform(0.2, 0.8),
                "capture_radius_m": chance.uniform(0.2, 0.5),
                "zone": zone,
            }
        )
    changes = {
        "name": f"generated-{seed}",
        "fence": [[-15, -9], [15, -9], [15, 9], [-15, 9]],
        "time_limit_s": 6 * half_m,
        "vehicles.0.start": start_m,
        "vehicles.0.goal": goal_m,
        "threats": threats,
    }
    return changed(load_mission("paper-single"), changes)
