"""Each statistic against SciPy's."""

import numpy as np
import pytest
from scipy.stats import binomtest, ttest_1samp

from ctaa_hil.results.statistics import holm_adjusted, mean_of, paired, rate_of, wilson_interval


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (1, 1), (3, 7), (66, 100), (100, 100)])
def test_wilsons_interval(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == [round(each, 4) for each in expected]


def test_mcnemars_test():
    pairs = paired(np.array([0] * 9 + [1] * 11), np.array([1] * 9 + [0] * 2 + [1] * 9))
    assert pairs.as_json() == pytest.approx(
        {
            "pairs": 20,
            "gained": 9,
            "lost": 2,
            "agreement": 0.45,
            "p_value": binomtest(2, 11).pvalue,
        },
        abs=1e-3,
    )


def test_pairs_with_no_difference_or_no_trials():
    none = paired(np.zeros(0), np.zeros(0))
    assert (none.agreement, none.p_value) == (None, 1)
    first, second = np.tile([[0, 0, 1, 1, 0, 1, 1], [1, 0, 0, 0, 0, 1, 0]], 3)
    found = {"pairs": 21, "gained": 3, "lost": 9, "agreement": 0.4286, "p_value": 0.146}
    assert paired(first, second).as_json() == found
    assert paired(np.append(first, [0] * 6), np.append(second, [1] * 6)).p_value == 1


def test_a_rate():
    assert rate_of(np.zeros(0)).as_json() == {
        "successes": 0,
        "success_rate": None,
        "interval": [0, 1],
    }
    found = {"successes": 3, "success_rate": 0.428571, "interval": wilson_interval(3, 7)}
    assert rate_of(np.array([1, 0, 0, 1, 1, 0, 0])).as_json() == found


@pytest.mark.parametrize("count", [2, 5, 200])
def test_students_interval_leaves_out_what_is_missing(count):
    values = np.random.default_rng(count).normal(3, 0.5, count)
    assert mean_of(np.zeros(0)).as_json() == {"mean": None, "interval": None, "sd": None}
    assert mean_of(np.array([values[0], np.nan])).interval is None
    mean, expected = (
        mean_of(np.append(np.nan, values)),
        ttest_1samp(values, 0).confidence_interval(),
    )
    assert mean.interval == pytest.approx(list(expected), abs=1e-4)
    assert (mean.mean, mean.sd) == pytest.approx((values.mean(), values.std(ddof=1)), abs=1e-4)


def test_teammates_that_share_a_fate_are_one_trial_and_not_three():
    team = paired(np.zeros((4, 3)), np.ones((4, 3)))
    assert team == paired(np.zeros(4), np.ones(4)) and team.p_value == 2 / 2**4


def test_a_team_that_loses_another_member_neither_gains_nor_agrees():
    found = paired(np.array([[1, 0], [1, 0], [1, 1]]), np.array([[0, 1], [1, 0], [0, 1]]))
    assert found.as_json() == {
        "pairs": 3,
        "gained": 0,
        "lost": 1,
        "agreement": 0.3333,
        "p_value": 1,
    }


def test_holms_adjustment():
    assert holm_adjusted([0.04, 0.01, 0.03, 0.005]) == [0.06, 0.03, 0.06, 0.02]
    assert holm_adjusted([0.9, 0.6]) == [1, 1]


@pytest.mark.parametrize("layouts", [5, 20, 100])
@pytest.mark.parametrize("shape", [(0.3, 0.3), (2, 0.1), (20, 10)])
def test_pooled_intervals_cover_the_truth_when_layouts_differ(layouts, shape):
    chance, own = np.random.default_rng(1), np.arange(30 * layouts) % layouts
    rates = means = false_findings = 0
    for _ in range(300):
        first, second = chance.random((2, len(own))) < chance.beta(*shape, (2, layouts))[:, own]
        mean = mean_of(chance.normal(size=layouts)[own] + chance.normal(size=len(own)), own)
        (low, high), (least, most) = rate_of(first, own).interval, mean.interval
        rates += low <= shape[0] / sum(shape) <= high
        means += least <= 0 <= most
        false_findings += paired(first, second, own).p_value < 0.05
    # With 300 studies, a true 95% comes out under 91.5% one time in 200.
    assert min(rates, means, 300 - false_findings) >= 0.915 * 300
