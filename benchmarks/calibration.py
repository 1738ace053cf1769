"""Both probabilities against sampling, by where the aircraft is and how far ahead they look."""

import numpy as np

from ctaa_hil import csbez_margin, load_mission
from ctaa_hil.records import AIRCRAFT
from ctaa_hil.scoring.engagement import threat_records
from ctaa_hil.zones.probability import LINEARISED, UNSCENTED, zone_probability

SIGMAS = {
    "position_m": 0.3,
    "heading_deg": 10,
    "speed_mps": 0.2,
    "range_m": 0.35,
    "turn_radius_m": 0.1,
}
STATES, SAMPLES = 4000, 4000
NEAR_M = 0.9  # three sigmas of position


def rows(ahead_s):
    """Whether the projected point is near a turning circle, the sampled probability, and ours."""
    chance = np.random.default_rng(0)
    threat = threat_records(load_mission("paper-single", {"threats.0.uncertainty": SIGMAS}))[0, 0]
    threat["speed_mps"] = 0.5
    spreads = [0.3, 0.3, np.radians(10), 0.2, 0.35, 0.1]
    x, y, heading, speed, reach, radius = chance.normal(
        [0, 0, 0, 2, 3, 0.6], spreads, (SAMPLES, 6)
    ).T
    place = x + 1j * y + 0.5 * ahead_s * speed / 2 * np.exp(1j * heading)
    for east_m, north_m, course_rad in chance.uniform([-5, -5, -np.pi], [5, 5, np.pi], (STATES, 3)):
        east_m += 0.5 * ahead_s
        z = csbez_margin(
            east_m, north_m, course_rad, 1, place.real, place.imag, heading, speed, radius, reach
        )
        own = np.array([(east_m, north_m, course_rad, 1, 0, 0, 0, 0, 0, 0, True)], AIRCRAFT)[0]
        ahead = complex(east_m - 0.5 * ahead_s, north_m) + 1.5 * np.exp(1j * course_rad)
        near = min(abs(ahead - 0.6j), abs(ahead + 0.6j)) < 0.6 + NEAR_M
        yield (
            near,
            (z <= 0).mean(),
            *(zone_probability(own, threat, m, ahead_s) for m in (LINEARISED, UNSCENTED)),
        )


if __name__ == "__main__":
    print(
        "ahead | where | states | then, linearised and unscented: "
        "mean error, worst error, says < 0.05 but is > 0.1"
    )
    for horizon_s in (0, 5):
        near, sampled, *models = np.array(list(rows(horizon_s))).T
        in_doubt = np.max([sampled, *models], axis=0) > 0.01
        for where, chosen in (
            ("clear of the circles", near == 0),
            ("near a turning circle", near == 1),
        ):
            chosen &= in_doubt
            cells = [
                f"{np.abs(ours - sampled)[chosen].mean():.3f}, "
                f"{np.abs(ours - sampled)[chosen].max():.2f}, "
                f"{((ours < 0.05) & (sampled > 0.1))[chosen].mean():.1%}"
                for ours in models
            ]
            print(f"{horizon_s} s | {where} | {chosen.sum()} |", " | ".join(cells))
