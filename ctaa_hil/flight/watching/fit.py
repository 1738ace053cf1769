"""Whether the course still fits, for the wind and the response that have been measured."""

from ctaa_hil.flight.handback.havens import way_to_haven_m
from ctaa_hil.flight.watching.surroundings import Surroundings
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import NoRoom
from ctaa_hil.mission.bounds import route_m

STRONG_WIND_MPS = 2.0  # over the stated wind and its gusts. Less is the estimate's own noise
_MOST_WIND_SHARE = 0.75  # of a plane's airspeed


class FitWatch:
    """Repeats the pre-flight checks of room, once the day has proved worse than the mission."""

    def __init__(self, surroundings: Surroundings, flies_the_course: bool = True) -> None:
        """An aircraft that will not fly the course needs only room for its hold."""
        self._flies_the_course = flies_the_course
        self._surroundings, self._assignment = surroundings, surroundings.assignment
        self._checked: Bounds | None = None

    def check(self) -> str:
        """Says why the course does not fit, in a few words. Empty if it fits, or nothing is new."""
        surroundings, mission = self._surroundings, self._assignment.mission
        # High ground narrows the airspace only until the aircraft has climbed.
        if surroundings.bounds is self._checked or surroundings.high_ground.is_in(mission.airspace):
            return ""
        self._checked = surroundings.bounds
        response, _, wind_mps, _ = surroundings.allowance
        # The measured wind is a mean over some seconds, so part of a gust shows in it.
        if wind_mps > mission.wind.peak_mps + mission.wind.gust_mps / 2 + STRONG_WIND_MPS:
            is_too_strong = wind_mps > _MOST_WIND_SHARE * mission.airframe.speed_mps
            return f"wind {wind_mps:.0f} m/s" if is_too_strong or not self._fits() else ""
        if response.source == "measured" and not self._fits():
            return "slow turns"
        if response.true_airspeed_mps > mission.response.true_airspeed_mps and not self._fits():
            return f"at {response.true_airspeed_mps:.0f} m/s"
        return ""

    def _fits(self) -> bool:
        bounds, paths = self._surroundings.bounds, self._surroundings.paths
        if not self._flies_the_course:
            return bool(way_to_haven_m(paths, bounds, bounds.airspace.deepest_m))
        try:
            self._assignment.lineup_within(bounds)
        except NoRoom:
            return False
        way_m = route_m(self._assignment.spec, bounds)
        return bool(way_m and way_to_haven_m(paths, bounds, way_m[-1]))
