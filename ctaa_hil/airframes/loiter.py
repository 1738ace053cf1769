"""A point-mass model of a plane that its autopilot takes to a circle, and then round it.

ArduPlane pursues the centre by the L1 law, and holds the radius as a damped spring. Both take
their stiffness from NAVL1_PERIOD and NAVL1_DAMPING.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from autopilot_bridge.geodesy import clamp
from ctaa_hil.airframes.own_paths import Track

_STEP_S = 0.4
_ROLL_LAG_S = 0.8
_REACH_WINDS, _REACH_LAPS = 8, 1.5
_MAX_STEPS = 1500


@dataclass(frozen=True)
class LoiterModel:
    radius_m: float  # positive to the left
    airspeed_mps: float  # true
    wind_mps: float
    max_turn_mps2: float
    turn_gain: float
    period_s: float
    damping: float

    @property
    def fastest_mps(self) -> float:
        return self.airspeed_mps + self.wind_mps

    @property
    def widest_turn_m(self) -> float:
        pursuit_rps = self.turn_gain * 4 * math.pi * self.damping / self.period_s
        return max(self.fastest_mps**2 / self.max_turn_mps2, self.fastest_mps / pursuit_rps)

    def winds_mps(self, count: int) -> list[complex]:
        count = count if self.wind_mps else 1
        return [cmath.rect(self.wind_mps, math.tau * n / count) for n in range(count)]

    def way_m(self, track: Track, centre_m: complex, wind_mps: complex) -> list[complex]:
        """Until it is settled on the circle."""
        way_m, radius_m = [track.place_m], abs(self.radius_m)
        for place_m, velocity_mps in islice(self.flown(track, centre_m, wind_mps), _MAX_STEPS):
            way_m.append(place_m)
            outward_m = place_m - centre_m
            off_rad = cmath.phase(velocity_mps * (1j * self.radius_m * outward_m).conjugate())
            if abs(outward_m) < radius_m + self.widest_turn_m / 2 and abs(off_rad) < 0.25:
                break
        return way_m

    def flown(self, track: Track, centre_m: complex, wind_mps: complex) -> Iterator[Track]:
        place_m, along = track.place_m, cmath.rect(1, cmath.phase(track.velocity_mps))
        wind_along = wind_mps / along
        crab_rad = math.asin(clamp(wind_along.imag / self.airspeed_mps, 1.0))
        air_mps, turn_mps2 = along * cmath.rect(self.airspeed_mps, -crab_rad), 0.0
        while True:
            wanted_mps2 = self.turn_gain * self._demand_mps2(place_m - centre_m, air_mps + wind_mps)
            turn_mps2 += (
                (clamp(wanted_mps2, self.max_turn_mps2) - turn_mps2) * _STEP_S / _ROLL_LAG_S
            )
            half_turn = cmath.rect(1, turn_mps2 / self.airspeed_mps * _STEP_S / 2)
            place_m += (air_mps * half_turn + wind_mps) * _STEP_S
            air_mps *= half_turn * half_turn
            yield Track(place_m, air_mps + wind_mps)

    def _demand_mps2(self, outward_m: complex, velocity_mps: complex) -> float:
        """To the left."""
        radius_m, side = abs(self.radius_m), math.copysign(1, self.radius_m)
        distance_m, spring_rps = abs(outward_m), math.tau / self.period_s
        polar_mps = velocity_mps * distance_m / outward_m if distance_m else abs(velocity_mps) + 0j
        leaving_mps, circling_mps = polar_mps.real, side * polar_mps.imag
        inward_mps2 = spring_rps * (
            spring_rps * (distance_m - radius_m) + 2 * self.damping * leaving_mps
        )
        if leaving_mps > 0 > circling_mps:
            inward_mps2 = max(inward_mps2, 0.0)
        inward_mps2 += circling_mps**2 / max(distance_m, radius_m / 2)
        if distance_m > radius_m:
            facing_mps = circling_mps
            if leaving_mps > 0:
                facing_mps = math.copysign(abs(velocity_mps), circling_mps)
            inward_mps2 = min(inward_mps2, 2 * self.damping * spring_rps * facing_mps)
        return side * inward_mps2


@lru_cache(64)
def circle_reach_m(model: LoiterModel) -> float:
    """The farthest that it strays from the centre, having started there."""
    lap_s = math.tau * max(abs(model.radius_m), model.widest_turn_m) / model.airspeed_mps
    steps = min(round((_REACH_LAPS * lap_s + model.period_s) / _STEP_S), _MAX_STEPS)
    flights = (model.flown(Track(0j, 1), 0j, each) for each in model.winds_mps(_REACH_WINDS))
    return max(abs(track.place_m) for flight in flights for track in islice(flight, steps))
