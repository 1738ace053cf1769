"""Gathers the go/no-go list for a mission's aircraft, connected or from a parameter file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from ctaa_hil.airframes import identify
from ctaa_hil.checklist import LEVEL_GROUND_ASSUMED, Check, Item, Level, go, warn
from ctaa_hil.flight.assignment import Assignment, assignments
from ctaa_hil.flight.preflight.checks import check_file, check_setup, check_vehicles
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.flight.preflight.parameter_fixes import ParameterFixes, mend
from ctaa_hil.flight.preflight.room import RoomChecks
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.launch.connections import connect_to
from ctaa_hil.launch.layout import layout_of
from ctaa_hil.launch.sitl_parameters import simulated_aircraft
from ctaa_hil.mission.bounds import bounds_for
from ctaa_hil.mission.checks import cautions
from ctaa_hil.mission.formats.parameter_file import read_profile
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.report.layout import AircraftLayout

_READY_LIMIT_S = 50.0  # a copter that has just been switched on needs 42 s
_ROOM_ITEMS = (Item.HAND_BACK, Item.WAY_HOME, Item.CLIMB_OUT)


@dataclass(frozen=True)
class CheckedAircraft:
    """One aircraft with its go/no-go list."""

    assignment: Assignment
    profile: AircraftProfile | None  # None if simulated: `check_mission` then lists its findings
    checks: list[Check]

    @property
    def airspace_m2(self) -> float:
        """The area of the mission's airspace, less what the onboard fence is known to forbid."""
        airspace = self.assignment.mission.airspace
        if self.profile and (airframe := identify(self.profile)[1]):
            with suppress(Unknown):
                airspace = OnboardFence(self.profile, airframe, self.assignment).known_airspace()
        return airspace.region.area

    @property
    def layout(self) -> AircraftLayout:
        return layout_of(self.assignment, self.profile)


def check_mission(mission: Mission, has_aircraft: bool) -> list[Check]:
    """Checks the mission itself, and returns a line that sums it up, followed by any warnings.

    Unless `has_aircraft`, the warnings include what would be wrong on the simulated aircraft.
    """
    if not mission.guidance.law.startswith("user:"):
        choose_law(mission, None)
    valid = (
        f"{mission.name} is valid: {len(mission.vehicles)} x {mission.airframe.kind}, "
        f"{len(mission.threats)} threats, turn radius {mission.airframe.turn_radius_m:.3g} m"
    )
    if mission.wind.peak_mps and mission.is_flyable and not mission.flyable.hovers:
        valid += f", and {bounds_for(mission).widest_turn_m:.3g} m downwind"
    warnings = list(cautions(mission))
    for each in assignments(mission, takes_off=True) if has_aircraft or mission.is_flyable else ():
        each.lineup()
        warnings += () if has_aircraft else _simulated_warnings(each)
    found = [(Level.GO, f"{valid}."), *((Level.WARN, text) for text in warnings)]
    return [Check("mission", level, text, "") for level, text in found]


def check_response(mission: Mission) -> Check:
    """Says whether the way that the aircraft turns has been measured, for a mission like this.

    An unmeasured aircraft is GO, since the guard takes it to be sluggish.
    """
    frame, response = mission.airframe, mission.response
    if frame.measured is None:
        text = "not measured, so a sluggish aircraft is assumed. See `ctaa-hil calibrate`"
        return Check("response", *go(text))
    if doubt := frame.measured.why_not_for(frame.speed_mps, frame.max_turn_rate_dps):
        return Check("response", *warn(f"measured {doubt}", "Calibrate it with this mission"))
    text = f"measured: lag {response.lag_s:.2f} s"
    if not frame.traits.hovers:
        text += f", roll time {response.roll_time_s:.1f} s, gain {response.gain:.2f}"
        text += f", true airspeed {response.true_airspeed_mps:.1f} m/s"
    return Check("response", *go(text))


def check_assumptions(mission: Mission, has_aircraft: bool) -> list[Check]:
    """What is taken on trust. An aircraft's own list says what is known of the ground."""
    found = [Check("elevation", *go(mission.elevation_note))] if mission.elevation_note else []
    return found if has_aircraft else [*found, Check(Item.GROUND, *go(LEVEL_GROUND_ASSUMED))]


def parameter_fixes_for(
    profile: AircraftProfile, aircraft: Sequence[CheckedAircraft]
) -> ParameterFixes:
    """The parameter changes that let the one profile fly as each of these aircraft."""
    team = [each.assignment for each in aircraft]
    check = check_setup if profile.is_live else check_file
    items = {line.item for each in team for line in check(profile, each)}
    live = [line for each in aircraft for line in each.checks if line.item not in items]
    return mend(
        profile, lambda mended: [line for each in team for line in check(mended, each)] + live
    )


def _simulated_warnings(assignment: Assignment) -> Iterator[str]:
    (_, heading_rad), _, profile = simulated_aircraft(assignment)
    room = RoomChecks(profile, assignment.mission.flyable, assignment)
    climb_out = [Check(Item.CLIMB_OUT, *each) for each in [room.check_takeoff(heading_rad)] if each]
    for line in check_setup(profile, assignment) + climb_out:
        if line.level is Level.NO_GO:
            yield f"`fly` would refuse the simulated {assignment.spec.name}: {line}"
        elif line.level is Level.WARN and line.item in _ROOM_ITEMS:
            yield f"the simulated {assignment.spec.name}: {line}"


def check_connected(
    team: Sequence[Assignment],
    urls: Sequence[str],
    key_file: Path | None,
    show_progress: Callable[[str, str], None],
) -> list[CheckedAircraft]:
    transports = [transport_for(url) for url in urls]
    connections = connect_to(team[0].mission, transports, load_key(key_file))
    with closing(connections.hub) as hub:
        overheard = Overheard(team[0].mission, hub)
        lists = check_vehicles(
            team, hub, connections.wait, _READY_LIMIT_S, show_progress, overheard
        )
    return [
        CheckedAircraft(each, hub.vehicles[each.spec.sysid].profile, lists[each.spec.name])
        for each in team
    ]


def check_at_desk(team: Sequence[Assignment], path: Path | None) -> list[CheckedAircraft]:
    """Checks each of the team against the parameter file at `path`, with no link.

    With no file, it returns the simulated aircraft, whose lists are empty.
    """
    if path is None:
        return [CheckedAircraft(each, None, []) for each in team if each.mission.is_flyable]
    aircraft = read_profile(path, team[0].mission.frame)
    aircraft.status.home_m = team[0].mission.home
    aircraft.elevation_m = team[0].mission.origin.elevation_m
    return [CheckedAircraft(each, aircraft, check_file(aircraft, each)) for each in team]
