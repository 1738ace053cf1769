"""One aircraft in a flight: supervise, then steer or hand back."""

import math
from collections.abc import Callable

import numpy as np

from autopilot_bridge.airframes import DRIVERS
from autopilot_bridge.airframes.base import Procedure, Setpoint
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight import monitor
from ctaa_hil.flight.handover import Handover
from ctaa_hil.flight.steering import Steering, envelope_for
from ctaa_hil.flight.supervisor import Effect, Event, State, forbids_steering, next_state
from ctaa_hil.flight.team import Team
from ctaa_hil.guidance.fence import room_m

_LOITER_REACH_RADII = 2.5
_ENGAGE_ABOVE_M = {"plane": 20.0, "copter": 3.0}  # unless the mission sets a floor
_ROUTINE = (Event.GUIDED_SELECTED, Event.FINISHED, Event.FINISHED_HOMEWARD, Event.HANDED_BACK)
_REACTIONS = {
    State.STANDBY: "quiet",
    State.ENGAGED: "engaged",
    State.HOLDING: "holding",
    State.RETURNING: "returning",
    State.RELEASED: "released",
}


class Member:
    def __init__(self, team: Team, n: int, vehicle: Vehicle) -> None:
        self.n, self.vehicle, self.spec = n, vehicle, team.mission.vehicles[n]
        self.steering = Steering(team, n, vehicle)
        self.state = State.STANDBY
        self.reason = ""  # why it last left our hands
        self.left_in_guided = False  # the hand-back did not get through
        self.alerts: set[Event] = set()  # conditions that only the team can see
        self.launch: Procedure | None = None
        self._team = team
        self._driver = DRIVERS[team.mission.airframe.kind](vehicle, envelope_for(team.mission, n))
        self._height_limits_m = team.mission.height_limits_m
        self._conditions: list[Event] = []
        self._place_events: list[Event] = []
        self._own_modes: list[str] = []  # the changes that we are about to make
        self._handover: Handover | None = None

    @property
    def in_play(self) -> bool:
        return self.state is State.ENGAGED and self.launch is None

    @property
    def is_out(self) -> bool:
        return self.state not in (State.STANDBY, State.ENGAGED)

    def take_off(self, is_cleared: Callable[[], bool]) -> None:
        self.vehicle.new_modes.clear()
        self.state, self.launch = State.ENGAGED, self._launch(is_cleared)

    def step(self) -> None:
        position = self.vehicle.new_positions[-1] if self.vehicle.new_positions else None
        if position and not self.is_out:
            self._check_place(position)
        may_steer = self._supervise()
        if self._handover and self.state is not State.RELEASED:
            self._hand_back(self._handover)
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
            self._handover = Handover(self.vehicle, was_launching=self.launch is not None)
        if before is State.ENGAGED:
            self.vehicle.commands.cancel_flight_commands()
            self.launch, self._own_modes = None, []
        if before is State.ENGAGED or not self.reason:
            self.reason = text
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
        self._team.journal.note(self.spec.name, kind, text)
        self.vehicle.tell_ground_station(f"CTAA {text}", severity)

    def _check_place(self, position: Position) -> None:
        self.steering.navigator.place(position)
        self._place_events = []
        if self.launch is None and self.steering.navigator.must_cross_fence():
            self._place_events.append(Event.FENCE_AHEAD)
        if self.launch is None and monitor.leaves_height_limits(position, *self._height_limits_m):
            self._place_events.append(Event.HEIGHT_LIMIT)

    def _supervise(self) -> bool:
        """Faults come before mode changes, so that a failsafe's RTL is not taken for the pilot."""
        vehicle, team = self.vehicle, self._team
        conditions = [
            *monitor.link_events(vehicle),
            *monitor.health_events(vehicle, team.mission.safety.min_battery_percent),
            *self._place_events,
            *self.alerts,
        ]
        if not vehicle.state.armed and (self.in_play or team.contest.has_begun):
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
            mission = self._team.mission
            least_m = min(
                _ENGAGE_ABOVE_M[mission.airframe.kind], self._height_limits_m[0] or math.inf
            )
            least_m = max(least_m, mission.safety.min_altitude_m or 0.0)
            if obstacle or height_m < least_m:
                cause = obstacle.text if obstacle else f"not flying above {least_m:.0f} m"
                self.say("refused", f"not engaging: {cause}", mavlink.MAV_SEVERITY_WARNING)
            else:
                self.react(Event.GUIDED_SELECTED)
        elif self._handover and mode == self._handover.asked_for:
            self.react(Event.HANDED_BACK, mode)
        else:
            self.react(Event.MODE_CHANGED, mode)

    def _engage(self) -> None:
        self.reason = ""
        self._driver.refusal = ""
        self._driver.engage()
        self.steering.lineup.restart()

    def _launch(self, is_cleared: Callable[[], bool]) -> Procedure:
        while not is_cleared():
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
        if not self._team.contest.has_begun:
            self._driver.steer(self.steering.line_up(position), position)
        elif wanted := self._ask_law(position):
            speed_mps = self._driver.envelope.speed_mps
            self._driver.steer(Setpoint(wanted[1], speed_mps, wanted[0]), position)
            self._record(position, wanted, sent=True)
        if self._driver.refusal:
            self.react(Event.COMMAND_FAILED, self._driver.refusal)

    def _ask_law(self, position: Position) -> tuple[float, float] | None:
        try:
            return self.steering.ask_law(self.steering.mission_s(position))
        except Exception as error:  # whatever a law does, the aircraft is handed back
            self.react(Event.LAW_FAILED, str(error))
            return None

    def _record(self, position: Position, wanted: tuple[float, float], sent: bool) -> None:
        time_s, score = self.steering.mission_s(position), self._team.contest.game.scores[0, self.n]
        self._team.journal.decision(time_s, self.spec.name, position, wanted, score, sent)

    def _hand_back(self, handover: Handover) -> None:
        can_hold = self.state is State.HOLDING and self._has_room_to_hold()
        if outcome := handover.step(self._driver.hold_mode if can_hold else "RTL"):
            self.react(*outcome)

    def _has_room_to_hold(self) -> bool:
        mission, position = self._team.mission, self.vehicle.state.position
        if mission.airframe.kind != "plane" or position is None:
            return True
        inside_m = room_m(position.east_m, position.north_m, np.array(mission.fence))
        return inside_m > _LOITER_REACH_RADII * mission.airframe.turn_radius_m

    def distance_to_go_m(self) -> float:
        position = self.vehicle.state.position
        role = self._team.mission.vehicles[self._team.contest.game.scores["role_of"][0, self.n]]
        return math.dist(position[1:3], role.goal) if position else math.nan


class Shadow(Member):
    """Computes and records everything, and commands nothing: it never leaves standby to fly."""

    @property
    def in_play(self) -> bool:
        return self.state is State.STANDBY and self.vehicle.state.airborne

    def step(self) -> None:
        super().step()
        if self.in_play and self._team.contest.has_begun and self.vehicle.new_positions:
            position = self.vehicle.new_positions[-1]
            if wanted := self._ask_law(position):
                self._record(position, wanted, sent=False)

    def react(self, event: Event, detail: str = "") -> None:
        if event in (Event.LAW_FAILED, Event.NO_POSITION):
            event, detail = Event.FINISHED, f"{event.text} {detail}".strip()
        super().react(event, detail)

    def _note_mode(self, mode: str, height_m: float, obstacle: Event | None) -> None:
        self._team.journal.note(self.spec.name, "mode", f"mode is {mode}")
