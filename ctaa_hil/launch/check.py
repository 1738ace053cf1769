"""Gathers the go/no-go list for a mission's aircraft, connected or from a parameter file."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from ctaa_hil.airframes import identify
from ctaa_hil.airspace.region import polygon
from ctaa_hil.checklist import Check
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.checks import check_file, check_vehicles
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.launch.connections import connect_to
from ctaa_hil.mission.parameter_file import read_profile

_READY_LIMIT_S = 50.0  # a copter that has just been switched on needs 42


class CheckedAircraft(NamedTuple):
    name: str
    checks: list[Check]
    airspace_m2: float  # the mission's, less what its own fence is known to forbid


def check_connected(
    assignments: Sequence[Assignment],
    urls: Sequence[str],
    key_file: Path | None,
    show_progress: Callable[[str, str], None],
) -> list[CheckedAircraft]:
    transports = [transport_for(url) for url in urls]
    connections = connect_to(assignments[0].mission, transports, load_key(key_file))
    with closing(connections.hub) as hub:
        lists = check_vehicles(assignments, hub, connections.wait, _READY_LIMIT_S, show_progress)
    return [
        _checked(hub.vehicles[each.spec.sysid].profile, each, lists[each.spec.name])
        for each in assignments
    ]


def check_parameter_file(assignments: Sequence[Assignment], path: Path) -> list[CheckedAircraft]:
    aircraft = read_profile(path, assignments[0].mission.frame)
    return [_checked(aircraft, each, check_file(aircraft, each)) for each in assignments]


def _checked(
    aircraft: AircraftProfile, assignment: Assignment, checks: list[Check]
) -> CheckedAircraft:
    airspace = polygon(assignment.mission.fence)
    if airframe := identify(aircraft)[1]:
        with suppress(Unknown):
            airspace = OnboardFence(aircraft, airframe, assignment).airspace()
    return CheckedAircraft(assignment.spec.name, checks, airspace.area)
