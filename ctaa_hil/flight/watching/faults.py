"""Finds what is wrong with one aircraft now, as events for the supervisor."""

from autopilot_bridge.state import Position, Target
from ctaa_hil.checklist import Check
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.preflight.survey import locates_only_in_flight
from ctaa_hil.flight.preflight.watch import SetupWatch
from ctaa_hil.flight.watching import monitor
from ctaa_hil.flight.watching.doubts import Doubts
from ctaa_hil.flight.watching.following import FollowingMonitor
from ctaa_hil.flight.watching.lean import LeanMonitor
from ctaa_hil.flight.watching.surroundings import Surroundings
from ctaa_hil.guidance.navigator import Navigator
from ctaa_hil.run.events import Event, Faults


class FaultWatch:
    """The `check` methods take in news, and `faults` says what they found."""

    def __init__(
        self, aircraft: Aircraft, surroundings: Surroundings, navigator: Navigator
    ) -> None:
        self._aircraft, self._vehicle, self._driver = aircraft, aircraft.vehicle, aircraft.driver
        self._surroundings, self._navigator = surroundings, navigator
        self._assignment = surroundings.assignment
        self._least_percent = self._assignment.mission.safety.min_battery_percent
        self._setup = SetupWatch(self._vehicle, self._assignment)
        self.doubts = Doubts(aircraft, surroundings)
        self.engage()
        self.foreseen: Faults = {}  # by the last checks of its set-up and its place
        self._place_faults: Faults = {}
        self._highest_m = 0.0  # since we were given the aircraft
        self._gather()

    @property
    def is_in_doubt(self) -> bool:
        """Someone seems to be taking over. The next heartbeat will say how."""
        is_switched_off = self._vehicle.state.armed and not self._aircraft.consent.is_switched_on
        return is_switched_off or self._others_target is not None

    def engage(self) -> None:
        """Starts afresh, as the aircraft has just been given to us."""
        self.following = FollowingMonitor(self._driver, self._aircraft.instruments.sensors)
        self._lean = LeanMonitor(self._vehicle)
        self.doubts.engage()
        self._vehicle.new_targets.clear()
        self._own_target: Target | None = None  # the last that nobody else had set
        self._others_target: Target | None = None  # the first that someone else has set
        self._is_overwritten = False  # that target, by our own move of the fallback point

    def check_following(self, position: Position) -> None:
        """Call it after each setpoint."""
        self.following.update(position)
        if self._aircraft.airframe.hovers:
            self._lean.update(position, self.following)

    def check_target(self) -> None:
        """Finds out whether someone else has given the autopilot a place to fly to."""
        targets = self._vehicle.new_targets
        while targets:
            if self._is_someone_elses(target := targets.popleft()):
                self._others_target = self._others_target or target
                self._is_overwritten |= self._driver.is_moving_fallback
            elif not self._is_overwritten:
                self._others_target = None
        if self._vehicle.state.target is None:  # the mode has changed
            self._others_target, self._is_overwritten = None, False

    def _is_someone_elses(self, target: Target) -> bool:
        own = self._own_target
        if own and target[1:] == own[1:]:
            return False
        self._driver.note_target(target)
        if self._driver.is_sent_elsewhere(target):
            return True
        self._own_target = target
        return False

    @property
    def _is_sent_elsewhere(self) -> bool:
        """A change of mode moves the target too, so a heartbeat in GUIDED must have followed."""
        state, others = self._vehicle.state, self._others_target
        confirmed = state.confirmed_target if state.mode == "GUIDED" else None
        return bool(others and confirmed and confirmed.boot_s >= others.boot_s)

    def check_setup(self) -> list[Check]:
        """Repeats the pre-flight checks if the set-up has changed, and returns the new warnings."""
        if not self._setup.has_changed:
            return []
        warnings = self._setup.check_again()
        self._surroundings.read_setup()
        self._gather()
        return warnings

    def check_place(self, position: Position, is_ours: bool, under_law: bool) -> None:
        """Looks ahead to the airspace's sides, floor and ceiling. `is_ours` means we steer it."""
        airspace = self._surroundings.bounds.airspace
        is_cornered = self._navigator.must_cross_fence(position)
        if is_cornered and is_ours and self._aircraft.airframe.hovers and not under_law:
            is_cornered = airspace.room_m(position.place_m) < 0  # since a copter can stop
        # A doubtful report comes first, since it would explain the others.
        self._place_faults = self.doubts.check_for_danger(position)
        if self._surroundings.high_ground.is_a_danger(position, is_cornered):
            self._place_faults[Event.GROUND_AHEAD] = ""
        elif is_cornered:
            self._place_faults[Event.FENCE_AHEAD] = ""

        self._highest_m = max(self._highest_m if is_ours else 0.0, position.height_m)
        height_m = self._assignment.spec.altitude_m
        floor_m = monitor.floor_while_climbing_m(airspace.floor_m, height_m, self._highest_m)
        engaged_for_s = self._vehicle.now_s - self._aircraft.engaged_at_s
        if monitor.leaves_height_limits(position, floor_m, airspace.ceiling_m, engaged_for_s):
            self._place_faults[Event.HEIGHT_LIMIT] = ""
        # This is here so that it delays no setpoint.
        if self._aircraft.needs_ground_station and not self._vehicle.hears_ground_station:
            self._place_faults[Event.GROUND_STATION_LOST] = ""
        self._gather()

    def _gather(self) -> None:
        self.foreseen = dict(self._place_faults)
        if refusal := self._setup.refusal:
            self.foreseen[Event.SETUP_NO_GO] = str(refusal)

    def faults(self, is_ours: bool) -> Faults:
        vehicle = self._vehicle
        found: Faults = {}
        for event in monitor.link_events(vehicle):
            found[event] = vehicle.clash if event is Event.SYSID_CLASH else ""
        for event in monitor.health_events(vehicle, self._least_percent):
            found[event] = ""
        if self._aircraft.take_off is None:
            found |= self.foreseen
        elif locates_only_in_flight(vehicle.profile):
            found.pop(Event.EKF_UNHEALTHY, None)
        if is_ours and vehicle.state.armed:
            found |= self._loss_of_command()
        return found

    def _loss_of_command(self) -> Faults:
        found: Faults = {}
        if self._aircraft.consent.is_withdrawn:
            found[Event.SWITCHED_OFF] = ""
        if (cadence := self._aircraft.instruments.cadence).is_starved:
            found[Event.STARVED] = f"{cadence.rate_hz:.1f}/s"
        if self._lean.complaint:
            found[Event.BLOWN_AWAY] = self._lean.complaint
        if self.following.complaint:
            found[Event.NOT_FOLLOWING] = self.following.complaint
        if self._is_sent_elsewhere:
            is_lost = self._driver.outlives_us or self._is_overwritten
            found[Event.SENT_OFF_HEADING if is_lost else Event.SENT_ELSEWHERE] = ""
        return found
