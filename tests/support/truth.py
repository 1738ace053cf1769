"""What an aircraft really did, by the simulator's own state. Call `Tap.watch_truth` first."""

import math

import numpy as np
import shapely

from tests.support.small_fields import allowed_region

_SETPOINTS = ("SET_ATTITUDE_TARGET", "SET_POSITION_TARGET_LOCAL_NED")
_STEERED_FOR_S = 1.0  # after each setpoint


class Truth:
    def __init__(self, at):
        tap, mission = at.tap, at.mission
        self.times_s, self.places_m, altitudes_m = map(np.array, zip(*tap.truth, strict=True))
        self.heights_m = altitudes_m - at.fleet.plan.vehicles[0].elevation_m
        told_s, told = zip(*tap.track, strict=True)
        told_m = np.interp(self.times_s, told_s, [each.place_m for each in told])
        self.place_errors_m = np.abs(told_m - self.places_m)
        told_m = np.interp(self.times_s, told_s, [each.height_m for each in told])
        self.height_errors_m = np.abs(told_m - self.heights_m)
        sent_s = np.array([-math.inf, *(s for s, packet in tap.sent if packet.name in _SETPOINTS)])
        sent_s = sent_s[(sent_s < tap.deaf_s[0]) | (tap.deaf_s[1] < sent_s)]
        last_s = sent_s[np.searchsorted(sent_s, self.times_s, side="right") - 1]
        self.is_steered = self.times_s - last_s < _STEERED_FOR_S
        self._courses_rad = np.unwrap(np.angle(tap.true_velocities_mps))
        self._mission, self._started_s = mission, getattr(at, "started_s", math.inf)

    @property
    def lowest_steered_m(self):
        return self.heights_m[self.is_steered].min(initial=math.inf)

    @property
    def fastest_turn(self):
        """As a share of the limit, over any half second from 3 s after we began to steer."""
        steered_s = self.times_s[self.is_steered]
        times_s = np.arange(steered_s[0] + 3, steered_s[-1] - _STEERED_FOR_S - 0.5, 0.1)
        before, after = (np.interp(times_s + s, self.times_s, self._courses_rad) for s in (0, 0.5))
        return np.abs(after - before).max() / 0.5 / self._mission.airframe.max_turn_rate_rps

    @property
    def outside_m(self):
        points = shapely.points(self.places_m.real, self.places_m.imag)
        return shapely.distance(allowed_region(self._mission), points)

    @property
    def worst_excursion_m(self):
        """How far it left the airspace while we steered, beyond its own error of position."""
        airspace = self._mission.airspace
        has_climbed = np.maximum.accumulate(self.heights_m) > airspace.floor_m + 10
        below_m = np.where(has_climbed, airspace.floor_m - self.heights_m, 0.0)
        above_m = self.heights_m - airspace.ceiling_m
        excess_m = np.maximum(
            self.outside_m - self.place_errors_m,
            np.maximum(above_m, below_m) - self.height_errors_m,
        )
        return excess_m[self.is_steered].max(initial=0.0)

    def errors_in_run_m(self, run_s):
        """The most that the true track and the true height were from those that were scored."""
        in_run = (self._started_s <= self.times_s) & (self.times_s <= self._started_s + run_s)
        off_m = np.abs(self.heights_m - self._mission.vehicles[0].altitude_m)
        return self.place_errors_m[in_run].max(), np.maximum(off_m, self.height_errors_m)[
            in_run
        ].max()
