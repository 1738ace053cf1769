"""Passes telemetry to the contest, and its rulings back to the aircraft."""

from collections import deque

from autopilot_bridge.state import Position
from ctaa_hil.analysis.game import threat_name
from ctaa_hil.flight.member import Member
from ctaa_hil.flight.supervisor import Event
from ctaa_hil.flight.team import Team
from ctaa_hil.records import ABORTED, CAPTURED, FLYING, NOBODY, OUTCOMES

_KEPT_BEFORE_START = 100  # positions, enough to span the start


class Scorekeeper:
    def __init__(self, team: Team, members: list[Member]) -> None:
        self._team, self._members = team, members
        self._unscored: list[deque[Position]] = [deque() for _ in members]
        self._announced: set[int] = set()
        self._judged_by_feed: set[int] = set()
        self._roles = [member.n for member in members]
        team.contest.on_tick = self._after_tick

    def update(self) -> None:
        team, contest = self._team, self._team.contest
        started = team.clock.mission_s >= 0
        for member, unscored in zip(self._members, self._unscored, strict=True):
            unscored += member.vehicle.new_positions if not member.vehicle.state.reboots else ()
            while unscored and (started or len(unscored) > _KEPT_BEFORE_START):
                position = unscored.popleft()
                if started:
                    contest.reports[member.n].add(member.steering.mission_s(position), position)
            contest.in_play[member.n] = member.in_play
            if member.is_out:
                self.rule_out(member, ABORTED)
        if started:
            contest.catch_up(team.clock.mission_s)
            self._take_captures_from_feed()
            self._announce_outcomes()

    def rule_out(self, member: Member, outcome: int, captor: int = NOBODY) -> None:
        contest = self._team.contest
        if contest.outcome(member.n) == FLYING:
            contest.game.rule_out(member.n, outcome, captor)
            facts = {"index": member.n, "outcome": OUTCOMES[outcome], "captor": captor}
            self._team.journal.fact("ruled_out", time_s=contest.next_tick_s, **facts)

    def _after_tick(self) -> None:
        team = self._team
        team.journal.tick(team.contest)
        roles = team.contest.game.scores["role_of"][0].tolist()
        for member, before, now in zip(self._members, self._roles, roles, strict=True):
            if now != before and team.mission.vehicles[now].role == "primary":
                member.say("role", f"takes the role and goal of {team.mission.vehicles[now].name}")
        self._roles = roles

    def _take_captures_from_feed(self) -> None:
        team = self._team
        for j, threat in enumerate(team.feed.threats):
            if threat.is_judged_by_sender and j not in self._judged_by_feed:
                self._judged_by_feed.add(j)
                team.contest.game.defer_captures(j)
                team.journal.fact("judged_by_feed", time_s=team.contest.next_tick_s, captor=j)
            if threat.script is None and (sysid := threat.captive_sysid):
                for member in self._members:
                    if member.spec.sysid == sysid:
                        self.rule_out(member, CAPTURED, j)

    def _announce_outcomes(self) -> None:
        mission, contest = self._team.mission, self._team.contest
        if contest.game.flying + len(self._announced) == len(self._members):
            return
        for member in self._members:
            outcome = contest.outcome(member.n)
            if outcome != FLYING and member.n not in self._announced:
                self._announced.add(member.n)
                captor = threat_name(mission, contest.game.scores["captured_by"][0, member.n])
                homeward = mission.after == "return" and outcome != CAPTURED
                member.react(
                    Event.FINISHED_HOMEWARD if homeward else Event.FINISHED,
                    f"captured by {captor}" if captor else OUTCOMES[outcome],
                )
