"""All that is watched about one aircraft, gathered into the supervisor's events."""

from collections.abc import Iterator
from contextlib import suppress

from autopilot_bridge.parameters import Unknown
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes import identify
from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.checklist import Check
from ctaa_hil.flight import monitor
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.consent import Consent
from ctaa_hil.flight.context import FlightOptions
from ctaa_hil.flight.following import FollowingMonitor
from ctaa_hil.flight.preflight.fence import OnboardFence
from ctaa_hil.flight.preflight.survey import locates_only_in_flight
from ctaa_hil.flight.preflight.watch import SetupWatch
from ctaa_hil.flight.supervisor import Event, State
from ctaa_hil.scoring.navigator import Navigator

Present = Iterator[tuple[Event, str]]  # each with its detail


class Conditions:
    def __init__(
        self, vehicle: Vehicle, assignment: Assignment, navigator: Navigator, options: FlightOptions
    ) -> None:
        mission = self._mission = assignment.mission
        self._vehicle, self._assignment, self._navigator = vehicle, assignment, navigator
        self._airframe = identify(vehicle.profile)[1] or mission.flyable
        self.driver = self._airframe.driver(vehicle, mission.envelope(assignment.n))
        self.consent = Consent(
            vehicle, mission.safety.engage_channel if options.has_pilot else None
        )
        self.following = FollowingMonitor(self.driver)
        self._setup = SetupWatch(vehicle, assignment)
        self._floor_m, self._ceiling_m = mission.height_limits_m
        self._highest_m = 0.0  # since we were given it
        self._place_events: list[Event] = []
        self._keep_to_its_fence()

    @property
    def engage_above_m(self) -> float:
        usual_m = min(self._airframe.engage_above_m, self._floor_m or self._airframe.engage_above_m)
        return max(usual_m, self._mission.safety.min_altitude_m or 0.0)

    @property
    def is_in_doubt(self) -> bool:
        """Someone seems to be taking over. The next heartbeat will say how."""
        is_sent = self.driver.is_sent_elsewhere(self._vehicle.state.target)
        return is_sent or (self._vehicle.state.armed and not self.consent.is_switched_on)

    def engage(self) -> None:
        self.following = FollowingMonitor(self.driver)

    def check_setup_again(self) -> list[Check]:
        """Returns any new warnings."""
        warnings = self._setup.new_warnings()
        if warnings is not None:
            self._keep_to_its_fence()
        return warnings or []

    def present(
        self, position: Position | None, state: State, is_launching: bool
    ) -> dict[Event, str]:
        """The worst come first."""
        vehicle = self._vehicle
        if position and state in (State.STANDBY, State.ENGAGED):
            self._check_place(position, state)
        events = [
            *monitor.link_events(vehicle),
            *monitor.health_events(vehicle, self._mission.safety.min_battery_percent),
        ]
        found = {event: vehicle.clash * (event is Event.SYSID_CLASH) for event in events}
        if is_launching and locates_only_in_flight(vehicle.profile):
            found.pop(Event.EKF_UNHEALTHY, None)
        if not is_launching:
            found |= dict.fromkeys(self._place_events, "")
            if refusal := self._setup.refusal:
                found[Event.SETUP_NO_GO] = str(refusal)
        if state is State.ENGAGED and vehicle.state.armed:
            found |= self._loss_of_command()
        return found

    def has_room_to_hold(self) -> bool:
        if (position := self._vehicle.state.position) is None:
            return True
        radius_m, parameters = (
            self._mission.airframe.turn_radius_m,
            self._vehicle.profile.parameters,
        )
        inside_m = room_m(position.east_m, position.north_m, self._navigator.airspace_m)
        return inside_m > self._airframe.hold_reach_m(parameters, radius_m)

    def _loss_of_command(self) -> Present:
        driver, state = self.driver, self._vehicle.state
        if self.consent.is_withdrawn:
            yield Event.SWITCHED_OFF, ""
        if self.following.complaint:
            yield Event.NOT_FOLLOWING, self.following.complaint
        if state.mode == "GUIDED" and driver.is_sent_elsewhere(state.confirmed_target):
            yield Event.SENT_OFF_HEADING if driver.outlives_us else Event.SENT_ELSEWHERE, ""

    def _check_place(self, position: Position, state: State) -> None:
        self._navigator.place(position)
        self._highest_m = max(self._highest_m * (state is State.ENGAGED), position.height_m)
        height_m = self._assignment.spec.altitude_m
        floor_m = monitor.floor_while_climbing_m(self._floor_m, height_m, self._highest_m)
        self._place_events = [Event.FENCE_AHEAD] * self._navigator.must_cross_fence()
        if monitor.leaves_height_limits(position, floor_m, self._ceiling_m):
            self._place_events.append(Event.HEIGHT_LIMIT)

    def _keep_to_its_fence(self) -> None:
        with suppress(Unknown):  # which is a no-go
            fence = OnboardFence(self._vehicle.profile, self._airframe, self._assignment)
            self._navigator.confine_to(fence.airspace_m())
            self.driver.beyond_fence_m = fence.place_beyond_m()
