import math

import numpy as np
import pytest
from scipy.stats import norm

from ctaa_hil import csbez_margin, load_mission
from ctaa_hil.records import AIRCRAFT
from ctaa_hil.scoring.engagement import threat_records
from ctaa_hil.zones.probability import LINEARISED, UNSCENTED, zone_probability

pytestmark = pytest.mark.parametrize("model", [LINEARISED, UNSCENTED])


def probability(model, place, ahead_s=0.0, **uncertainty):
    mission = load_mission("paper-single", {"threats.0.uncertainty": uncertainty})
    threat, own = threat_records(mission)[0, 0], np.zeros(1, AIRCRAFT)[0]
    threat["speed_mps"] = 0.5
    own["east_m"], own["north_m"], own["course_rad"], own["speed_mps"] = *place, math.pi, 1
    return zone_probability(own, threat, model, ahead_s)


def test_it_is_exact_where_z_is_linear(model):
    # Head-on, z = 4.8 - 1.5 R.
    assert probability(model, (4.8, 0), range_m=0.2) == pytest.approx(norm.cdf(-0.3 / 0.3))


def test_with_no_uncertainty_it_is_the_sign_of_z(model):
    assert [probability(model, (east, 0)) for east in (4.4, 4.6)] == [1, 0]


@pytest.mark.parametrize("ahead_s", [0, 4])
def test_it_agrees_with_sampling_away_from_the_turning_circles(model, ahead_s):
    place = (4.1 + ahead_s / 2, 1.8)
    sigmas = {"position_m": 0.2, "heading_deg": 8, "speed_mps": 0.15, "range_m": 0.25}
    x, y, heading, speed, reach = (
        np.random.default_rng(1)
        .normal([0, 0, 0, 2, 3], [0.2, 0.2, math.radians(8), 0.15, 0.25], (50_000, 5))
        .T
    )
    moved = 0.5 * ahead_s * speed / 2 * np.exp(1j * heading)
    z = csbez_margin(*place, math.pi, 1, x + moved.real, y + moved.imag, heading, speed, 0.6, reach)
    assert 0.1 < (z <= 0).mean() < 0.9
    assert probability(model, place, ahead_s, **sigmas) == pytest.approx((z <= 0).mean(), abs=0.03)
