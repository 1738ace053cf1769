"""Chooses one aircraft's setpoint: the line-up before the start, and the law after it."""

import cmath
import math
from functools import partial

from autopilot_bridge.airframes.base import Envelope, Setpoint
from autopilot_bridge.errors import BadInput
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.analysis.game import setting_for
from ctaa_hil.analysis.navigator import Navigator
from ctaa_hil.flight.team import Team
from ctaa_hil.flight.watchdog import Watchdog
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.guidance.lineup import LINEUPS, LineUp, Motion, NoRoom
from ctaa_hil.mission.model import Mission

LAW_LIMIT_S = 0.5
_AT_HEIGHT_M = 4.0


def lineup_for(mission: Mission, n: int, alone: bool) -> LineUp:
    vehicle, kind = mission.vehicles[n], mission.airframe.kind
    if kind not in LINEUPS:
        raise BadInput(
            f"{mission.name}: airframe.kind: no autopilot flies a {kind}. "
            "Use `ctaa-hil study` for it, or one of the gauntlet missions."
        )
    start_m = complex(*vehicle.start)
    try:
        return LINEUPS[kind](start_m, vehicle.start_course_rad, setting_for(mission), alone)
    except NoRoom as error:
        raise BadInput(
            f"{mission.name}: vehicles[{n}].start: {vehicle.name} needs {error.args[0]:.0f} m "
            "behind its start to line up, with room to turn. Widen the fence, or move the start."
        ) from None


def envelope_for(mission: Mission, n: int) -> Envelope:
    frame = mission.airframe
    return Envelope(
        speed_mps=frame.speed_mps,
        height_m=mission.vehicles[n].altitude_m,
        max_turn_rate_rps=frame.max_turn_rate_rps,
        max_bank_rad=math.radians(frame.max_bank_deg),
        turn_gain=frame.turn_gain,
        turn_lag_s=frame.lag_s,
        channel=mission.guidance.channel,
    )


class Steering:
    def __init__(self, team: Team, n: int, vehicle: Vehicle) -> None:
        self._team, self._n, self._vehicle = team, n, vehicle
        mission, orders = team.mission, team.orders
        self.lineup = lineup_for(mission, n, orders.is_alone(mission))
        self.navigator = Navigator(team.contest.game, n, orders.law)
        # The built-in laws have only bounded loops, and are spared the thread's delay.
        self.watchdog = None if orders.law in LAWS.values() else Watchdog()

    def mission_s(self, position: Position) -> float:
        clock = self._team.clock
        return clock.time_of(self._vehicle.sysid, position.boot_s) - clock.start_s

    def earliest_start_s(self) -> float | None:
        """How soon it could start, or None while it is not yet in place."""
        position, spec = self._vehicle.state.position, self._team.mission.vehicles[self._n]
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

    def _motion(self, position: Position) -> Motion:
        return Motion(
            complex(position.east_m, position.north_m),
            cmath.rect(position.speed_mps, position.course_rad),
            complex(*self._vehicle.state.wind_mps),
        )
