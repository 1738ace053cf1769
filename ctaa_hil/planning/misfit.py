"""Says how much room a course lacks, and what would fit."""

import math
from collections.abc import Iterator
from dataclasses import replace

from autopilot_bridge.parameters import Parameters
from ctaa_hil.planning.fitting import Fitter

_LEAST_RADIUS_M, _RADIUS_STEP_M = 20, 10


def why_nothing_fits(fitter: Fitter) -> str:
    draft = fitter.draft
    if not fitter.cruises:
        lack = f"this {draft.airframe.kind} is too slow for a wind of {draft.wind.peak_mps:g} m/s"
    elif fitter.airspace.region.is_empty:
        return "the aircraft's own fence leaves none of this field. Redraw one of the two."
    else:
        lack = ", and ".join(_lacks(fitter))
    mends = list(_mends(fitter)) or ["a slower aircraft, such as a copter, or a larger field"]
    return f"{lack}. What would fit: {'; or '.join(mends)}."


def _lacks(fitter: Fitter) -> Iterator[str]:
    airspace, (cruise, length_m, _) = fitter.airspace, fitter.smallest
    hold_m, course_m = fitter.hold_spare_m(cruise), fitter.course_spare_m()
    if hold_m < 0:
        across_m = 2 * airspace.room_m(airspace.deepest_m)
        name = fitter.paths(fitter.draft).hold_parameter
        yield (f"{fitter.aircraft[0].parameters.quote(name)}, so " if name else "") + (
            f"its hold needs {across_m - 2 * hold_m:.0f} m across where the field has "
            f"{across_m:.0f} m, so {math.ceil(-2 * hold_m)} m are missing"
        )
    if course_m < 0:
        yield (
            f"the shortest course, of {length_m:.0f} m at {cruise.speed_mps:g} m/s, and its "
            f"line-up need {math.ceil(-course_m)} m more room on every side"
        )
    elif hold_m >= 0:
        yield "no way that is wide enough for its turn joins home, the course and its hold"


def _mends(fitter: Fitter) -> Iterator[str]:
    """Yields changes that would make a course fit: a smaller hold, less wind, or else both."""
    if radius := _smaller_circle(fitter):
        yield radius
    wind_mps = fitter.draft.wind.peak_mps
    calmer_mps = sorted({math.floor(share * wind_mps) for share in (0.75, 0.5, 0.25, 0)})[::-1]
    for each_mps in calmer_mps if wind_mps else ():
        wind = fitter.draft.wind.model_copy(update={"speed_mps": each_mps, "gust_mps": 0.0})
        calmer = replace(fitter, draft=fitter.draft.model_copy(update={"wind": wind}))
        if calmer.fits_at_all():
            yield f"--wind {each_mps}"
            return
        if not radius and (both := _smaller_circle(calmer)):
            yield f"--wind {each_mps} with {both}"
            return


def _smaller_circle(fitter: Fitter) -> str:
    name = fitter.paths(fitter.draft).hold_parameter
    if not (name and fitter.cruises) or fitter.hold_spare_m(fitter.cruises[-1]) >= 0:
        return ""
    set_m = fitter.aircraft[0].parameters[name]
    widest_m = min(abs(set_m), fitter.airspace.room_m(fitter.airspace.deepest_m))
    for steps in range(int(widest_m // _RADIUS_STEP_M), _LEAST_RADIUS_M // _RADIUS_STEP_M - 1, -1):
        change = {name: math.copysign(steps * _RADIUS_STEP_M, set_m)}
        aircraft = tuple(
            replace(each, parameters=Parameters(each.parameters.values | change, True))
            for each in fitter.aircraft
        )
        changed = replace(fitter, aircraft=aircraft)
        if changed.hold_spare_m(fitter.cruises[-1]) >= 0:
            return f"{name} {change[name]:g}" if changed.fits_at_all() else ""
    return ""
