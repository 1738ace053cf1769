"""One aircraft in a flight: supervise, then steer or hand back."""

import math
from collections.abc import Callable

import numpy as np

from autopilot_bridge.drivers.base import Procedure, Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.flight import monitor
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.hand_back import HandBack
from ctaa_hil.flight.setpoints import SetpointSource
from ctaa_hil.flight.supervisor import Effect, Event, State, forbids_steering, next_state

TAKEOFF_WAIT_LIMIT_S = 60.0
Teammates = Callable[[], list["AircraftController"]]
_ROUTINE = (Event.GUIDED_SELECTED, Event.FINISHED, Event.FINISHED_HOMEWARD, Event.HANDED_BACK)
_REACTIONS = {
    State.STANDBY: "quiet",
    State.ENGAGED: "engaged",
    State.HOLDING: "holding",
    State.RETURNING: "returning",
    State.RELEASED: "released",
}


class AircraftController:
    def __init__(self, context: FlightContext, n: int, vehicle: Vehicle) -> None:
        self.n, self.vehicle, self.spec = n, vehicle, context.mission.vehicles[n]
        self.setpoints = SetpointSource(context, n, vehicle)
        self.state = State.STANDBY
        self.left_because: Event | None = None  # why it last left our hands
        self.reason = ""  # the same in words, with any detail
        self.left_in_guided = False  # the hand-back did not get through
        self.alerts: set[Event] = set()  # conditions that only the team can see
        self.launch: Procedure | None = None
        self._context = context
        self._driver = context.mission.flyable.driver(vehicle, context.mission.envelope(n))
        self._height_limits_m = context.mission.height_limits_m
        self._conditions: list[Event] = []
        self._place_events: list[Event] = []
        self._own_modes: list[str] = []  # the changes that we are about to make
        self._hand_back: HandBack | None = None

    @property
    def in_play(self) -> bool:
        return self.state is State.ENGAGED and self.launch is None

    @property
    def is_out(self) -> bool:
        return self.state not in (State.STANDBY, State.ENGAGED)

    @property
    def height_m(self) -> float:
        position = self.vehicle.state.position
        return position.height_m if position else 0.0

    def take_off(self, in_the_way: Teammates) -> None:
        self.vehicle.new_modes.clear()
        self.state, self.launch = State.ENGAGED, self._launch(in_the_way)

    def step(self) -> None:
        position = self.vehicle.new_positions[-1] if self.vehicle.new_positions else None
        if position and not self.is_out:
            self._check_place(position)
        may_steer = self._supervise()
        if self._hand_back and self.state is not State.RELEASED:
            self._continue_hand_back(self._hand_back)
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
            self._hand_back = HandBack(self.vehicle, was_launching=self.launch is not None)
        if before is State.ENGAGED:
            self.vehicle.commands.cancel_flight_commands()
            self.launch, self._own_modes = None, []
        if before is State.ENGAGED or self.left_because is None:
            self.left_because, self.reason = event, text
        if self.state is State.ENGAGED:
            self._engage()
        elif self.state is State.RELEASED:
            self.vehicle.commands.cancel_flight_commands()
        if before is not State.STANDBY and event in (Event.HAND_BACK_FAILED, Event.LINK_GONE):
            self.left_in_guided = True
        is_routine = event in _ROUTINE
        severity = mavlink.MAV_SEVERITY_NOTICE if is_routine else mavlink.MAV_SEVERITY_WARNING
        self.say(event.name.lower(), f"{_REACTIONS[self.state]}: {text}", severity)

    def say(self, kind: str, text: str, severity: int = mavlink.MAV_SEVERITY_NOTICE) -> None:
        self._context.log.note(self.spec.name, kind, text)
        self.vehicle.tell_ground_station(f"CTAA {text}", severity)

    def _check_place(self, position: Position) -> None:
        self.setpoints.navigator.place(position)
        self._place_events = []
        if self.launch is None and self.setpoints.navigator.must_cross_fence():
            self._place_events.append(Event.FENCE_AHEAD)
        if self.launch is None and monitor.leaves_height_limits(position, *self._height_limits_m):
            self._place_events.append(Event.HEIGHT_LIMIT)

    def _supervise(self) -> bool:
        """Faults come before mode changes, so that a failsafe's RTL is not taken for the pilot."""
        vehicle, context = self.vehicle, self._context
        conditions = [
            *monitor.link_events(vehicle),
            *monitor.health_events(vehicle, context.mission.safety.min_battery_percent),
            *self._place_events,
            *self.alerts,
        ]
        if not vehicle.state.armed and (self.in_play or context.scorer.has_begun):
            conditions.insert(0, Event.DISARMED)
        for event in conditions:
            if event.effect not in (Effect.WARN, Effect.PAUSE):
                self.react(event, vehicle.clash if event is Event.SYSID_CLASH else "")
            elif event not in self._conditions and self.state is State.ENGAGED:
                self.say(event.name.lower(), f"warning: {event.text}", mavlink.MAV_SEVERITY_WARNING)
        self._conditions = conditions
        obstacle = next((event for event in conditions if forbids_steering(event)), None)
        while vehicle.new_modes:
            self._note_mode(*vehicle.new_modes.popleft(), obstacle)
        return obstacle is None

    def _note_mode(self, mode: str, height_m: float, obstacle: Event | None) -> None:
        if mode in self._own_modes:
            del self._own_modes[: self._own_modes.index(mode) + 1]
        elif self.state is State.STANDBY and mode == "GUIDED":
            mission = self._context.mission
            least_m = min(mission.flyable.engage_above_m, self._height_limits_m[0] or math.inf)
            least_m = max(least_m, mission.safety.min_altitude_m or 0.0)
            if obstacle or height_m < least_m:
                cause = obstacle.text if obstacle else f"not flying above {least_m:.0f} m"
                self.say("refused", f"not engaging: {cause}", mavlink.MAV_SEVERITY_WARNING)
            else:
                self.react(Event.GUIDED_SELECTED)
        elif self._hand_back and mode == self._hand_back.asked_for:
            self.react(Event.HANDED_BACK, mode)
        else:
            self.react(Event.MODE_CHANGED, mode)

    def _engage(self) -> None:
        self.left_because, self.reason = None, ""
        self._driver.refusal = ""
        self._driver.engage()
        self.setpoints.lineup.restart()

    def _launch(self, in_the_way: Teammates) -> Procedure:
        since_s = self.vehicle.now_s
        while teammates := in_the_way():
            # One that we fly has time limits of its own. One that its pilot has taken has none.
            if all(each.state is State.ENGAGED for each in teammates):
                since_s = self.vehicle.now_s
            elif self.vehicle.now_s > since_s + TAKEOFF_WAIT_LIMIT_S:
                raise CannotFly(f"{teammates[0].spec.name} did not take off first")
            yield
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
        if not self._context.scorer.has_begun:
            self._driver.steer(self.setpoints.line_up(position), position)
        elif wanted := self._ask_law(position):
            speed_mps = self._driver.envelope.speed_mps
            self._driver.steer(Setpoint(wanted[1], speed_mps, wanted[0]), position)
            self._record(position, wanted, sent=True)
        if self._driver.refusal:
            self.react(Event.COMMAND_FAILED, self._driver.refusal)

    def _ask_law(self, position: Position) -> tuple[float, float] | None:
        try:
            return self.setpoints.ask_law(self.setpoints.mission_s(position))
        except Exception as error:  # whatever a law does, the aircraft is handed back
            self.react(Event.LAW_FAILED, str(error))
            return None

    def _record(self, position: Position, wanted: tuple[float, float], sent: bool) -> None:
        time_s, score = (
            self.setpoints.mission_s(position),
            self._context.scorer.engagement.scores[0, self.n],
        )
        self._context.log.decision(time_s, self.spec.name, position, wanted, score, sent)

    def _continue_hand_back(self, hand_back: HandBack) -> None:
        can_hold = self.state is State.HOLDING and self._has_room_to_hold()
        if outcome := hand_back.step(self._driver.hold_mode if can_hold else "RTL"):
            self.react(*outcome)

    def _has_room_to_hold(self) -> bool:
        mission, position = self._context.mission, self.vehicle.state.position
        if mission.flyable.hovers or position is None:
            return True
        inside_m = room_m(position.east_m, position.north_m, np.array(mission.fence))
        return inside_m > mission.flyable.hold_reach_radii * mission.airframe.turn_radius_m

    def distance_to_go_m(self) -> float:
        position = self.vehicle.state.position
        role = self._context.mission.vehicles[
            self._context.scorer.engagement.scores["role_of"][0, self.n]
        ]
        return math.dist(position[1:3], role.goal) if position else math.nan


class ShadowController(AircraftController):
    """Computes and records everything, and commands nothing: it never leaves standby to fly."""

    @property
    def in_play(self) -> bool:
        return self.state is State.STANDBY and self.vehicle.state.airborne

    def step(self) -> None:
        super().step()
        if self.in_play and self._context.scorer.has_begun and self.vehicle.new_positions:
            position = self.vehicle.new_positions[-1]
            if wanted := self._ask_law(position):
                self._record(position, wanted, sent=False)

    def react(self, event: Event, detail: str = "") -> None:
        if event in (Event.LAW_FAILED, Event.NO_POSITION):
            event, detail = Event.FINISHED, f"{event.text} {detail}".strip()
        super().react(event, detail)

    def _note_mode(self, mode: str, height_m: float, obstacle: Event | None) -> None:
        self._context.log.note(self.spec.name, "mode", f"mode is {mode}")
