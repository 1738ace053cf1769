import numpy as np
import pytest
from matplotlib.path import Path

from ctaa_hil import csbez_margin
from ctaa_hil.zones.outline import reach_outline_m


@pytest.mark.parametrize("turn_radius_m", [2, 20, 47.7, 55, 60, 95.5, 150, 300, 2000])
def test_the_outline_holds_just_the_places_with_no_margin(turn_radius_m):
    places_m = np.random.default_rng(1).uniform(-310, 310, (20_000, 2))
    places_m[::4] *= min(turn_radius_m / 150, 1)  # many near the turning circles
    margins_m = csbez_margin(*places_m.T, 0, 0, 0, 0, 0, 1, turn_radius_m, 300)
    windings = np.zeros(len(places_m), int)
    for loop_m in reach_outline_m(300, turn_radius_m):
        x, y = loop_m.T
        windings += int(np.sign(x[:-1] @ y[1:] - y[:-1] @ x[1:])) * Path(loop_m).contains_points(
            places_m
        )
    # The margin jumps at a turning circle, so a place that close to one could be on either side.
    off_circle_m = np.hypot(places_m[:, 0], abs(places_m[:, 1]) - turn_radius_m) - turn_radius_m
    is_clear = (abs(margins_m) > 0.1) & (abs(off_circle_m) > 0.02)
    assert windings.any() and (windings == (margins_m < 0))[is_clear].all()
