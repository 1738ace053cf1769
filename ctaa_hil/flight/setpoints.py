"""Chooses one aircraft's setpoint: the line-up, the law, or a transit before the hand-back."""

import math
from contextlib import suppress
from functools import partial

from autopilot_bridge.drivers.base import Setpoint
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.surroundings import movement_of
from ctaa_hil.flight.watchdog import Watchdog
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.guidance.lineup import Crossing, LineUpCommand, Motion, NoRoom
from ctaa_hil.guidance.predictive import Predictive
from ctaa_hil.records import FLYING
from ctaa_hil.scoring.navigator import Navigator

LAW_LIMIT_S = 0.5
_AT_HEIGHT_M = 4.0


class SetpointSource:
    def __init__(self, context: FlightContext, assignment: Assignment, vehicle: Vehicle) -> None:
        options, n = context.options, assignment.n
        self._context, self._n, self._vehicle = context, n, vehicle
        self._assignment, self.lineup = assignment, assignment.lineup()
        self.navigator = Navigator(context.scorer.engagement, n, options.law)
        self._lineup_bounds = self.navigator.bounds
        # The built-in laws have only bounded loops, and are spared the thread's delay.
        self.watchdog = None if options.law in LAWS.values() else Watchdog()

    def close(self) -> None:
        if self.watchdog:
            self.watchdog.close()

    def mission_s(self, position: Position) -> float:
        clock = self._context.clock
        return clock.time_of(self._vehicle.sysid, position.boot_s) - clock.start_s

    def start_line_up(self) -> None:
        self._lineup_bounds = self.navigator.bounds
        self.lineup.restart()
        with suppress(NoRoom):  # the last pattern stands, and the guard keeps it inside
            self.lineup = self._assignment.lineup_within(self._lineup_bounds)

    def earliest_start_s(self) -> float | None:
        """How soon it could start, or None while it is not yet in place."""
        position, spec = self._vehicle.state.position, self._context.mission.vehicles[self._n]
        earliest_s = self.lineup.earliest_s(self._motion(position)) if position else None
        is_at_height = position and abs(position.height_m - spec.altitude_m) <= _AT_HEIGHT_M
        return earliest_s if is_at_height else None

    def crossing(self) -> Crossing | None:
        """With its time counted from the team's clock."""
        if (position := self._vehicle.state.position) is None:
            return None
        at_s = self.mission_s(position)
        crossing = self.lineup.crossing(self._motion(position), -at_s)
        age_s = self._context.clock.mission_s - at_s
        return crossing and crossing._replace(in_s=crossing.in_s - age_s)

    def line_up(self, position: Position) -> Setpoint:
        """After its run, it waits there for the next."""
        bounds, has_run = self.navigator.bounds, self._context.scorer.outcome(self._n) != FLYING
        to_start_s = math.inf if has_run else -self.mission_s(position)
        is_waiting = math.isinf(to_start_s)
        if self._lineup_bounds != bounds and (is_waiting or not self.lineup.has_arrived):
            self.start_line_up()
        lineup, waiting_m = self.lineup, self.lineup.waiting_place_m
        is_on_its_way = not lineup.has_arrived and not lineup.on_final
        if is_on_its_way and bounds.detours.next_place_m(position.place_m, waiting_m) != waiting_m:
            return self.transit(position, waiting_m)
        return self._guarded(lineup.steer(self._motion(position), to_start_s))

    def transit(self, position: Position, place_m: complex) -> Setpoint:
        """To a place, round whatever is in the way."""
        next_m = self.navigator.bounds.detours.next_place_m(position.place_m, place_m)
        return self._guarded(self.lineup.steer_to(self._motion(position), next_m))

    def ask_law(self, time_s: float) -> tuple[float, float]:
        """Raises if the law raises, hangs or gives no number."""
        if self.watchdog:
            wanted = self.watchdog.call(partial(self.navigator.decide, time_s), LAW_LIMIT_S)
        else:
            wanted = self.navigator.decide(time_s)
        if not math.isfinite(wanted[0] + wanted[1]):
            raise ValueError(f"it returned {wanted}")
        return wanted

    def from_law(self, course_rad: float, turn_rate_rps: float, speed_mps: float) -> Setpoint:
        """A plan holds only at the turn rates it assumed, so those are what is sent."""
        is_planned = self._context.options.law is Predictive
        return Setpoint(turn_rate_rps, speed_mps, None if is_planned else course_rad)

    def _guarded(self, demand: LineUpCommand) -> Setpoint:
        if demand.course_rad is not None:
            return Setpoint(0.0, demand.speed_mps, demand.course_rad, direct=True)
        return Setpoint(self.navigator.within_fence_rps(demand.turn_rate_rps), demand.speed_mps)

    def _motion(self, position: Position) -> Motion:
        return Motion(*movement_of(position), complex(*self._vehicle.state.wind_mps))
