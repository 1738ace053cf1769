"""Keeps a team apart: who is too close to whom, and who may take off next.

The rules are the same whether this process flies a teammate, or only overhears it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from autopilot_bridge.drivers.base import Procedure
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.state import Position
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.monitors.link import STALE_AFTER_S
from ctaa_hil.flight.team.conflicts import Neighbours, conflicts
from ctaa_hil.flight.team.overheard import Overheard, OverheardTeammate
from ctaa_hil.mission.model import VehicleSpec
from ctaa_hil.run.events import Event, State

TAKEOFF_WAIT_LIMIT_S = 60.0
_PREFLIGHT_WAIT_LIMIT_S = 180.0  # for another process, which may have been started later
_TAKEOFF_CLEARANCE_M = 10.0
_GIVE_WAY_LIMIT_S = 2.0  # after that, another process is taken not to hear us


class _Member(NamedTuple):
    """What is known now of one aircraft of the team."""

    spec: VehicleSpec
    position: Position | None  # None unless it is fresh
    is_airborne: bool
    state: State | None  # its supervisor's, if that is known
    can_give_way: bool
    has_given_way: bool
    source: AircraftController | OverheardTeammate


class Separation:
    def __init__(self, controllers: Sequence[AircraftController], overheard: Overheard) -> None:
        self._controllers, self._overheard = controllers, overheard
        self._is_alone = len(controllers) + len(overheard.teammates) == 1

    def update(self) -> None:
        """Tells each controller of its teammates, and whether it must give way."""
        if self._is_alone:
            return
        team = self._members()
        aloft = [(each, each.position) for each in team if each.position and each.is_airborne]
        lost = [each.spec.name for each in self._overheard.teammates if each.is_lost_in_the_air]
        unheard_m = [each.altitude_m for each in self._overheard.unheard]
        for own in self._controllers:
            near = [at for other, at in aloft if own.spec.shares_air_with(other.spec)]
            own.teammates = Neighbours(near, unheard_m, lost)
        pairs = [[aloft[n][0] for n in pair] for pair in conflicts([at for _, at in aloft])]
        for first, second in pairs:
            if first.spec.shares_air_with(second.spec):
                self._resolve(first, second)
        for teammate in self._overheard.teammates if not pairs else ():
            teammate.should_give_way_since_s = math.inf

    def wait_to_take_off(self, own: AircraftController, head_start_m: float) -> Procedure:
        """Waits for the engage switch, and until no teammate is or will be in the climb's way.

        The highest goes first, so that no aircraft climbs through another's height.
        """
        clear_m = min(own.spec.altitude_m + _TAKEOFF_CLEARANCE_M, head_start_m)
        since_s = own.vehicle.now_s
        while True:
            others = (each for each in self._members() if own.spec.shares_air_with(each.spec))
            in_the_way = [each for each in others if _is_in_the_way(each, own.spec, clear_m)]
            if own.aircraft.consent.is_switched_on and not in_the_way:
                return
            # A higher teammate that is being flown has time limits of its own.
            stuck = [
                each
                for each in in_the_way
                if each.state is not State.ENGAGED or each.spec.altitude_m < own.spec.altitude_m
            ]
            if not stuck:
                since_s = own.vehicle.now_s
            for each in stuck:
                limit_s = TAKEOFF_WAIT_LIMIT_S if each.state else _PREFLIGHT_WAIT_LIMIT_S
                if own.vehicle.now_s > since_s + limit_s:
                    why = (
                        "is in the way of the climb"
                        if each.is_airborne
                        else "did not take off first"
                    )
                    raise CannotFly(f"{each.spec.name} {why}")
            yield

    def _resolve(self, *pair: _Member) -> None:
        """Just one gives way: the lesser role, unless only the other can."""
        able = [each for each in pair if each.can_give_way]
        if not able or any(each.has_given_way for each in pair):
            return
        lesser = min(able, key=lambda each: (each.spec.role_weight, -each.spec.sysid)).source
        if isinstance(lesser, AircraftController):
            lesser.teammates.must_give_way = True
        else:
            lesser.should_give_way_since_s = min(lesser.should_give_way_since_s, self._now_s)

    @property
    def _now_s(self) -> float:
        return self._controllers[0].vehicle.now_s

    def _members(self) -> list[_Member]:
        return [*map(_flown_here, self._controllers), *map(self._heard, self._overheard.teammates)]

    def _heard(self, teammate: OverheardTeammate) -> _Member:
        state, supervisor = teammate.state, teammate.supervisor_state
        is_late = self._now_s > teammate.should_give_way_since_s + _GIVE_WAY_LIMIT_S
        return _Member(
            teammate.spec,
            teammate.position,
            state.airborne,
            supervisor,
            can_give_way=supervisor is State.ENGAGED and state.mode == "GUIDED" and not is_late,
            has_given_way=teammate.has_given_way,
            source=teammate,
        )


def _flown_here(controller: AircraftController) -> _Member:
    vehicle = controller.vehicle
    return _Member(
        controller.spec,
        vehicle.state.position if vehicle.position_age_s < STALE_AFTER_S else None,
        vehicle.state.airborne,
        controller.state,
        can_give_way=controller.in_play or controller.in_transit,
        has_given_way=controller.left_because is Event.TOO_CLOSE,
        source=controller,
    )


def _is_in_the_way(other: _Member, own: VehicleSpec, clear_m: float) -> bool:
    if other.position is None:  # so it may be anywhere
        return other.is_airborne or other.state is not State.RELEASED
    if other.spec.altitude_m < own.altitude_m:
        return other.is_airborne
    may_yet_climb = other.state in (None, State.STANDBY, State.ENGAGED)
    return other.position.height_m <= clear_m and (other.is_airborne or may_yet_climb)
