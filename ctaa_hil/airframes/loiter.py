"""A point-mass model of a plane that its autopilot takes to a circle, and then round it."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

from autopilot_bridge.drivers.circling import circling_demand_mps2
from autopilot_bridge.geodesy import clamp
from autopilot_bridge.response import Response
from ctaa_hil.airframes.own_paths import Movement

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

    def way_m(self, moving: Movement, centre_m: complex, wind_mps: complex) -> list[complex]:
        """Returns the places that the plane passes until it has settled on the circle."""
        way_m, radius_m = [moving.place_m], abs(self.radius_m)
        steps = self.steps_for(1.0, abs(centre_m - moving.place_m))
        for place_m, velocity_mps in islice(self.flown(moving, centre_m, wind_mps), steps):
            way_m.append(place_m)
            outward_m = place_m - centre_m
            off_rad = cmath.phase(velocity_mps * (1j * self.radius_m * outward_m).conjugate())
            if abs(abs(outward_m) / radius_m - 1) < _SETTLED and abs(off_rad) < _SETTLED:
                break
        return way_m

    def flown(self, moving: Movement, centre_m: complex, wind_mps: complex) -> Iterator[Movement]:
        place_m, along = moving.place_m, cmath.rect(1, cmath.phase(moving.velocity_mps))
        wind_along = wind_mps / along
        crab_rad = math.asin(clamp(wind_along.imag / self.airspeed_mps, 1.0))
        air_mps, turn_mps2 = along * cmath.rect(self.airspeed_mps, -crab_rad), 0.0
        lag_share = min(_STEP_S / (self.response.sudden_lag_s + _OWN_LAG_S), 1.0)
        while True:
            wanted_mps2 = self.response.gain * circling_demand_mps2(
                place_m - centre_m, air_mps + wind_mps, self.radius_m, self.period_s, self.damping
            )
            turn_mps2 += (clamp(wanted_mps2, self.max_turn_mps2) - turn_mps2) * lag_share
            half_turn = cmath.rect(1, turn_mps2 / self.airspeed_mps * _STEP_S / 2)
            place_m += (air_mps * half_turn + wind_mps) * _STEP_S
            air_mps *= half_turn * half_turn
            yield Movement(place_m, air_mps + wind_mps)


@lru_cache(64)
def circle_reach_m(model: LoiterModel, from_centre: bool) -> float:
    """The farthest that the plane strays from the centre, starting there or on the circle."""
    start = Movement(0j if from_centre else -1j * model.radius_m, 1)
    flights = (model.flown(start, 0j, each) for each in model.winds_mps(_REACH_WINDS))
    steps = model.steps_for(1.0)
    return max(abs(moving.place_m) for flight in flights for moving in islice(flight, steps))
