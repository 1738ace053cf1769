"""All that is watched about one aircraft, gathered into the supervisor's events."""

import math
from collections.abc import Iterator

from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.checklist import Check
from ctaa_hil.flight import monitor
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.consent import Consent
from ctaa_hil.flight.context import FlightOptions
from ctaa_hil.flight.following import FollowingMonitor
from ctaa_hil.flight.preflight.survey import locates_only_in_flight
from ctaa_hil.flight.preflight.watch import SetupWatch
from ctaa_hil.flight.supervisor import Event
from ctaa_hil.flight.surroundings import Surroundings
from ctaa_hil.guidance.laws import UnderWay
from ctaa_hil.scoring.navigator import Navigator

Present = Iterator[tuple[Event, str]]  # each with its detail


class Conditions:
    def __init__(
        self, vehicle: Vehicle, assignment: Assignment, navigator: Navigator, options: FlightOptions
    ) -> None:
        mission, self._vehicle = assignment.mission, vehicle
        self.surroundings = Surroundings(vehicle, assignment)
        self._airframe = self.surroundings.airframe
        self.driver = self._airframe.driver(vehicle, mission.envelope(assignment.n))
        has_pilot = options.has_pilot and not assignment.spec.simulated
        self.consent = Consent(vehicle, mission.safety.engage_channel if has_pilot else None)
        self._place_events: list[Event] = []
        self._engaged_at_s = -math.inf
        self._watch(assignment, navigator)

    def take_on(self, assignment: Assignment, navigator: Navigator) -> None:
        """The next run of a sortie."""
        self.surroundings.take_on(assignment)
        self.driver.change_envelope(assignment.mission.envelope(assignment.n))
        self._watch(assignment, navigator)

    def _watch(self, assignment: Assignment, navigator: Navigator) -> None:
        self._mission, self._assignment, self._navigator = assignment.mission, assignment, navigator
        navigator.confine_to(self.surroundings.bounds)
        self.following = FollowingMonitor(self.driver)
        self._setup = SetupWatch(self._vehicle, assignment)
        self._highest_m = 0.0  # since we were given it
        self.driver.beyond_fence_m = self.surroundings.beyond_fence_m

    @property
    def engage_above_m(self) -> float:
        usual_m = min(self._airframe.engage_above_m, self._mission.airspace.floor_m or math.inf)
        return max(usual_m, self._mission.safety.min_altitude_m or 0.0)

    @property
    def is_in_doubt(self) -> bool:
        """Someone seems to be taking over. The next heartbeat will say how."""
        is_sent = self.driver.is_sent_elsewhere(self._vehicle.state.target)
        return is_sent or (self._vehicle.state.armed and not self.consent.is_switched_on)

    def engage(self) -> None:
        self.following, self._engaged_at_s = FollowingMonitor(self.driver), self._vehicle.now_s

    def check_setup_again(self) -> list[Check]:
        """Returns any new warnings."""
        warnings = self._setup.new_warnings()
        if warnings is not None:
            self.surroundings.read_setup()
            self.driver.beyond_fence_m = self.surroundings.beyond_fence_m
        return warnings or []

    def present(
        self, position: Position | None, is_ours: bool, is_launching: bool, under_law: bool
    ) -> dict[Event, str]:
        """The worst come first. It `is_ours` while we steer it."""
        vehicle = self._vehicle
        if position:
            self._check_place(position, is_ours, under_law)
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
        if is_ours and vehicle.state.armed:
            found |= self._loss_of_command()
        return found

    def _loss_of_command(self) -> Present:
        driver, state = self.driver, self._vehicle.state
        if self.consent.is_withdrawn:
            yield Event.SWITCHED_OFF, ""
        if self.following.complaint:
            yield Event.NOT_FOLLOWING, self.following.complaint
        if state.mode == "GUIDED" and driver.is_sent_elsewhere(state.confirmed_target):
            yield Event.SENT_OFF_HEADING if driver.outlives_us else Event.SENT_ELSEWHERE, ""

    def _check_place(self, position: Position, is_ours: bool, under_law: bool) -> None:
        surroundings = self.surroundings
        surroundings.feel_air(position)
        if self._navigator.bounds != surroundings.bounds:
            self._navigator.confine_to(surroundings.bounds)
        delay_s = min(self._vehicle.round_trips_s, default=0.0)
        under_way = UnderWay(self.driver.asked.turn_rate_rps, delay_s) if is_ours else None
        self._navigator.place(position, under_way)
        airspace, height_m = surroundings.bounds.airspace, self._assignment.spec.altitude_m
        self._highest_m = max(self._highest_m * is_ours, position.height_m)
        floor_m = monitor.floor_while_climbing_m(airspace.floor_m, height_m, self._highest_m)
        is_cornered = self._navigator.must_cross_fence()
        if is_cornered and is_ours and self._airframe.hovers and not under_law:  # it may stop
            is_cornered = airspace.room_m(position.place_m) < 0
        self._place_events = [Event.FENCE_AHEAD] * is_cornered
        engaged_for_s = self._vehicle.now_s - self._engaged_at_s
        if monitor.leaves_height_limits(position, floor_m, airspace.ceiling_m, engaged_for_s):
            self._place_events.append(Event.HEIGHT_LIMIT)
