import numpy as np

from ctaa_hil.guidance.csbez import safety_gradient
from ctaa_hil.records import AIRCRAFT, THREAT
from ctaa_hil.zones.csbez import sweep_directions, worst_margin_m


def test_skipping_far_threats_never_misses_the_worst():
    chance, directions = np.random.default_rng(0), sweep_directions()
    own, threats = np.zeros(1, AIRCRAFT)[0], np.zeros(5, THREAT)
    own["speed_mps"], scratch_m = 1, np.empty(directions.shape[1])
    for _ in range(2000):
        for name in ("east_m", "north_m", "heading_rad"):
            threats[name] = chance.uniform(-8, 8, 5)
        for name in ("range_m", "zone_speed_mps", "turn_radius_m"):
            threats[name] = chance.uniform(0.5, 4, 5)
        threats["active"] = [True, *(chance.random(4) < 0.7)]
        margins_m = [worst_margin_m(0.0, 0.0, 1.0, each, directions, scratch_m) for each in threats]
        worst = np.where(threats["active"], margins_m, np.inf).argmin()
        assert safety_gradient(own, threats, 1 / 30, directions)[0] == worst
