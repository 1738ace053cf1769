"""Agrees a start with teammates that other processes fly. None of them leads.

Each aircraft, once in place, proposes a time that any of them could make. The latest stands.
"""

import math

from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.team.clock import TeamClock
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.run.radio import Ready

START_SLOT_S = 300  # for a team that cannot all be heard
_HEARING_S, _PERIOD_S = 5.0, 1.0


class SharedStart:
    def __init__(self, clock: TeamClock, own: AircraftController, overheard: Overheard) -> None:
        self._clock, self._own, self._teammates = clock, own, overheard.teammates
        self._proposed_unix_s, self._sent_at_s = 0, -math.inf
        self._waiting_since_s = math.inf

    def withdraw(self) -> None:
        self._proposed_unix_s = 0

    def start_s(self, wait_s: float, patience_s: float) -> float:
        """On the team's clock. It is infinite while a teammate is awaited, for up to `patience_s`.

        `wait_s` is how soon our own aircraft could start, and is infinite until it is in place.
        """
        clock = self._clock
        if not self._proposed_unix_s and math.isfinite(wait_s):
            self._propose()
        if not self._proposed_unix_s:
            return math.inf
        latest_unix_s = max([self._proposed_unix_s, *(t.ready_unix_s for t in self._teammates)])
        if clock.now_s >= self._sent_at_s + _PERIOD_S:
            self._sent_at_s = clock.now_s
            self._own.vehicle.send(*Ready(latest_unix_s).message)
        start_s = clock.from_unix_s(latest_unix_s)
        if math.isfinite(clock.start_s):
            return start_s
        self._waiting_since_s = min(self._waiting_since_s, clock.now_s)
        heard = (each for each in self._teammates if each.state.position)
        is_awaited = any(not (each.ready_unix_s or each.has_left) for each in heard)
        if math.isinf(wait_s) or (is_awaited and clock.now_s < self._waiting_since_s + patience_s):
            return math.inf
        if start_s < clock.now_s + wait_s:  # as when the teammate that it waited for has left
            self.withdraw()
            return math.inf
        return start_s

    def _propose(self) -> None:
        clock, notice_s = self._clock, self._own.setpoints.longest_notice_s() + _HEARING_S
        self._proposed_unix_s = math.ceil(clock.to_unix_s(clock.now_s + notice_s))
        if any(each.state.position is None for each in self._teammates):
            self._proposed_unix_s += -self._proposed_unix_s % START_SLOT_S
