import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from ctaa_hil import csbez_margin
from ctaa_hil.records import AIRCRAFT, THREAT
from ctaa_hil.zones.csbez import SWEEP_HEADINGS, sweep_directions, worst_margin_m
from ctaa_hil.zones.risk import logistic_risk

LOW = [-5, -5, -7, 0.2, -5, -5, -7, 1, 0.2, 1]
HIGH = [5, 5, 7, 2, 5, 5, 7, 3, 1.5, 5]
states = st.integers(0, 10**6).map(lambda seed: np.random.default_rng(seed).uniform(LOW, HIGH))


def margin_by_search(x, y, heading, speed, px, py, threat_heading, threat_speed, radius, reach):
    """Flies each turn until the nose is on the target, with none of the closed form's geometry."""
    target = complex(x, y) + cmath.rect(speed / threat_speed * reach, heading)
    lengths = []
    for side in (1, -1):

        def seen(turn, side=side):
            nose = cmath.rect(1, threat_heading + side * turn)
            place = complex(px, py) + 1j * side * radius * (cmath.rect(1, threat_heading) - nose)
            return (target - place) / nose

        turns = np.linspace(0, math.tau, 721)
        for a, b in zip(turns[:-1], turns[1:], strict=True):  # noqa: RUF007
            if seen(a).imag * seen(b).imag <= 0:
                turn = brentq(lambda turn: seen(turn).imag, a, b, xtol=1e-13)
                lengths += [radius * turn + seen(turn).real] if seen(turn).real >= 0 else []
    return min(lengths) - reach


@given(states)
def test_it_agrees_with_a_search(state):
    assert csbez_margin(*state) == pytest.approx(margin_by_search(*state), abs=1e-8)


@given(states, st.floats(-7, 7), st.floats(1e-3, 1e4))
def test_rotation_mirror_and_scale(state, angle, scale):
    z = csbez_margin(*state)
    turned = state.copy()
    for at in (0, 4):
        place = complex(*state[at : at + 2]) * cmath.rect(1, angle)
        turned[at : at + 3] = place.real, place.imag, state[at + 2] + angle
    assert csbez_margin(*turned) == pytest.approx(z, abs=1e-8)
    assert csbez_margin(*state * [1, -1, -1, 1, 1, -1, -1, 1, 1, 1]) == pytest.approx(z, abs=1e-8)
    scaled = state * [scale, scale, 1, 7, scale, scale, 1, 7, scale, scale]
    assert csbez_margin(*scaled) / scale == pytest.approx(z, abs=1e-8)


@given(st.floats(-7, 7), st.floats(0.01, 100))
def test_dead_ahead_needs_no_turn(heading, distance):
    x, y = distance * math.cos(heading), distance * math.sin(heading)
    assert csbez_margin(x, y, 0, 0, 0, 0, heading, 2, 0.6, 3) == pytest.approx(distance - 3)


def test_it_broadcasts_and_passes_nan_on():
    z = csbez_margin([[4], [np.nan]], 0, [0, math.pi], 1, 0, 0, 0, 2, 0.6, 3)
    np.testing.assert_allclose(z, [[2.5, -0.5], [np.nan, np.nan]], atol=1e-9)
    with pytest.raises(ValueError, match="threat_speed"):
        csbez_margin(0, 0, 0, 1, 1, 1, 0, 0, 0.6, 3)


def threat_record(**fields):
    record = np.zeros(1, THREAT)
    for name, value in fields.items():
        record[name] = value
    return record[0]


@given(states)
def test_the_sweep_is_the_least_over_72_headings(state):
    x, y, _, speed, *threat = state
    names = ("east_m", "north_m", "heading_rad", "zone_speed_mps", "turn_radius_m", "range_m")
    record = threat_record(**dict(zip(names, threat, strict=True)))
    each = csbez_margin(x, y, np.radians(np.arange(0, 360, 5)), speed, *threat)
    assert worst_margin_m(
        x, y, speed, record, sweep_directions(), np.empty(SWEEP_HEADINGS)
    ) == pytest.approx(each.min())


@pytest.mark.parametrize(
    ("east", "north", "risk"),
    [(4.05, 0, 0.5), (-1.95, 0, 0.5), (0, 4, 1 / (1 + math.exp(2.5))), (1e9, 0, 0)],
)
def test_the_logistic_risk(east, north, risk):
    own = np.zeros(1, AIRCRAFT)
    own["east_m"], own["north_m"] = east, north
    assert logistic_risk(own[0], threat_record(range_m=3)) == pytest.approx(risk)
