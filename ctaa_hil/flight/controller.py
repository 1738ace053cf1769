"""Flies one aircraft through one run."""

import math
from collections.abc import Callable

from autopilot_bridge.drivers.base import Procedure, Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.handback.handover import Handover
from ctaa_hil.flight.handback.havens import FallbackKeeper
from ctaa_hil.flight.steering.setpoints import SetpointSource
from ctaa_hil.flight.steering.take_off import TakeOff
from ctaa_hil.flight.supervisor import forbids_steering, is_warning
from ctaa_hil.flight.watching.faults import FaultWatch
from ctaa_hil.flight.watching.fit import FitWatch
from ctaa_hil.flight.watching.marks import ValidityMonitor
from ctaa_hil.flight.watching.surroundings import Surroundings
from ctaa_hil.guidance.user import Steering
from ctaa_hil.run.announcements import (
    FALLBACK_MOVED,
    Alert,
    AnnouncedOutcome,
    Announcement,
    Instruction,
    Remark,
    StateChange,
    TakeOver,
)
from ctaa_hil.run.events import Effect, Event, Faults, State
from ctaa_hil.run.record import FlownIn

_CAUSE_SHOWS_WITHIN_S = 2.0  # of the change of mode that a failsafe makes
_ANNOUNCED_OTHERWISE = (Event.TAKE_OFF, Event.NEXT_RUN)  # as "taking off", and as "ready"
_UNHEARD_GAP_M = 15.0  # the least that it may be engaged from the height of an unheard teammate


class AircraftController:
    """Each run has a new one. Whatever must outlast the run is in `aircraft`."""

    def __init__(self, context: FlightContext, assignment: Assignment, aircraft: Aircraft) -> None:
        self.aircraft, self.vehicle = aircraft, aircraft.vehicle
        self.assignment, self.spec, self.n = assignment, assignment.spec, assignment.n
        self._context, self._driver, self._supervisor = (
            context,
            aircraft.driver,
            aircraft.supervisor,
        )
        self._surroundings = Surroundings(aircraft, assignment)
        self.setpoints = SetpointSource(context, aircraft, self._surroundings)
        self._watch = FaultWatch(aircraft, self._surroundings, self.setpoints.navigator)
        self._validity = ValidityMonitor(aircraft, context.mission)
        self._fit = FitWatch(self._surroundings)
        self._take_over: TakeOver | None = None  # the call, once it has been made
        self._fallback = FallbackKeeper(self._driver, self._surroundings)
        self._faults: Faults = {}
        self._law_asked_at: Position | None = None
        self._handover: Handover | None = None
        self.left_because: Event | None = None  # why it left our hands in this run
        self.is_resting = False  # between its outcome and a sortie's next run
        # The team sets these.
        self.alerts: Faults = {}
        self.teammates: list[Position] = []  # those that are in the air
        self.unheard_heights_m: list[float] = []  # those assigned to teammates that are not heard
        self.vehicle.own_mode = lambda: context.pulse(self.n, self.state).packed

    @property
    def state(self) -> State:
        return self._supervisor.state

    @property
    def in_play(self) -> bool:
        """Whether it is ours to line up and to score."""
        return self.state is State.ENGAGED and self.aircraft.take_off is None

    @property
    def in_transit(self) -> bool:
        """Whether we are flying it to where it can be handed back."""
        return self._handover is not None and self._handover.transit_to_m is not None

    @property
    def _is_steered(self) -> bool:
        return self.state is State.ENGAGED or self.in_transit

    @property
    def is_out(self) -> bool:
        """Whether it can take no further part in this run."""
        return self.state not in (State.STANDBY, State.ENGAGED)

    @property
    def is_done(self) -> bool:
        return self.state is State.RELEASED or (self.is_resting and not self.is_out)

    def step(self, has_stalled: Callable[[], bool]) -> None:
        """One pass of the loop: read, decide, send."""
        positions = self.vehicle.new_positions
        position = positions[-1] if positions else None
        self._supervise(self._read_faults(has_stalled))
        self._command(position)
        # The rest comes last, so that it delays no setpoint. A fault that it finds cannot wait.
        if self._look_ahead(position):
            self._supervise(self._read_faults(has_stalled))
            self._command(None)
        self._mind_consent()

    def react(self, event: Event, detail: str = "") -> None:
        """Gives the supervisor an event, and acts on any change of state."""
        before, aircraft = self.state, self.aircraft
        if event.effect is Effect.TAKE_OVER and (self.state is State.ENGAGED or self._handover):
            self._call_pilot(event.described(detail))
        self._supervisor.apply(event)
        if self.state is before or event in _ANNOUNCED_OTHERWISE:
            return
        self.say(event.kind, StateChange(self.state, event.described(detail)))
        if self.state is State.ENGAGED:
            self._engage()
            return
        self.left_because = self.left_because or event
        if event is Event.SENT_ELSEWHERE:
            self.vehicle.dead_man.release()
        if self.is_out and self.state is not State.RELEASED:
            homeward = self.state is State.RETURNING
            self._handover = Handover(aircraft, self._surroundings, event, homeward)
        self.vehicle.commands.cancel_flight_commands()
        aircraft.take_off = None
        if before is State.ENGAGED and event is Event.MODE_CHANGED:
            aircraft.mode_changed_at_s = self.vehicle.now_s
        if before is not State.STANDBY and event in (Event.HAND_BACK_FAILED, Event.LINK_GONE):
            aircraft.left_in_guided = True
        if self.state is State.RELEASED and (handover := self._handover):
            self._handover = None
            if warning := handover.warning:
                self.say(*warning)
            if self._take_over and event is not Event.MODE_CHANGED:
                self.tell(self._take_over)  # again, so that it is the last thing that is heard

    def say(self, kind: str, announcement: Announcement) -> None:
        """Tells the ground station, and notes it in the run's record."""
        self._context.log.note(self.spec.name, kind, announcement.words)
        self.tell(announcement)

    def tell(self, announcement: Announcement) -> None:
        self.vehicle.tell_ground_station(announcement.text, announcement.severity)

    def begin_run(self) -> None:
        """An aircraft that the last run handed back goes to standby, and waits for its pilot."""
        if self.state is State.RELEASED:
            self.vehicle.new_modes.clear()
        self.react(Event.NEXT_RUN)

    def begin_take_off(self, wait_for_turn: Procedure) -> None:
        self.aircraft.take_off = TakeOff(self._driver, wait_for_turn)
        self.react(Event.TAKE_OFF)

    def finish(self, outcome: AnnouncedOutcome, event: Event) -> None:
        """Ends its run. `event` hands it back, unless it is to fly a sortie's next run."""
        options = self._context.options
        if self._context.scorer.has_begun:
            if self.in_play and (position := self.vehicle.state.position):
                self._validity.meter.note_end(position.boot_s)
            self._report(self._validity.finish())
            self._context.log.add(
                FlownIn(vehicle=self.spec.name, conditions=self._validity.conditions)
            )
        self.tell(outcome)
        is_handed_back = options.hands_back and not self.spec.simulated
        if not options.run or (is_handed_back and self.state is State.ENGAGED):
            self.react(event, outcome.outcome_text)
        else:
            self.is_resting = True
            self.setpoints.start_line_up()
            self._context.log.note(self.spec.name, "outcome", outcome.outcome_text)

    # Read.

    def _read_faults(self, has_stalled: Callable[[], bool]) -> Faults:
        self._watch.check_target()
        faults = self._watch.faults(self._is_steered) | self.alerts
        if faults and Event.LINK_LOST in faults and has_stalled():  # we were not listening
            faults = {Event.LOOP_STALLED: ""} | faults
        if not self.vehicle.state.armed and (self.in_play or self._context.scorer.has_begun):
            faults = {Event.DISARMED: ""} | faults
        return faults

    def _look_ahead(self, position: Position | None) -> bool:
        """Checks the set-up, the sensors and the airspace. Returns whether a fault is new."""
        watch, known = self._watch, self._watch.foreseen
        if self.state is not State.RELEASED and self.aircraft.take_off is None:
            for check in watch.check_setup():
                self.say("preflight", Alert(str(check)))
        if position:
            is_on_its_run = self._context.scorer.has_begun and not self.is_resting
            self._measure(position, is_on_its_run)
            watch.check_place(position, self._is_steered, is_on_its_run and not self.in_transit)
        return any(event not in known for event in watch.foreseen)

    def _measure(self, position: Position, is_on_its_run: bool) -> None:
        self.aircraft.instruments.update(position)
        self._surroundings.follow_measurements(position)
        self.setpoints.follow_surroundings()
        if not self.in_play:
            return
        self._report(self._watch.doubts.take_news(position, is_on_its_run))
        if is_on_its_run and position is self._law_asked_at:
            self._report(self._validity.update(position))
        elif not self._context.scorer.has_begun and (misfit := self._fit.check()):
            self.react(Event.DOES_NOT_FIT, misfit)

    # Decide.

    def _report(self, found: Faults) -> None:
        """Records each event, and tells the pilot of those that are more than a record."""
        for event, detail in found.items():
            if event.effect is Effect.RECORD:
                self._context.log.note(self.spec.name, event.kind, event.described(detail))
            else:
                self.say(event.kind, Alert(event.described(detail)))

    def _call_pilot(self, because: str) -> None:
        if self._take_over is None:
            self._take_over = TakeOver(because)
            self.say("take_over", self._take_over)

    def _supervise(self, faults: Faults) -> None:
        """Faults come before changes of mode, so a failsafe's RTL is not taken for the pilot's."""
        for event, detail in faults.items():
            if not is_warning(event):
                self._name_cause_of_mode_change(event)
                self.react(event, detail)
            elif event not in self._faults and (
                self.state is State.ENGAGED or event.effect is Effect.RECORD
            ):
                self._report({event: detail})
        self._faults = faults
        while self.vehicle.new_modes:
            self._note_mode(*self.vehicle.new_modes.popleft())

    def _obstacle(self) -> str:
        """The worst fault that keeps us from steering, in words. Empty if there is none."""
        for event, detail in self._faults.items():
            if forbids_steering(event):
                return event.described(detail)
        return ""

    def _name_cause_of_mode_change(self, event: Event) -> None:
        """The autopilot reports its new mode before it reports the breach or failsafe behind it."""
        is_recent = self.vehicle.now_s < self.aircraft.mode_changed_at_s + _CAUSE_SHOWS_WITHIN_S
        is_cause = event in (Event.FENCE_BREACHED, Event.FAILSAFE)
        if is_recent and is_cause and self.state is State.STANDBY:
            self.left_because = event
            self.say(event.kind, StateChange(self.state, event.text))
            self.react(Event.HANDED_BACK, f"left in {self.vehicle.state.mode}")

    def _note_mode(self, mode: str, height_m: float) -> None:
        take_off = self.aircraft.take_off
        if take_off and take_off.claim_mode(mode):
            return
        if self.state is State.STANDBY and mode == "GUIDED":
            self._consider_offer(height_m, by_switch=False)
        elif self._handover and mode == self._handover.mode_asked_for:
            self.react(Event.HANDED_BACK, mode)
        else:
            self.react(Event.MODE_CHANGED, mode)

    def _mind_consent(self) -> None:
        consent = self.aircraft.consent
        was_switched_on = consent.update()
        if self.state is not State.STANDBY:
            return
        if was_switched_on:
            height_m = self.aircraft.height_m if self.vehicle.state.armed else 0.0
            self._consider_offer(height_m, by_switch=True)
        if (refusal := consent.settle_offer(self._driver)) is None:
            return
        if refusal := refusal or self._obstacle():
            self._refuse(refusal)
        else:
            self.react(Event.GUIDED_SELECTED)

    def _consider_offer(self, height_m: float, by_switch: bool) -> None:
        mission = self._context.mission
        usual_m = min(self.aircraft.airframe.engage_above_m, mission.airspace.floor_m or math.inf)
        least_m = max(usual_m, mission.safety.min_altitude_m or 0.0)
        own_m = self.spec.altitude_m
        gaps_m = (math.copysign(1, m - own_m) * (m - height_m) for m in self.unheard_heights_m)
        if obstacle := self._obstacle():
            self._refuse(obstacle)
        elif min(gaps_m, default=math.inf) < _UNHEARD_GAP_M:
            self._refuse(f"fly at {own_m:.0f} m, team unheard")
        elif height_m < least_m:
            self._refuse(f"not flying above {least_m:.0f} m")
        else:
            self.aircraft.consent.offer(by_switch)

    def _refuse(self, cause: str) -> None:
        self.say("refused", Remark(f"not engaging: {cause}", is_urgent=True))

    def _engage(self) -> None:
        aircraft, self.left_because = self.aircraft, None
        aircraft.engaged_at_s, aircraft.mode_changed_at_s = self.vehicle.now_s, -math.inf
        self._take_over = None
        self._driver.engage()
        aircraft.instruments.engage()
        self._validity.meter.skip_to(None)
        self._watch.engage()
        self._fallback = FallbackKeeper(self._driver, self._surroundings)
        self.setpoints.start_line_up()
        # Its pilot may have had it for a long time since the battery was last reckoned.
        if self._context.options.run and (shortfall := aircraft.battery.shortfall(self.assignment)):
            self.react(Event.BATTERY_SPENT, shortfall)

    # Send.

    def _command(self, position: Position | None) -> None:
        if self._handover:
            self._continue_hand_back(self._handover, position)
        elif self.state is not State.ENGAGED or self._obstacle() or self._watch.is_in_doubt:
            return
        elif self.aircraft.take_off:
            self._continue_take_off(self.aircraft.take_off)
        else:
            self._move_fallback()
            if position:
                self._steer(position)

    def _move_fallback(self) -> None:
        """An order that comes within a moment of the move cannot be seen, so each move is told."""
        if self._fallback.move_if_due():
            self.say("fallback", FALLBACK_MOVED)

    def _continue_take_off(self, take_off: TakeOff) -> None:
        had_begun = take_off.has_begun
        try:
            take_off.advance()
        except CannotFly as error:
            self.react(Event.COMMAND_FAILED, str(error))
        if take_off.is_done:
            self.aircraft.take_off = None
            self.say("lineup", Remark("lining up"))
            self._engage()
        elif take_off.has_begun and not had_begun:
            self.say("takeoff", Instruction("taking off"))

    def _steer(self, position: Position) -> None:
        if self.is_resting or not self._context.scorer.has_begun:
            self._send(self.setpoints.line_up(position), position)
            if not self.is_resting:  # a gap that spans the start is the run's too
                self._validity.meter.skip_to(position.boot_s)
        elif wanted := self._ask_law(position):
            self._send(self.setpoints.from_law(wanted), position)
            self._record(position, wanted, sent=True)
        if self._driver.refusal:
            self.react(Event.COMMAND_FAILED, self._driver.refusal)

    def _continue_hand_back(self, handover: Handover, position: Position | None) -> None:
        has_begun = handover.has_begun_transit
        result = handover.step(self._faults, self._watch.following.is_steerable, self.teammates)
        if result:
            self.react(result.event, result.detail)
        elif handover.transit_to_m is not None:
            if not has_begun:
                self.say("transit", Instruction("taking it clear first"))
            if self._watch.is_in_doubt:
                return
            self._move_fallback()
            if position:
                self._send(self.setpoints.transit(position, handover.transit_to_m), position)

    def _send(self, setpoint: Setpoint, position: Position) -> None:
        self._driver.steer(setpoint, position)
        self.aircraft.instruments.note_setpoint(position, self._driver)
        self._watch.check_following(position)
        self._fallback.update(position)

    def _ask_law(self, position: Position) -> Steering | None:
        self._law_asked_at = position
        try:
            return self.setpoints.ask_law(position)
        except Exception as error:  # whatever a law does, the aircraft is handed back
            self.react(Event.LAW_FAILED, str(error))
            return None

    def _record(self, position: Position, wanted: Steering, sent: bool) -> None:
        score = self._context.scorer.engagement.scores[0, self.n]
        time_s = self.setpoints.mission_s(position)
        logged = self.setpoints.navigator.logged
        self._context.log.decision(time_s, self.spec.label, position, wanted, score, sent, logged)
