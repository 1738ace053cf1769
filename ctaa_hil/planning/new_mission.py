"""`ctaa-hil new`: from a pattern, a field and an aircraft to a mission that fits them."""

import math
from dataclasses import dataclass, replace
from typing import Any

from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.geodesy import compass_deg, distance_m
from autopilot_bridge.parameters import Parameters, Unknown, spellings
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import AIRFRAMES, DEFAULT_KIND, identify
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.checklist import LEVEL_GROUND_ASSUMED, Level
from ctaa_hil.flight.preflight.checks import check_identity
from ctaa_hil.launch.sitl_parameters import carried_parameters, simulated_profile
from ctaa_hil.mission import places
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.mission.checks import MIN_HEIGHT_GAP_M
from ctaa_hil.mission.model import AirframeSpec, Mission, Origin, Sitl, Wind
from ctaa_hil.planning import pattern
from ctaa_hil.planning.fitting import Fitter
from ctaa_hil.planning.inputs import NewInputs
from ctaa_hil.planning.misfit import why_nothing_fits

USUAL_CEILING_M = 120.0
PAPER_RADII = 12.0  # the paper's course in turn radii: 10 long, at speed 1 and 1.2 rad/s
_MAX_HOME_AWAY_M = 5000.0


@dataclass
class NewMission:
    mission: Mission
    choices: list[str]  # what was chosen, in sentences for the user


def new_mission(inputs: NewInputs) -> NewMission:
    """Fits the pattern to the field and the aircraft. Raises CannotFly if nothing fits."""
    draft = _draft(inputs)
    aircraft = _aircraft(inputs, draft)
    draft = _with_heights(draft, inputs, aircraft[0])
    fitter = Fitter(draft, aircraft)
    if (mission := fitter.fit()) is None:
        raise CannotFly(f"Nothing fits: {why_nothing_fits(fitter)}")
    return NewMission(mission, _choices(inputs, fitter, mission))


def _draft(inputs: NewInputs) -> Mission:
    old, flying_field, frame = inputs.pattern, inputs.field, inputs.field.frame
    kind = old.airframe.kind if old.is_flyable else DEFAULT_KIND
    if inputs.aircraft:
        own_kind, airframe = identify(inputs.aircraft)
        kind = own_kind if airframe else kind
    elif inputs.measured and inputs.measured.kind != _firmware_of(kind):
        kind = inputs.measured.kind
    airframe_spec = old.airframe
    if kind != old.airframe.kind:
        speeds = old.airframe.model_dump(include={"speed_mps", "max_turn_rate_dps"})
        airframe_spec = AirframeSpec(kind=kind, **speeds)
    if measured := inputs.measured:
        if measured.kind != _firmware_of(kind):
            raise BadInput(f"--aircraft: it is a {measured.kind}'s, and this aircraft is a {kind}.")
        airframe_spec = airframe_spec.model_copy(update={"measured": measured})
    wind = old.wind if old.is_flyable else Wind()
    if inputs.wind_mps is not None:
        wind = wind.model_copy(update={"speed_mps": inputs.wind_mps})
    first_sysid = inputs.sysid or old.vehicles[0].sysid
    swapped = {first_sysid: old.vehicles[0].sysid, old.vehicles[0].sysid: first_sysid}
    channels = airframe_spec.traits.channels
    changes: dict[str, Any] = {
        "name": inputs.name,
        "origin": Origin(lat=frame.lat_deg, lon=frame.lon_deg, elevation_m=inputs.elevation_m),
        "home": _home_m(inputs),
        "airframe": airframe_spec,
        "guidance": old.guidance.model_copy(
            update={} if old.guidance.channel in channels else {"channel": channels[0]}
        ),
        "fence": flying_field.fence,
        "keep_out": flying_field.keep_out,
        "vehicles": tuple(
            each.model_copy(update={"sysid": swapped.get(each.sysid, each.sysid)})
            for each in old.vehicles
        ),
        "wind": wind,
        "sitl": old.sitl if kind == old.airframe.kind and not inputs.aircraft else Sitl(),
    }
    return old.model_copy(update=changes)


def _firmware_of(kind: str) -> str:
    airframe = AIRFRAMES[kind]
    return airframe.firmware.name if isinstance(airframe, FlyableAirframe) else ""


def _home_m(inputs: NewInputs) -> tuple[float, float] | None:
    frame, home_deg = inputs.field.frame, inputs.home_deg
    if home_deg is None:
        return None
    field_deg, home_m = (frame.lat_deg, frame.lon_deg), frame.to_local(*home_deg)
    is_far = distance_m(home_deg, field_deg) > 20 * _MAX_HOME_AWAY_M
    if is_far or inputs.field.airspace.room_m(complex(*home_m)) < -_MAX_HOME_AWAY_M:
        raise BadInput(
            f"Home, {places.degrees_text(home_deg)}, is "
            f"{places.distance_text(home_deg, field_deg)} from the field, "
            f"{places.degrees_text(field_deg)}. "
            f"{places.likely_slip(home_deg, field_deg) or 'One of them is wrong'}. Mend --home."
        )
    return home_m


def _aircraft(inputs: NewInputs, draft: Mission) -> tuple[AircraftProfile, ...]:
    """The profiles that the course must suit: any real aircraft, and then the simulated one.

    Parameters that the real aircraft lacks are filled in from the simulated one.
    """
    if (real := inputs.aircraft) is None:
        return (simulated_profile(draft, carried_parameters(draft) | draft.sitl.parameters),)
    for check in check_identity(real, draft):
        if check.level is Level.NO_GO:
            raise CannotFly(f"no-go. {check}")
    own: dict[str, float] = {}
    for name, value in real.parameters.values.items():
        own |= spellings(name, value)
    whole = simulated_profile(draft, own)
    filled = Parameters(whole.parameters.values | own, is_complete=True)
    limits = {name: own[name] for name in draft.flyable.limit_parameters.split() if name in own}
    real = replace(real, parameters=filled, fence_shapes=real.fence_shapes or ())
    real.elevation_m = inputs.elevation_m
    return real, simulated_profile(draft, limits)


def _with_heights(draft: Mission, inputs: NewInputs, aircraft: AircraftProfile) -> Mission:
    """Returns the draft with its ceiling set, and with each vehicle at a height under it.

    The pattern's heights are kept if they suit. Otherwise new ones are chosen, in the same order.
    """
    airframe, old = draft.flyable, inputs.pattern
    ceiling_m = inputs.ceiling_m or old.safety.max_altitude_m or USUAL_CEILING_M
    try:
        ceiling_m = min(ceiling_m, aircraft.fence_ceiling_m)
        floor_m = max(aircraft.fence_floor_m, old.safety.min_altitude_m or 0.0)
    except Unknown as unknown:
        raise BadInput(
            f"The aircraft's fence: {unknown} is not known. Add --elevation M."
        ) from None
    headroom_m = airframe.headroom_m
    highest_m = math.floor(ceiling_m - headroom_m)
    lowest_m = math.ceil(max(airframe.engage_above_m + headroom_m / 2, floor_m + headroom_m))
    heights_m = [each.altitude_m for each in old.vehicles]
    is_alike = old.is_flyable and old.flyable.hovers == airframe.hovers
    if not (is_alike and lowest_m <= min(heights_m) and max(heights_m) <= highest_m):
        steps = len(heights_m) - 1
        gap_m = min(airframe.team_gap_m, (highest_m - lowest_m) // max(steps, 1))
        needed_m = lowest_m + steps * (MIN_HEIGHT_GAP_M + 1) + headroom_m
        if ceiling_m < needed_m:
            raise CannotFly(
                f"Nothing fits: {len(heights_m)} x {draft.airframe.kind} need a ceiling of "
                f"{math.ceil(needed_m)} m, and it is {ceiling_m:g} m."
                + (" What would fit: fewer aircraft." if steps else "")
            )
        top_m = max(airframe.usual_height_m + gap_m * steps // 2, lowest_m + gap_m * steps)
        order = sorted(range(len(heights_m)), key=lambda n: -heights_m[n])
        heights_m = [min(top_m, highest_m) - gap_m * order.index(n) for n in range(len(order))]
    vehicles = tuple(
        each.model_copy(update={"altitude_m": height_m})
        for each, height_m in zip(draft.vehicles, heights_m, strict=True)
    )
    safety = draft.safety.model_copy(update={"max_altitude_m": ceiling_m})
    return draft.model_copy(update={"vehicles": vehicles, "safety": safety})


def _choices(inputs: NewInputs, fitter: Fitter, mission: Mission) -> list[str]:
    frame, bounds, paths = mission.airframe, bounds_for(mission), fitter.paths(mission)
    length_m, old = pattern.course_length_m(mission), inputs.pattern
    radii = length_m / frame.turn_radius_m
    heights = ", ".join(f"{each.altitude_m:g}" for each in mission.vehicles)
    keep_outs = f"{len(mission.keep_out) or 'no'} keep-out" + (
        "" if len(mission.keep_out) == 1 else "s"
    )
    is_alike = abs(radii / fitter.pattern_radii - 1) < 0.02
    lines = [
        f"Field: {mission.airspace.region.area:,.0f} m^2, with {keep_outs}, "
        f"under a ceiling of {mission.safety.max_altitude_m:g} m.",
        f"Aircraft: {'the' if inputs.aircraft else 'the simulated'} {frame.kind} flies at "
        f"{frame.speed_mps:g} m/s and {heights} m, and turns at up to {frame.max_turn_rate_dps:g} "
        f"degrees a second: a radius of {frame.turn_radius_m:.0f} m.",
        f"Course: {length_m:.0f} m long, heading "
        f"{compass_deg(mission.vehicles[0].start_course_rad):03.0f}, which is "
        f"{length_m / pattern.course_length_m(old):.3g} times the size of {old.name}.",
        f"Proportions: it is {radii:.1f} turn radii long, and {old.name} is "
        f"{fitter.pattern_radii:.1f}. The paper's is {PAPER_RADII:.1f}. "
        + (
            "The threats keep their proportions too."
            if is_alike
            else "The threats shrink with it, so against them the aircraft turns "
            f"{fitter.pattern_radii / radii:.1f} times as wide, and results are not the pattern's."
        ),
    ]
    if not frame.traits.hovers:
        lines[2:2] = [
            f"Wind: up to {mission.wind.peak_mps:g} m/s from any side. Downwind its turn radius is "
            f"{bounds.widest_turn_m:.0f} m, and its hold reaches {paths.hold_reach_m:.0f} m."
        ]
    lines[2:2] = _speed_change(fitter, mission)
    lines.append(f"Ground: {LEVEL_GROUND_ASSUMED}.")
    if mission.elevation_note:
        lines.append(f"Elevation: {mission.elevation_note}. Give --elevation.")
    side_m = min(fitter.airspace.room_m(*each.waypoints_m) for each in mission.vehicles)
    lines.append(
        f"Room: the route comes within {side_m:.0f} m of the edge, or {side_m / length_m:.2f} of "
        "its length. A law that dodges toward the edge is turned back."
    )
    if old.keep_out:
        lines.append(
            f"Keep-outs: those of {old.name} are not carried over. Give any that apply with "
            "--keep-out: `export` writes them to a file."
        )
    if inputs.home_deg is None:
        lines.append("Home: none is known here, so it is put where take-off and RTL fit best.")
    elif mission.airspace.room_m(fitter.home_m) <= 0:
        lines.append(
            "Home: it is outside the fence or in a keep-out, so take off by hand and fly in. "
            "To rehearse, add --set home=null, and the simulator starts inside."
        )
    return lines


def _speed_change(fitter: Fitter, mission: Mission) -> list[str]:
    """Says how the speed differs from the aircraft's own and from the pattern's, and why."""
    speed_mps, first = mission.airframe.speed_mps, fitter.cruises[0]
    steps = [first.because] if first.because else []
    if speed_mps != first.speed_mps:
        how = "lowered" if speed_mps < first.speed_mps else "raised"
        steps.append(f"{how} from {first.speed_mps:g} to {speed_mps:g} m/s, for the course to fit")
    if speed_mps != (old_mps := fitter.draft.airframe.speed_mps):
        steps.append(f"{speed_mps:g} m/s replaces the pattern's {old_mps:g}")
    return [f"Speed: {'; '.join(steps)}."] if steps else []
