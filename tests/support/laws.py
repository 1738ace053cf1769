"""The examples, and a law that misbehaves, to try the guard."""

import math
import pickle

from ctaa_hil import Law
from tests.support.processes import ROOT

TEAM_LAW = f"{ROOT}/examples/spread_out.py:SpreadOut"
ARRAY_LAW = f"{ROOT}/examples/shy.py:Shy"
PURSUER = f"{ROOT}/examples/lead_sentry.py:LeadSentry"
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


class SharedList:
    """A list that a law can add to from its own process."""

    def __init__(self, path):
        self._path = path

    def append(self, item):
        with self._path.open("ab") as file:
            pickle.dump(item, file)

    def __iter__(self):
        with self._path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)


def spy(seen):
    """A law that flies straight at its goal, and adds each `Situation` to the list."""

    class Spy(Law):
        def steer(self, situation):
            seen.append(s := situation)
            return self.turn_toward(
                math.atan2(s.goal_north_m - s.north_m, s.goal_east_m - s.east_m), s
            )

    return Spy
