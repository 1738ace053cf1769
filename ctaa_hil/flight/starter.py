"""Agrees when the mission starts."""

import math
from datetime import UTC, datetime

from ctaa_hil.analysis.start import START_AT_TEXT, STARTED_TEXT
from ctaa_hil.flight.member import Member
from ctaa_hil.flight.supervisor import Event
from ctaa_hil.flight.team import Team

START_SLOT_S = 300
_ANNOUNCE_PERIOD_S = 5.0
_WAIT_LIMIT_S = 600.0


class Starter:
    def __init__(self, team: Team, members: list[Member]) -> None:
        self._team, self._members = team, members
        self._announced_at_s = -math.inf
        self._unsettled_since_s: dict[int, float] = {}
        self._has_started = False

    def update(self) -> None:
        if self._has_started:
            return
        clock, orders = self._team.clock, self._team.orders
        present = [member for member in self._members if not member.is_out]
        if orders.start_unix_s:
            self._agree(clock.from_unix_s(orders.start_unix_s))
        elif not any(member.in_play for member in present):
            clock.start_s = math.inf
            self._unsettled_since_s.clear()
        elif math.isinf(clock.start_s):
            self._agree(self._first_possible_s(present))
        if clock.mission_s >= 0:
            self._start(present)
        elif (
            math.isfinite(clock.start_s) and clock.now_s > self._announced_at_s + _ANNOUNCE_PERIOD_S
        ):
            self._announced_at_s = clock.now_s
            for member in present:
                unix_s = clock.to_unix_s(clock.start_s)
                member.vehicle.tell_ground_station(f"{START_AT_TEXT}{unix_s:.3f}")

    def _first_possible_s(self, present: list[Member]) -> float:
        clock, orders = self._team.clock, self._team.orders
        waits_s = [self._wait_s(member) for member in present]
        start_s = clock.now_s + max(waits_s)
        if orders.shared_start and math.isfinite(start_s):
            slot = math.ceil(clock.to_unix_s(start_s) / START_SLOT_S)
            return clock.from_unix_s(slot * START_SLOT_S)
        return round(start_s, 1)

    def _wait_s(self, member: Member) -> float:
        """How soon it could start. Nobody is waited for without end."""
        team = self._team
        if member.in_play and not team.feed.is_stale:
            wait_s = 0.0 if team.orders.shadow else member.steering.earliest_start_s()
            if wait_s is not None:
                self._unsettled_since_s.pop(member.n, None)
                return wait_s
        if member.launch is None:
            is_absent = not member.in_play
            if member.n not in self._unsettled_since_s and (is_absent or team.feed.is_stale):
                awaited = member.spec.name if is_absent else "the threat feed"
                team.journal.note(
                    None, "waiting", f"waiting up to {_WAIT_LIMIT_S:.0f} s for {awaited}"
                )
            since_s = self._unsettled_since_s.setdefault(member.n, team.clock.now_s)
            if team.clock.now_s > since_s + _WAIT_LIMIT_S:
                member.react(Event.MISSED_START, "no threat feed" * team.feed.is_stale)
        return math.inf

    def _agree(self, start_s: float) -> None:
        team = self._team
        if start_s == team.clock.start_s:
            return
        team.clock.start_s = start_s
        text = f"start in {start_s - team.clock.now_s:.0f} s"
        if team.orders.shared_start or team.orders.start_unix_s:
            moment = datetime.fromtimestamp(team.clock.to_unix_s(start_s), UTC)
            text += f", at {moment:%H:%M:%S} UTC. Every teammate must show the same time"
        team.journal.note(None, "countdown", text)

    def _start(self, present: list[Member]) -> None:
        team, clock = self._team, self._team.clock
        self._has_started = True
        if team.orders.threats == "auto" and team.feed.hears_all:
            team.feed.replace_scripts()
        for threat in team.feed.threats:
            threat.start_s = clock.start_s
        fed = any(threat.script is None for threat in team.feed.threats)
        team.journal.note(
            None,
            "start",
            f"mission started, with {'threats from the feed' if fed else 'scripted threats'}",
            start_clock_s=clock.start_s,
            start_unix_s=clock.to_unix_s(clock.start_s),
            clock_offsets_s=clock.offsets_s,
        )
        for member in present:
            member.vehicle.tell_ground_station(STARTED_TEXT)
            if not (team.orders.shadow or (member.in_play and member.steering.lineup.on_final)):
                member.react(Event.MISSED_START)
