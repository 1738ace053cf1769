"""Fits the course of a pattern (a mission used as a template) to an aircraft, field and wind."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.base import Cruise
from ctaa_hil.airframes.own_paths import OwnPaths
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.handback.loiter_points import loiter_room_m, way_to_loiter_m
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.guidance.lineup import NoRoom
from ctaa_hil.launch.sitl_home import best_stand
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.mission.model import Mission
from ctaa_hil.planning import pattern
from ctaa_hil.planning.placement import RoomMap

# The shortest course, in turn radii, with room to turn on both sides of it, and on one.
_LEAST_RADII = {True: 7.0, False: 4.0}
_SHRINK = 0.88
_SEARCH_COURSES = 4.0  # how far from home to search, in course lengths
_AMPLE_RADII = 2.0  # more room to spare than this is no better
_TRIES = 12
_SPARE_LAPS = 3


class Size(NamedTuple):
    """A course to try: its cruise, its length, and whether both sides need room to turn."""

    cruise: Cruise
    length_m: float
    both_sides: bool


@dataclass(frozen=True)
class Fitter:
    """Searches for a size, a place and a heading at which the pattern's course fits the field.

    `draft` is a mission with the new field, wind and heights, which still has the pattern's course,
    speed and turn rate.
    """

    draft: Mission
    aircraft: tuple[AircraftProfile, ...]  # the real one first, then any stand-in

    @cached_property
    def pattern_radii(self) -> float:
        return pattern.course_length_m(self.draft) / self.draft.airframe.turn_radius_m

    @cached_property
    def cruises(self) -> list[Cruise]:
        draft = self.draft
        arguments = (draft.envelope(0), draft.wind.peak_mps, draft.elevation_m)
        return draft.flyable.cruises(self.aircraft[0], *arguments)

    @cached_property
    def home_m(self) -> complex:
        if self.draft.home:
            return complex(*self.draft.home)
        airspace, paths = self.draft.airspace, self.paths(self._sized(self.smallest))
        return best_stand(airspace, paths, airspace.deepest_m, 0.0).home_m

    @cached_property
    def airspace(self) -> Airspace:
        """The draft's airspace, less what the aircraft's own fence is known to forbid."""
        own = self.aircraft[0]
        own = replace(own, status=replace(own.status, home_m=(self.home_m.real, self.home_m.imag)))
        with suppress(Unknown):
            return OnboardFence(own, self.draft.flyable, assignments(self.draft)[0]).airspace()
        return self.draft.airspace

    @cached_property
    def smallest(self) -> Size:
        cruise = self.cruises[-1]
        return Size(cruise, min(_LEAST_RADII[False], self.pattern_radii) * _radius_m(cruise), False)

    def fit(self) -> Mission | None:
        """The mission with the largest course that fits, or None if no course does.

        Keeps the pattern's proportions if it can.
        """
        if not self.fits_at_all():
            return None
        holds = {each: self.hold_spare_m(each) >= 0 for each in self.cruises}
        found = (self._placed(size) for size in self._sizes() if holds[size.cruise])
        return next(filter(None, found), None)

    def fits_at_all(self) -> bool:
        if not self.cruises or self.airspace.region.is_empty:
            return False
        return self.hold_spare_m(self.cruises[-1]) >= 0 and bool(self._placed(self.smallest))

    def paths(self, mission: Mission) -> OwnPaths:
        """The autopilot's own paths, for whichever of `aircraft` needs the most room to hold."""
        highest = max(assignments(mission), key=lambda each: each.spec.altitude_m)
        every = (highest.own_paths(each, mission.flyable) for each in self.aircraft)
        return max(every, key=lambda paths: paths.hold_reach_m)

    def hold_spare_m(self, cruise: Cruise) -> float:
        mission, airspace = self._sized(Size(cruise, 1.0, False)), self.airspace
        needed_m = loiter_room_m(self.paths(mission), bounds_for(mission))
        return airspace.room_m(airspace.deepest_m) - 1.01 * needed_m

    def course_spare_m(self) -> float:
        """The room that the smallest course has to spare at best. Negative if it lacks room."""
        mission = self._sized(self.smallest)
        needs = pattern.room_needed(mission, bounds_for(mission), both_sides=False)
        least_m = -self.smallest.length_m / 16
        while not len(spares_m := self._map.placements(needs, least_m)[2]) and least_m > -1e6:
            least_m *= 2
        return float(spares_m.max(initial=least_m))

    @cached_property
    def _map(self) -> RoomMap:
        longest_m = max(size.length_m for size in self._sizes())
        is_near = self.airspace.room_m(self.home_m) > -longest_m
        around_m = self.home_m if is_near else self.airspace.deepest_m
        return RoomMap(self.airspace, around_m, _SEARCH_COURSES * longest_m)

    def _sizes(self) -> Iterator[Size]:
        """Yields the sizes of course to try, the best first."""
        frame, radii = self.draft.airframe, self.pattern_radii
        for cruise in self.cruises:
            # Start at the pattern's duration. Each shorter course needs a tighter turn.
            length_m = radii * cruise.speed_mps / frame.max_turn_rate_rps
            while length_m > radii * _radius_m(cruise):
                yield Size(cruise, length_m, True)
                length_m *= _SHRINK
            yield Size(cruise, radii * _radius_m(cruise), True)
        for both_sides, least in _LEAST_RADII.items():
            shorter = radii * _SHRINK if both_sides else radii
            while shorter > least:
                for cruise in self.cruises:
                    yield Size(cruise, shorter * _radius_m(cruise), both_sides)
                shorter *= _SHRINK
        yield self.smallest

    def _sized(self, size: Size) -> Mission:
        draft, cruise, frame = self.draft, size.cruise, self.draft.airframe
        scale = size.length_m / pattern.course_length_m(draft)
        pace = cruise.speed_mps / frame.speed_mps
        turn_dps = min(cruise.max_turn_rate_dps, frame.max_turn_rate_dps * pace / scale)
        chosen = {
            "speed_mps": cruise.speed_mps,
            "max_turn_rate_dps": math.floor(10 * turn_dps + 1e-6) / 10,
        }
        chosen |= {"max_bank_deg": cruise.max_bank_deg} if cruise.max_bank_deg else {}
        # Into wind the course takes longer, and on a short one a missed goal costs a whole turn.
        wind_mps = 0.0 if frame.traits.hovers else draft.wind.speed_mps
        time_s = draft.time_limit_s * scale / pace / (1 - wind_mps / cruise.speed_mps)
        least_s = _SPARE_LAPS * 360 / turn_dps + size.length_m / (cruise.speed_mps - wind_mps)
        changes = {
            "airframe": frame.model_copy(update=chosen),
            "time_limit_s": math.ceil(max(time_s, least_s)),
        }
        return pattern.resized(pattern.centred(draft), scale, pace).model_copy(update=changes)

    def _placed(self, size: Size) -> Mission | None:
        mission = self._sized(size)
        bounds = bounds_for(mission, self.airspace)
        needs = pattern.room_needed(mission, bounds, size.both_sides)
        centres_m, turns, spares_m = self._map.placements(needs)
        # The straight way home matters most, as the autopilot's own failsafes will take it.
        homeward_m = np.full(len(turns), bounds.widest_turn_m)
        for place_m in mission.vehicles[0].waypoints_m:
            for share in np.linspace(0.1, 0.8, 8):
                along_m = (1 - share) * (centres_m + turns * place_m) + share * self.home_m
                homeward_m = np.minimum(homeward_m, self._map.rooms_m(along_m))
        merits_m = 2 * homeward_m + np.minimum(spares_m, _AMPLE_RADII * bounds.widest_turn_m)
        merits_m -= 0.05 * np.abs(centres_m - self.home_m)
        for n in np.argsort(-merits_m, kind="stable")[:_TRIES]:
            placed = pattern.moved(mission, centres_m[n], turns[n])
            if self._is_sound(placed):
                return placed.model_copy(update={"home": (self.home_m.real, self.home_m.imag)})
        return None

    def _is_sound(self, mission: Mission) -> bool:
        """Checks a placement with the flight's exact geometry, as the grid is approximate."""
        bounds = bounds_for(mission, self.airspace)
        try:
            for each in assignments(mission):
                waiting_m = each.lineup_within(bounds).waiting_place_m
                is_inside = self.airspace.room_m(self.home_m) > 0
                if is_inside and bounds.detours.way_m(self.home_m, waiting_m) is None:
                    return False
        except NoRoom:
            return False
        goal_m = mission.vehicles[0].waypoints_m[-1]
        return way_to_loiter_m(self.paths(mission), bounds, goal_m) is not None


def _radius_m(cruise: Cruise) -> float:
    return cruise.speed_mps / math.radians(cruise.max_turn_rate_dps)
