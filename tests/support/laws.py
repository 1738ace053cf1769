"""A law that misbehaves, to try the guard."""

import math

from ctaa_hil import Law

AIMED_AT = {
    "plane": {"centre": [100, 520], "radius_m": 120},
    "copter": {"centre": [25, 130], "radius_m": 30},
}


def aimer(place_m):
    class Aimer(Law):
        def steer(self, situation):
            east_m, north_m = place_m[0] - situation.east_m, place_m[1] - situation.north_m
            return self.turn_toward(math.atan2(north_m, east_m), situation)

    return Aimer
