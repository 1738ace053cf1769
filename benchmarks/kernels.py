"""The heading sweep against plain NumPy, and the cost of a predictive decision."""

import time

import numpy as np
from numba import njit

from benchmarks import plain_numpy
from benchmarks.common import best_s
from ctaa_hil import load_mission
from ctaa_hil.guidance.laws import LAWS, FencedLaw
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.mission.law_inputs import setting_for
from ctaa_hil.records import AIRCRAFT
from ctaa_hil.scoring.engagement import threat_records
from ctaa_hil.zones.csbez import SWEEP_HEADINGS, sweep_directions, worst_margin_m

POINTS = plain_numpy.POINTS
CHANCE = np.random.default_rng(0)
DIRECTIONS = sweep_directions()


@njit
def sweep(place, threats):
    worst, scratch = np.empty((len(threats), 5)), np.empty(SWEEP_HEADINGS)
    for j, n in np.ndindex(worst.shape):
        at = place + POINTS[n] * threats[j].range_m / 30
        worst[j, n] = worst_margin_m(at.real, at.imag, 1.0, threats[j], DIRECTIONS, scratch)
    return worst


def scattered(mission, count, speed_mps=0.5):
    threats = np.repeat(threat_records(mission)[:, :1], count, axis=1)
    for name, limit in (("east_m", 4), ("north_m", 4), ("heading_rad", np.pi)):
        threats[name] = CHANCE.uniform(-limit, limit, count)
    threats["speed_mps"] = speed_mps
    return threats


def time_sweep():
    threats = scattered(load_mission("paper-single"), 2)[0]
    plain = (
        threats["east_m"] + 1j * threats["north_m"],
        threats["heading_rad"],
        threats["range_m"],
    )
    places = (CHANCE.uniform(-5, 5, (2000, 2)) @ (1, 1j)).tolist()
    error = max(abs(sweep(at, threats) - plain_numpy.sweep(at, *plain)).max() for at in places)
    ours_s = best_s(lambda: [sweep(at, threats) for at in places]) / len(places)
    plain_s = best_s(lambda: [plain_numpy.sweep(at, *plain) for at in places]) / len(places)
    print(
        f"sweep: {ours_s * 1e6:.1f} us, NumPy {plain_s * 1e6:.0f} us, "
        f"{plain_s / ours_s:.0f}x; answers differ by {error:.0e}"
    )


def scattered_keep_outs(count):
    """Circles all over the course, which have the most corners, but clear of its two ends."""
    centres_m = [each for each in CHANCE.uniform(-8, 8, (99, 2)) if abs(abs(each[0]) - 5) > 1]
    return [{"centre": each.tolist(), "radius_m": 0.4} for each in centres_m[:count]]


def time_decisions(count, changes, what="", speed_mps=0.5):
    mission = load_mission("paper-single", changes)
    mission = mission.model_copy(update={"threats": mission.threats[:1] * count})
    guidance, times_s = (
        FencedLaw(LAWS["predictive"], setting_for(mission), bounds_for(mission), (1, 1)),
        [],
    )
    for _ in range(1001):
        own = np.array([[(*CHANCE.uniform(-6, 3, 3), 1, 0, 5, 0, 0, 0, 0, True)]], AIRCRAFT)
        threats, began_s = scattered(mission, count, speed_mps), time.perf_counter()
        guidance.steer(0.0, own, threats)
        times_s.append(time.perf_counter() - began_s)
    median_ms, p99_ms = np.percentile(times_s[1:], (50, 99)) * 1000
    print(
        f"predictive, {count} threats{what}: median {median_ms:.2f} ms, "
        f"p99 {p99_ms:.2f} ms ({p99_ms / 100:.1%} of the period)"
    )


if __name__ == "__main__":
    time_sweep()
    for threat_count in (1, 5, 10, 20, 40):
        time_decisions(threat_count, {})
    time_decisions(10, {}, ", all giving chase", speed_mps=2.0)
    uncertain = {"threats.*.uncertainty.range_m": 0.3, "risk.model": "unscented"}
    time_decisions(10, uncertain | {"guidance.max_probability": 0.05}, " and a probability bound")
    time_decisions(10, {"keep_out": scattered_keep_outs(20)}, " and 20 keep-outs")
