"""Threat tracks that come seldom, or late."""

import numpy as np
import pytest

from ctaa_hil.guidance.sensing import Sensor, TrackErrors
from ctaa_hil.records import THREAT


def seen_m(errors, times_s):
    """It flies east at 10 m/s, and turns back after 2.5 s."""
    threats = np.zeros((1, 1), THREAT)
    sensor, seen = Sensor(threats, errors, 0.1, [0]), {}
    for step in range(60):
        time_s = step / 10
        threats["east_m"], threats["speed_mps"] = 25 - 10 * abs(time_s - 2.5), 10
        threats["heading_rad"] = np.pi * (time_s >= 2.5)
        seen[time_s] = sensor.observe(threats, time_s)["east_m"].item()
    return [seen[each] for each in times_s]


@pytest.mark.parametrize(
    ("errors", "expected_m"),
    [
        (TrackErrors(), [10, 21, 20, 11, 10]),
        (TrackErrors(period_s=2), [10, 29, 30, 39, 10]),
        (TrackErrors(delay_s=1), [10, 29, 30, 11, 10]),
        (TrackErrors(period_s=1, delay_s=1), [10, 29, 30, 39, 10]),
    ],
)
def test_a_report_is_carried_straight_on_until_the_next_arrives(errors, expected_m):
    assert seen_m(errors, [1.0, 2.9, 3.0, 3.9, 4.0]) == pytest.approx(expected_m)


def test_a_reports_noise_lasts_until_the_next():
    errors_m = np.array(seen_m(TrackErrors(5.0, period_s=1), [0.0, 0.9, 1.0])) - [0, 9, 10]
    assert errors_m[0] == pytest.approx(errors_m[1]) != pytest.approx(errors_m[2], abs=0.01)
