"""A point-mass model of a plane that its autopilot takes to a circle, and then round it."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from autopilot_bridge.drivers.circling import circling_demand_mps2
from autopilot_bridge.response import Response
from ctaa_hil.airframes.own_paths import Movement
from ctaa_hil.compiled import kernel
from ctaa_hil.records import Array

_STEP_S = 0.4
_OWN_LAG_S = 0.3  # what the autopilot's own navigation adds to the aircraft's lag
_REACH_WINDS = 8
_SETTLED = 0.15  # the error allowed in radius (as a share) and in course (in radians)
_MAX_STEPS = 1500


@dataclass(frozen=True)
class LoiterModel:
    radius_m: float  # positive to the left
    airspeed_mps: float  # true airspeed, not indicated
    wind_mps: float
    max_turn_mps2: float
    response: Response
    period_s: float
    damping: float

    @property
    def fastest_mps(self) -> float:
        return self.airspeed_mps + self.wind_mps

    @property
    def widest_turn_m(self) -> float:
        pursuit_rps = self.response.gain * 4 * math.pi * self.damping / self.period_s
        return max(self.fastest_mps**2 / self.max_turn_mps2, self.fastest_mps / pursuit_rps)

    def entered_at(self, moving: Movement) -> "LoiterModel":
        """Returns this model with its airspeed raised, if the plane is flying faster than it.

        A plane that is too fast, as after a take-off, takes many seconds to slow down.
        """
        # Rounded to whole m/s, so that `circle_reach_m` can reuse its cached results.
        excess_mps = math.floor(abs(moving.velocity_mps) - self.fastest_mps)
        return replace(self, airspeed_mps=self.airspeed_mps + max(excess_mps, 0))

    def winds_mps(self, count: int) -> list[complex]:
        count = count if self.wind_mps else 1
        return [cmath.rect(self.wind_mps, math.tau * n / count) for n in range(count)]

    def steps_for(self, laps: float, distance_m: float = 0.0) -> int:
        lap_m = math.tau * max(abs(self.radius_m), self.widest_turn_m)
        slowest_mps = max(self.airspeed_mps - self.wind_mps, 1.0)
        time_s = laps * lap_m / self.airspeed_mps + distance_m / slowest_mps + self.period_s
        return min(round(time_s / _STEP_S), _MAX_STEPS)

    def way_m(self, moving: Movement, centre_m: complex, wind_mps: complex) -> Array:
        """Returns the places that the plane passes until it has settled on the circle."""
        steps = self.steps_for(1.0, abs(centre_m - moving.place_m))
        return self.places_m(moving, centre_m, wind_mps, steps, settled=_SETTLED)

    def places_m(
        self, moving: Movement, centre_m: complex, wind_mps: complex, steps: int, settled: float
    ) -> Array:
        lag_share = min(_STEP_S / (self.response.sudden_lag_s + _OWN_LAG_S), 1.0)
        circling = (self.radius_m, self.period_s, self.damping)
        turning = (self.airspeed_mps, self.response.gain, self.max_turn_mps2, lag_share)
        start = (moving.place_m - centre_m, moving.velocity_mps, wind_mps)
        figures = np.array([*circling, *turning], float)
        return np.asarray(centre_m + _flown_m(np.array(start, complex), figures, steps, settled))


@lru_cache(64)
def circle_reach_m(model: LoiterModel, from_centre: bool) -> float:
    """The farthest that the plane strays from the centre, starting there or on the circle."""
    start, steps = Movement(0j if from_centre else -1j * model.radius_m, 1), model.steps_for(1.0)
    flights_m = (model.places_m(start, 0j, w, steps, 0.0) for w in model.winds_mps(_REACH_WINDS))
    return float(max(np.abs(each[1:]).max() for each in flights_m))


def compile_loiter() -> None:
    _flown_m(np.ones(3, complex), np.ones(7), 1, 0.0)


_demand_mps2 = kernel(circling_demand_mps2)


@kernel
def _flown_m(start: Array, figures: Array, steps: int, settled: float) -> Array:
    """Each place, from the centre, until its radius and course are within `settled`."""
    outward_m, velocity_mps, wind_mps = start
    radius_m, period_s, damping, airspeed_mps, gain, most_mps2, lag_share = figures
    along = cmath.rect(1.0, cmath.phase(velocity_mps))
    crab_rad = math.asin(min(max((wind_mps / along).imag / airspeed_mps, -1.0), 1.0))
    air_mps, turn_mps2 = along * cmath.rect(airspeed_mps, -crab_rad), 0.0
    places_m = np.full(steps + 1, outward_m)
    for step in range(1, steps + 1):
        wanted_mps2 = gain * _demand_mps2(
            outward_m, air_mps + wind_mps, radius_m, period_s, damping
        )
        turn_mps2 += (min(max(wanted_mps2, -most_mps2), most_mps2) - turn_mps2) * lag_share
        half_turn = cmath.rect(1.0, turn_mps2 / airspeed_mps * _STEP_S / 2)
        outward_m += (air_mps * half_turn + wind_mps) * _STEP_S
        air_mps *= half_turn * half_turn
        places_m[step] = outward_m
        off_rad = cmath.phase((air_mps + wind_mps) * (1j * radius_m * outward_m).conjugate())
        if abs(abs(outward_m / radius_m) - 1) < settled and abs(off_rad) < settled:
            return places_m[: step + 1]
    return places_m
