"""Checks that the autopilot's own hold, return and take-off stay inside the airspace."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.airframes.own_paths import Movement, OwnPaths
from ctaa_hil.checklist import Finding, go, no_go, warn
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.handback.loiter_points import loiter_room_m, way_to_loiter_m
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.mission.bounds import bounds_for, length_m, route_m

_SAMPLES = 10  # along the route


class RoomChecks:
    """Checks that one aircraft has room for the paths that its autopilot flies by itself.

    A method raises Unknown if it needs a value that could not be read from the aircraft.
    """

    def __init__(
        self, aircraft: AircraftProfile, airframe: FlyableAirframe, assignment: Assignment
    ) -> None:
        self.aircraft, self.airframe, self.assignment = aircraft, airframe, assignment

    @cached_property
    def paths(self) -> OwnPaths:
        return self.assignment.own_paths(self.aircraft, self.airframe)

    @cached_property
    def bounds(self) -> Bounds:
        fence = OnboardFence(self.aircraft, self.airframe, self.assignment)
        try:
            airspace = fence.known_airspace()
        except Unknown:  # the fence's checks report what is unknown
            airspace = None
        return bounds_for(self.assignment.mission, airspace)

    @cached_property
    def route_m(self) -> list[complex] | None:
        return route_m(self.assignment.spec, self.bounds)

    @property
    def home_m(self) -> complex | None:
        home_m = self.aircraft.status.home_m
        return complex(*home_m) if home_m else None

    def check_hold(self) -> Finding | None:
        """Rule "hand-back". NO-GO: in the mission's wind, its hold fits nowhere that it can reach.
        WARN: from part of the route, it must first be flown clear."""
        paths, airspace = self.paths, self.bounds.airspace
        if self.route_m is None:
            return None
        if way_to_loiter_m(paths, self.bounds, self.route_m[-1]) is None:
            across_m = 2 * airspace.room_m(airspace.deepest_m)
            text = f"its hold needs {2 * loiter_room_m(paths, self.bounds):.0f} m across"
            if name := paths.hold_parameter:
                text += f", as {self.aircraft.parameters.quote(name)}"
            remedy = f"Lower {name or 'speed_mps'}, or fly in less wind or a wider field"
            text += f", and the airspace has {across_m:.0f} m at most"
            return no_go(text, remedy, **self._tighter(name))
        may_return = paths.return_may_replace_hold(airspace) and self.home_m is not None
        stranded = [
            paths.hold_spare_m(airspace, moving) < 0
            and (not may_return or self._return_strays(moving))
            for moving in self.movements()
        ]
        if share := sum(stranded) / len(stranded):
            text = (
                f"from {share:.0%} of the route it must first be flown clear, "
                "which needs the link and the EKF"
            )
            remedy = f"Be ready to take over, or lower {paths.hold_parameter or 'speed_mps'}"
            return warn(text, remedy, **self._tighter(paths.hold_parameter))
        return go("its hold or its return stays inside, from all of the route")

    def check_return(self) -> Finding | None:
        """Rule "way home". WARN: RTL's circle, or its path from part of the route, leaves the
        airspace.

        We never select an RTL that would stray outside, but the autopilot's own failsafes do.
        """
        paths, home_m = self.paths, self.home_m
        if home_m is None and not self.aircraft.is_live:
            raise Unknown("home")
        if home_m is None or self.route_m is None or self.aircraft.parameters.get("RALLY_TOTAL"):
            return None  # the check of RTL's height warns of rally points
        if (short_m := paths.return_reach_m - self.bounds.airspace.room_m(home_m)) > 0:
            text = f"RTL would go {max(short_m, 1):.0f} m outside at home, so we will hold near it"
            remedy = f"Move home in, or lower {paths.return_parameter}".removesuffix(", or lower ")
            text += ". Its own failsafes will not"
            return warn(text, remedy, **self._tighter(paths.return_parameter))
        straying = [self._return_strays(moving) for moving in self.movements()]
        if share := sum(straying) / len(straying):
            text = f"from {share:.0%} of the route, its own failsafes' RTL could leave the airspace"
            return warn(text, "Move home or the course, so that the straight way home is clear")
        return go("stays inside, from all of the route")

    def check_takeoff(self, heading_rad: float) -> Finding | None:
        """Rule "climb-out". NO-GO: with `--takeoff`, flying straight for `TKOFF_DIST` leaves the
        airspace, or ends with no room to turn. WARN: a circle there does not fit."""
        if (home_m := self.home_m) is None:
            return None
        path_m, airspace = self.paths.takeoff_path_m(home_m, heading_rad), self.bounds.airspace
        remedy = "Move it in, or point it at more room, or take off by hand"
        if len(path_m) > 1:
            remedy += ", or lower TKOFF_DIST"
        turn_m = 0.0 if self.airframe.hovers else self.bounds.widest_turn_m
        if airspace.room_m(*path_m) < 0 or airspace.room_m(path_m[-1]) < turn_m:
            return no_go("it would leave the airspace as it climbs out", remedy)
        if (short_m := self.paths.hold_reach_m - airspace.room_m(path_m[-1])) > 0:
            text = f"left to circle after it, it would go {max(short_m, 1):.0f} m outside"
            return warn(text, remedy)
        return go("stays inside")

    def movements(self, count: int = _SAMPLES) -> Iterator[Movement]:
        """Yields `count` evenly spaced places on the route, each with the top ground velocity."""
        way_m = self.route_m or self.assignment.spec.waypoints_m
        step_m, along_m = length_m(way_m) / (count - 1) * (1 - 1e-9), 0.0
        for from_m, to_m in pairwise(way_m):
            while along_m < abs(to_m - from_m):
                unit = (to_m - from_m) / abs(to_m - from_m)
                yield Movement(from_m + along_m * unit, self.bounds.fastest_mps * unit)
                along_m += step_m
            along_m -= abs(to_m - from_m)

    def _tighter(self, name: str) -> dict[str, float]:
        """The setting that makes one of the autopilot's circles as small as the mission's turn."""
        set_m, least_m = self.aircraft.parameters.get(name), math.ceil(self.bounds.widest_turn_m)
        return {name: math.copysign(least_m, set_m)} if set_m and abs(set_m) > least_m else {}

    def _return_strays(self, moving: Movement) -> bool:
        home_m, airspace = self.home_m, self.bounds.airspace
        return home_m is not None and self.paths.return_spare_m(airspace, moving, home_m) < 0
