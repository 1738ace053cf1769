"""One aircraft in a flight: supervise, then steer or hand back."""

import math
from collections.abc import Callable

from autopilot_bridge.drivers.base import Procedure, Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.announcements import outcome_text
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.conditions import Conditions
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.exit_planner import ExitPlanner
from ctaa_hil.flight.hand_back import HandBack
from ctaa_hil.flight.havens import FallbackKeeper
from ctaa_hil.flight.setpoints import SetpointSource
from ctaa_hil.flight.supervisor import Effect, Event, State, forbids_steering, next_state
from ctaa_hil.flight.validity import ValidityMonitor

_CAUSE_SHOWS_WITHIN_S = 2.0  # of the change of mode that a failsafe makes
_ROUTINE = (Event.GUIDED_SELECTED, Event.FINISHED, Event.FINISHED_HOMEWARD, Event.HANDED_BACK)
_REACTIONS = {
    State.STANDBY: "quiet",
    State.ENGAGED: "engaged",
    State.HOLDING: "holding",
    State.RETURNING: "returning",
    State.RELEASED: "released",
}


class AircraftController:
    conditions: Conditions  # once it is prepared

    def __init__(self, context: FlightContext, assignment: Assignment, vehicle: Vehicle) -> None:
        self.n, self.vehicle = assignment.n, vehicle
        self._begin_run(context, assignment)
        self.state = State.STANDBY
        self.left_because: Event | None = None  # why it last left our hands
        self.left_in_guided = False  # the hand-back did not get through
        self.alerts: set[Event] = set()  # conditions that only the team can see
        self.teammates: list[Position] = []  # those that are in the air
        self.in_transit = False  # to where it can be handed back
        self.launch: Procedure | None = None
        self._left_at_s = -math.inf
        self._present: dict[Event, str] = {}
        self._own_modes: list[str] = []  # the changes that we are about to make
        self._hand_back: HandBack | None = None

    @property
    def in_play(self) -> bool:
        return self.state is State.ENGAGED and self.launch is None

    @property
    def is_out(self) -> bool:
        return self.state not in (State.STANDBY, State.ENGAGED)

    @property
    def is_done(self) -> bool:
        return self.state is State.RELEASED or (self.is_resting and not self.is_out)

    @property
    def height_m(self) -> float:
        position = self.vehicle.state.position
        return position.height_m if position else 0.0

    def prepare(self) -> None:
        """The pre-flight checks have read the aircraft, so its driver can be chosen."""
        self.conditions = Conditions(
            self.vehicle, self.assignment, self.setpoints.navigator, self._context.options
        )
        self._driver = self.conditions.driver
        self.vehicle.new_modes.clear()
        self.vehicle.new_positions.clear()

    def take_off(self, wait_for_turn: Procedure) -> None:
        self.state, self.launch = State.ENGAGED, self._launch(wait_for_turn)

    def finish(self, outcome: str, event: Event) -> None:
        """Its run is over. `event` hands it back, unless a sortie has more for it."""
        options = self._context.options
        self.vehicle.tell_ground_station(outcome_text(self._context.run.number, outcome))
        is_handed_back = options.hands_back and not self.spec.simulated
        if not options.run or (is_handed_back and self.state is State.ENGAGED):
            self.react(event, outcome)
        else:
            self.is_resting = True
            self.setpoints.start_line_up()
            self._context.log.note(self.spec.name, "outcome", outcome)

    def take_on(self, context: FlightContext, assignment: Assignment) -> None:
        """The next run of a sortie. One that was handed back waits for its pilot."""
        self.setpoints.close()
        self._begin_run(context, assignment)
        self.conditions.take_on(assignment, self.setpoints.navigator)
        self.setpoints.start_line_up()
        if self.state is State.RELEASED:
            self.state, self._hand_back = State.STANDBY, None
            self.vehicle.new_modes.clear()

    def _begin_run(self, context: FlightContext, assignment: Assignment) -> None:
        self._context, self.spec = context, assignment.spec
        self.assignment = assignment
        self.setpoints = SetpointSource(context, assignment, self.vehicle)
        self.validity = ValidityMonitor()
        self.is_resting = False  # between its outcome and a sortie's next run
        self.reason = ""  # `left_because` in words, with any detail

    def step(self, has_stalled: Callable[[], bool]) -> None:
        position = self.vehicle.new_positions[-1] if self.vehicle.new_positions else None
        may_steer = self._supervise(position, has_stalled)
        if self._hand_back and self.state is not State.RELEASED:
            self._continue_hand_back(self._hand_back, position)
        elif self.state is State.ENGAGED and may_steer:
            if self.launch:
                self._continue_launch(self.launch)
            elif position:
                self._steer(position)

    def react(self, event: Event, detail: str = "") -> None:
        before, self.state = self.state, next_state(self.state, event)
        if self.state is before:
            return
        text = f"{event.text}: {detail}" if detail else event.text
        if self.state in (State.HOLDING, State.RETURNING):
            self._begin_hand_back()
        if before is State.ENGAGED:
            self.vehicle.commands.cancel_flight_commands()
            self.launch, self._own_modes, self._left_at_s = None, [], self.vehicle.now_s
        if before is State.ENGAGED or not self.reason:
            self.left_because, self.reason = event, text
        if self.state is State.ENGAGED:
            self._engage()
        elif self.state is State.RELEASED:
            self.vehicle.commands.cancel_flight_commands()
            self.in_transit = False
        if before is not State.STANDBY and event in (Event.HAND_BACK_FAILED, Event.LINK_GONE):
            self.left_in_guided = True
        self.say(event.name.lower(), f"{_REACTIONS[self.state]}: {text}", event not in _ROUTINE)
        if self._hand_back and (mode := self._hand_back.asked_for):
            if not self._exit_planner.was_clear:
                self.say("no_room", "warning: it may leave the airspace, take over", True)
            elif before is State.RETURNING and mode != "RTL":
                self.say("no_return", "warning: no room for RTL, fly it home", True)

    def say(self, kind: str, text: str, is_warning: bool = False) -> None:
        severity = mavlink.MAV_SEVERITY_WARNING if is_warning else mavlink.MAV_SEVERITY_NOTICE
        self._context.log.note(self.spec.name, kind, text)
        self.vehicle.tell_ground_station(f"CTAA {text}", severity)

    def distance_to_go_m(self) -> float:
        position, scores = self.vehicle.state.position, self._context.scorer.engagement.scores
        role = self._context.mission.vehicles[scores["role_of"][0, self.n]]
        return math.dist(position[1:3], role.goal) if position else math.nan

    def _supervise(self, position: Position | None, has_stalled: Callable[[], bool]) -> bool:
        """Faults come before mode changes, so that a failsafe's RTL is not taken for the pilot."""
        vehicle, conditions = self.vehicle, self.conditions
        is_ours = self.state is State.ENGAGED or self.in_transit
        for check in (
            () if self.state is State.RELEASED or self.launch else conditions.check_setup_again()
        ):
            self.say("preflight", f"warning: {check}", is_warning=True)
        under_law = self._context.scorer.has_begun and not (self.in_transit or self.is_resting)
        present = conditions.present(position, is_ours, self.launch is not None, under_law)
        present |= dict.fromkeys(self.alerts, "")
        if Event.LINK_LOST in present and has_stalled():  # it is we who were not listening
            present = {Event.LOOP_STALLED: ""} | present
        if not vehicle.state.armed and (self.in_play or self._context.scorer.has_begun):
            present = {Event.DISARMED: ""} | present
        for event, detail in present.items():
            if event.effect not in (Effect.WARN, Effect.PAUSE):
                self._name_cause_of_mode_change(event)
                self.react(event, detail)
            elif event not in self._present and self.state is State.ENGAGED:
                self.say(event.name.lower(), f"warning: {event.text}", is_warning=True)
        self._present = present
        while vehicle.new_modes:
            self._note_mode(*vehicle.new_modes.popleft())
        self._mind_consent()
        return not self._obstacle() and not conditions.is_in_doubt

    def _obstacle(self) -> str:
        faults = ((event, text) for event, text in self._present.items() if forbids_steering(event))
        return next((f"{event.text}: {text}" if text else event.text for event, text in faults), "")

    def _name_cause_of_mode_change(self, event: Event) -> None:
        """The autopilot reports its new mode before it reports the breach or failsafe behind it."""
        is_recent = self.vehicle.now_s < self._left_at_s + _CAUSE_SHOWS_WITHIN_S
        was_unexplained = self.state is State.STANDBY and self.left_because is Event.MODE_CHANGED
        if is_recent and was_unexplained and event in (Event.FENCE_BREACHED, Event.FAILSAFE):
            self.left_because, self.reason = event, event.text
            self.say(event.name.lower(), f"quiet: {event.text}", is_warning=True)
            self.react(Event.HANDED_BACK, f"left in {self.vehicle.state.mode}")

    def _note_mode(self, mode: str, height_m: float) -> None:
        if mode in self._own_modes:
            del self._own_modes[: self._own_modes.index(mode) + 1]
        elif self.state is State.STANDBY and mode == "GUIDED":
            self._consider_offer(height_m, by_switch=False)
        elif self._hand_back and mode == self._hand_back.asked_for:
            self.react(Event.HANDED_BACK, mode)
        else:
            self.react(Event.MODE_CHANGED, mode)

    def _mind_consent(self) -> None:
        consent = self.conditions.consent
        if consent.update() and self.state is State.STANDBY:
            self._consider_offer(self.height_m * self.vehicle.state.armed, by_switch=True)
        if self.state is State.STANDBY and (refusal := consent.answer(self._driver)) is not None:
            if refusal := refusal or self._obstacle():
                self._refuse(refusal)
            else:
                self.react(Event.GUIDED_SELECTED)

    def _consider_offer(self, height_m: float, by_switch: bool) -> None:
        least_m = self.conditions.engage_above_m
        if obstacle := self._obstacle():
            self._refuse(obstacle)
        elif height_m < least_m:
            self._refuse(f"not flying above {least_m:.0f} m")
        else:
            self.conditions.consent.offer(by_switch)

    def _refuse(self, cause: str) -> None:
        self.say("refused", f"not engaging: {cause}", is_warning=True)

    def _engage(self) -> None:
        self.left_because, self.reason = None, ""
        self._driver.engage()
        self.conditions.engage()
        self._fallback = FallbackKeeper(self._driver, self.conditions.surroundings)
        self.setpoints.start_line_up()

    def _launch(self, wait_for_turn: Procedure) -> Procedure:
        yield from wait_for_turn
        self.say("takeoff", "taking off")
        self._own_modes = list(self._driver.launch_modes)
        yield from self._driver.launch()
        self.launch, self._own_modes = None, []
        self._engage()
        self.say("lineup", "lining up")

    def _continue_launch(self, launch: Procedure) -> None:
        try:
            next(launch, None)
        except CannotFly as error:
            self.react(Event.COMMAND_FAILED, str(error))

    def _steer(self, position: Position) -> None:
        driver = self._driver
        if self.is_resting or not self._context.scorer.has_begun:
            self._send(self.setpoints.line_up(position), position)
        elif wanted := self._ask_law(position):
            self._send(self.setpoints.from_law(*wanted, driver.envelope.speed_mps), position)
            self._record(position, wanted, sent=True)
            for mark in self.validity.update(driver, position):
                text = f"warning: {mark.text}: {self.validity.marks[mark]}"
                self.say(mark.name.lower(), text, is_warning=True)
        if driver.refusal:
            self.react(Event.COMMAND_FAILED, driver.refusal)

    def _send(self, setpoint: Setpoint, position: Position) -> None:
        self._driver.steer(setpoint, position)
        self.conditions.following.update(position)
        self._fallback.update(position)

    def _ask_law(self, position: Position) -> tuple[float, float] | None:
        try:
            return self.setpoints.ask_law(self.setpoints.mission_s(position))
        except Exception as error:  # whatever a law does, the aircraft is handed back
            self.react(Event.LAW_FAILED, str(error))
            return None

    def _record(self, position: Position, wanted: tuple[float, float], sent: bool) -> None:
        score = self._context.scorer.engagement.scores[0, self.n]
        time_s = self.setpoints.mission_s(position)
        self._context.log.decision(time_s, self.spec.label, position, wanted, score, sent)

    def _begin_hand_back(self) -> None:
        self._hand_back = HandBack(self.vehicle, was_launching=self.launch is not None)
        homeward = self.state is State.RETURNING
        self._exit_planner = ExitPlanner(self.conditions.surroundings, homeward)
        if self.launch:
            self._exit_planner.forbid_transit()

    def _continue_hand_back(self, hand_back: HandBack, position: Position | None) -> None:
        """It is first taken to where it can be left, if it needs that and is fit for it."""
        # A heading that never expires is safe only behind the fence that pre-flight saw.
        is_unfenced = self._driver.outlives_us and Event.SETUP_NO_GO in self._present
        obeys = self.conditions.following.is_steerable and not self._driver.refusal
        if hand_back.asked_for or is_unfenced or not obeys:
            self._exit_planner.forbid_transit()
        way_out = self._exit_planner.way_out([self.left_because, *self._present], self.teammates)
        if way_out.transit_to_m is not None and not self.in_transit:
            self.say("transit", "taking it clear first")
        self.in_transit = way_out.transit_to_m is not None
        if way_out.transit_to_m is not None:
            if position and not self.conditions.is_in_doubt:
                self._send(self.setpoints.transit(position, way_out.transit_to_m), position)
        elif outcome := hand_back.step(self._driver.hand_back_mode(way_out.holds)):
            self.react(*outcome)
