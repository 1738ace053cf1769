"""Passes telemetry to the scorer, and each outcome back to its aircraft."""

from collections import deque

from autopilot_bridge.state import Position
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.records import ABORTED, CAPTURED, FLYING, NOBODY, OUTCOMES
from ctaa_hil.run.announcements import AnnouncedOutcome, Remark
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.record import JudgedByFeed, RuledOut
from ctaa_hil.scoring.engagement import threat_name

_KEPT_BEFORE_START = 100  # positions, enough to span the start


class OutcomeTracker:
    """Scores one run as positions arrive, and tells each controller its outcome."""

    def __init__(self, context: FlightContext, controllers: list[AircraftController]) -> None:
        self._context, self._controllers = context, controllers
        self._unscored: list[deque[Position]] = [deque() for _ in controllers]
        self._announced: set[int] = set()
        self._judged_by_feed: set[int] = set()
        self._roles = [controller.n for controller in controllers]
        context.scorer.on_tick.append(self._after_tick)

    def update(self) -> None:
        context, scorer = self._context, self._context.scorer
        started = context.clock.mission_s >= 0
        for controller, unscored in zip(self._controllers, self._unscored, strict=True):
            unscored += (
                controller.vehicle.new_positions if not controller.vehicle.state.reboots else ()
            )
            while unscored and (started or len(unscored) > _KEPT_BEFORE_START):
                position = unscored.popleft()
                if started:
                    scorer.reports[controller.n].add(
                        controller.setpoints.mission_s(position), position
                    )
            scorer.in_play[controller.n] = controller.in_play
            if controller.is_out:
                self.set_outcome(controller, ABORTED)
        if started:
            scorer.catch_up(context.clock.mission_s)
            self._take_captures_from_feed()
        if (context.options.run and self._abort_spoilt_run()) or started:
            self._announce_outcomes()
        if len(self._announced) == len(self._controllers):
            context.log.end_run()

    def set_outcome(
        self, controller: AircraftController, outcome: int, captor: int = NOBODY
    ) -> None:
        scorer = self._context.scorer
        if scorer.outcome(controller.n) == FLYING:
            scorer.engagement.set_outcome(controller.n, outcome, captor)
            self._context.log.add(
                RuledOut(
                    time_s=scorer.next_tick_s,
                    index=controller.n,
                    outcome=OUTCOMES[outcome],
                    captor=captor,
                )
            )

    def _abort_spoilt_run(self) -> bool:
        """Aborts the run for the whole team if any aircraft has left it, and returns whether so.

        A sortie spends no battery on a run that will have to be flown again.
        """
        scorer = self._context.scorer
        for controller in self._controllers:
            if scorer.has_begun and controller.state is State.STANDBY:
                self.set_outcome(controller, ABORTED)
        is_spoilt = any(scorer.outcome(each.n) == ABORTED for each in self._controllers)
        for controller in self._controllers if is_spoilt else ():
            self.set_outcome(controller, ABORTED)
        return is_spoilt

    def _after_tick(self) -> None:
        context = self._context
        context.log.tick(context.scorer)
        roles = context.scorer.engagement.scores["role_of"][0].tolist()
        for controller, before, now in zip(self._controllers, self._roles, roles, strict=True):
            if now != before and context.mission.vehicles[now].role == "primary":
                controller.say(
                    "role",
                    Remark(f"takes the role and goal of {context.mission.vehicles[now].name}"),
                )
        self._roles = roles

    def _take_captures_from_feed(self) -> None:
        context = self._context
        for j, threat in enumerate(context.feed.threats):
            if threat.is_judged_by_sender and j not in self._judged_by_feed:
                self._judged_by_feed.add(j)
                context.scorer.engagement.defer_captures(j)
                context.log.add(JudgedByFeed(time_s=context.scorer.next_tick_s, captor=j))
            if threat.script is None and (sysid := threat.captive_sysid):
                for controller in self._controllers:
                    if controller.spec.sysid == sysid:
                        self.set_outcome(controller, CAPTURED, j)

    def _announce_outcomes(self) -> None:
        mission, scorer = self._context.mission, self._context.scorer
        if scorer.engagement.flying + len(self._announced) == len(self._controllers):
            return
        for controller in self._controllers:
            outcome = scorer.outcome(controller.n)
            if outcome != FLYING and controller.n not in self._announced:
                self._announced.add(controller.n)
                captor = threat_name(mission, scorer.engagement.scores[0, controller.n].captured_by)
                homeward = mission.after == "return" and outcome != CAPTURED
                controller.finish(
                    AnnouncedOutcome(self._context.run.number, OUTCOMES[outcome], captor),
                    Event.FINISHED_HOMEWARD if homeward else Event.FINISHED,
                )
