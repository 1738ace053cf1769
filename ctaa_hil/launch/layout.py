"""Works out what `check --draw` shows of one aircraft."""

from contextlib import suppress

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import identify
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.handback.loiter_points import way_to_loiter_m
from ctaa_hil.flight.preflight.room import RoomChecks
from ctaa_hil.guidance.lineup import NoRoom
from ctaa_hil.launch.sitl_home import stand_for
from ctaa_hil.launch.sitl_parameters import simulated_aircraft
from ctaa_hil.report.layout import AircraftLayout

_RETURNS = 3  # from the start, the middle and the goal


def layout_of(assignment: Assignment, aircraft: AircraftProfile | None) -> AircraftLayout:
    """Lays out the aircraft's paths, or the simulated aircraft's if too little is known of it."""
    airframe = identify(aircraft)[1] if aircraft else None
    if aircraft and airframe:
        with suppress(Unknown, NoRoom):
            return _layout(RoomChecks(aircraft, airframe, assignment), "the aircraft's")
    profile = simulated_aircraft(assignment).profile
    room = RoomChecks(profile, assignment.mission.flyable, assignment)
    is_carried = assignment.mission.sitl.parameter_file
    return _layout(room, "the rehearsal's" if is_carried else "the simulator's")


def _layout(room: RoomChecks, whose: str) -> AircraftLayout:
    assignment, aircraft = room.assignment, room.aircraft
    paths, bounds, at = room.paths, room.bounds, aircraft.status.position
    home_m, heading_rad = stand_for(assignment, paths)
    if aircraft.is_live and at and room.home_m is not None:
        home_m, heading_rad = room.home_m, at.course_rad
    movements = list(room.movements(_RETURNS))
    goal_m = assignment.spec.waypoints_m[-1]
    transit_m = [goal_m]
    if paths.hold_spare_m(bounds.airspace, movements[-1]) < 0:
        transit_m = way_to_loiter_m(paths, bounds, goal_m) or transit_m
    return AircraftLayout(
        bounds.airspace,
        whose,
        is_home_known=bool(assignment.mission.home or aircraft.is_live),
        takeoff_m=paths.takeoff_path_m(home_m, heading_rad),
        lineup_m=assignment.lineup_within(bounds).track_m,
        route_m=room.route_m or assignment.spec.waypoints_m,
        transit_m=transit_m,
        hold_reach_m=paths.hold_reach_m,
        return_reach_m=paths.return_reach_m,
        returns_m=[way_m for moving in movements for way_m in paths.return_paths_m(moving, home_m)],
        return_height_m=paths.return_height_m,
    )
