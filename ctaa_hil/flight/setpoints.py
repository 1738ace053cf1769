"""Chooses one aircraft's setpoint: the line-up before the start, and the law after it."""

import cmath
import math
from contextlib import suppress
from functools import partial

from autopilot_bridge.drivers.base import Setpoint
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.watchdog import Watchdog
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.guidance.lineup import Motion, NoRoom
from ctaa_hil.guidance.predictive import Predictive
from ctaa_hil.scoring.navigator import Navigator

LAW_LIMIT_S = 0.5
_AT_HEIGHT_M = 4.0


class SetpointSource:
    def __init__(self, context: FlightContext, assignment: Assignment, vehicle: Vehicle) -> None:
        options, n = context.options, assignment.n
        self._context, self._n, self._vehicle = context, n, vehicle
        self._assignment, self.lineup = assignment, assignment.lineup()
        self.navigator = Navigator(context.scorer.engagement, n, options.law)
        # The built-in laws have only bounded loops, and are spared the thread's delay.
        self.watchdog = None if options.law in LAWS.values() else Watchdog()

    def mission_s(self, position: Position) -> float:
        clock = self._context.clock
        return clock.time_of(self._vehicle.sysid, position.boot_s) - clock.start_s

    def start_line_up(self) -> None:
        with suppress(NoRoom):  # the checks have found that too, and will end the engagement
            self.lineup = self._assignment.lineup_within(self.navigator.airspace_m)

    def earliest_start_s(self) -> float | None:
        """How soon it could start, or None while it is not yet in place."""
        position, spec = self._vehicle.state.position, self._context.mission.vehicles[self._n]
        if position is None or abs(position.height_m - spec.altitude_m) > _AT_HEIGHT_M:
            return None
        return self.lineup.earliest_s(self._motion(position))

    def line_up(self, position: Position) -> Setpoint:
        demand = self.lineup.steer(self._motion(position), -self.mission_s(position))
        if demand.course_rad is not None:
            return Setpoint(0.0, demand.speed_mps, demand.course_rad, direct=True)
        return Setpoint(self.navigator.within_fence_rps(demand.turn_rate_rps), demand.speed_mps)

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

    def _motion(self, position: Position) -> Motion:
        return Motion(
            complex(position.east_m, position.north_m),
            cmath.rect(position.speed_mps, position.course_rad),
            complex(*self._vehicle.state.wind_mps),
        )
