"""Agrees when the mission starts, and sends the team round again if it would start badly."""

import math
from datetime import UTC, datetime

from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.flight.team.shared_start import SharedStart
from ctaa_hil.guidance.lineup import Crossing
from ctaa_hil.run.announcements import Countdown, Postponed, RunName, Started
from ctaa_hil.run.events import Event
from ctaa_hil.run.judge import MAX_START_ERROR_DEG, max_start_error_m
from ctaa_hil.run.record import Start

_ANNOUNCE_PERIOD_S = 5.0
_WAIT_LIMIT_S = 600.0
_DECIDE_S = 2.5  # the start is fixed this long before it
_MAX_GO_ROUNDS = 3
_CAUTION = 0.8  # of the error allowed, as the last seconds may add to it


class StartScheduler:
    """Sets the moment at which one run starts, counts down to it, and starts the run."""

    def __init__(
        self, context: FlightContext, controllers: list[AircraftController], overheard: Overheard
    ) -> None:
        self._context, self._controllers = context, controllers
        self._shared = SharedStart(context.clock, controllers[0], overheard)
        self._announced_at_s = -math.inf
        self._unsettled_since_s: dict[int, float] = {}
        self._has_started = self._is_decided = False
        self._go_rounds = 0

    def update(self) -> None:
        if self._has_started:
            return
        clock, options = self._context.clock, self._context.options
        present = [controller for controller in self._controllers if not controller.is_out]
        leaders = [each for each in present if not each.spec.simulated]
        if options.start_unix_s:
            self._agree(clock.from_unix_s(options.start_unix_s))
        elif not any(controller.in_play for controller in leaders):
            clock.start_s, self._is_decided = math.inf, False
            self._unsettled_since_s.clear()
            self._shared.withdraw()
        elif self._context.mission.flown_elsewhere:
            self._agree_with_others(leaders[0])
        elif math.isinf(clock.start_s):
            for controller in present:
                self._limit_wait_for(controller)
            self._agree(self._first_possible_s(present))
        elif not (self._is_decided or options.shadow):
            self._judge_approach([controller for controller in present if controller.in_play])
        period_s = _DECIDE_S / 2 if self._is_decided else _ANNOUNCE_PERIOD_S
        if clock.mission_s >= 0:
            self._start(present)
        elif math.isfinite(clock.start_s) and clock.now_s > self._announced_at_s + period_s:
            self._announced_at_s = clock.now_s
            countdown = Countdown.to(clock.to_unix_s(clock.start_s), in_s=-clock.mission_s)
            for controller in present:
                controller.tell(countdown)

    def _first_possible_s(self, present: list[AircraftController]) -> float:
        clock = self._context.clock
        waits_s = [self._wait_s(controller) for controller in present]
        return round(clock.now_s + max(waits_s), 1)

    def _agree_with_others(self, own: AircraftController) -> None:
        before_s = self._context.clock.start_s
        if math.isinf(before_s):
            self._limit_wait_for(own)
        self._agree(start_s := self._shared.start_s(self._wait_s(own), _WAIT_LIMIT_S))
        if before_s < start_s:  # a teammate has had to begin again
            own.setpoints.start_line_up()

    def _judge_approach(self, flying: list[AircraftController]) -> None:
        """Moves the start to when the team will really cross it, or sends the team round again."""
        clock = self._context.clock
        crossings = list(filter(None, (each.setpoints.crossing() for each in flying)))
        times_s = [each.in_s for each in crossings]
        if min([-clock.mission_s, *times_s]) > _DECIDE_S:
            return
        if len(crossings) == len(flying):
            in_s = (min(times_s) + max(times_s)) / 2
            if min(times_s) > _DECIDE_S + 0.2:  # all are late
                clock.start_s = clock.now_s + in_s
                # Threats in another process must hear of it before the time that they last heard.
                due_s = clock.now_s + _DECIDE_S / 2
                self._announced_at_s = min(self._announced_at_s, due_s - _ANNOUNCE_PERIOD_S)
                return
            if all(self._is_good(each, in_s) for each in crossings):
                self._decide(in_s)
                return
        if self._go_rounds == _MAX_GO_ROUNDS:
            self._decide(max(min(times_s, default=0.0), 0.0))
            return
        self._go_rounds, clock.start_s = self._go_rounds + 1, math.inf
        self._context.log.note(None, "go_round", "the start would be bad: going round again")
        for controller in flying:
            controller.tell(Postponed())
            controller.setpoints.start_line_up()

    def _is_good(self, crossing: Crossing, in_s: float) -> bool:
        off_m = math.hypot((crossing.in_s - in_s) * crossing.speed_mps, crossing.aside_m)
        is_on_course = math.degrees(crossing.off_course_rad) < MAX_START_ERROR_DEG
        return is_on_course and off_m < _CAUTION * max_start_error_m(self._context.mission)

    def _decide(self, in_s: float) -> None:
        clock = self._context.clock
        clock.start_s, self._is_decided = round(clock.now_s + in_s, 1), True
        self._announced_at_s = -math.inf

    def _wait_s(self, controller: AircraftController) -> float:
        """How soon this aircraft could start. Infinite until it is in place."""
        if not controller.in_play or self._context.feed.is_stale:
            return math.inf
        wait_s = 0.0 if self._context.options.shadow else controller.setpoints.earliest_start_s()
        return math.inf if wait_s is None else wait_s

    def _limit_wait_for(self, controller: AircraftController) -> None:
        """Gives up on an aircraft that has not been ready to start for too long."""
        context, n, is_absent = self._context, controller.n, not controller.in_play
        if math.isfinite(self._wait_s(controller)):
            self._unsettled_since_s.pop(n, None)
            return
        if controller.aircraft.take_off:  # which has time limits of its own
            return
        if n not in self._unsettled_since_s and (is_absent or context.feed.is_stale):
            awaited = controller.spec.name if is_absent else "the threat feed"
            context.log.note(None, "waiting", f"waiting up to {_WAIT_LIMIT_S:.0f} s for {awaited}")
        since_s = self._unsettled_since_s.setdefault(n, context.clock.now_s)
        if context.clock.now_s > since_s + _WAIT_LIMIT_S:
            detail = "no threat feed" if context.feed.is_stale else ""
            controller.react(Event.MISSED_START, detail=detail)

    def _agree(self, start_s: float) -> None:
        context = self._context
        if start_s == context.clock.start_s:
            return
        context.clock.start_s = start_s
        for controller in self._controllers:
            controller.tell(context.run)
            if name := context.log.record.metadata.run_name:
                controller.tell(RunName(context.run.number, name))
        text = f"start in {start_s - context.clock.now_s:.0f} s"
        if context.mission.flown_elsewhere or context.options.start_unix_s:
            moment = datetime.fromtimestamp(round(context.clock.to_unix_s(start_s)), UTC)
            text += f", at {moment:%H:%M:%S} UTC. Every teammate must show the same time"
        context.log.note(None, "countdown", text)

    def _start(self, present: list[AircraftController]) -> None:
        context, clock = self._context, self._context.clock
        self._has_started = True
        if context.options.threats == "auto" and context.feed.hears_all:
            context.feed.replace_scripts()
        for threat in context.feed.threats:
            threat.start_s = clock.start_s
        fed = any(threat.script is None for threat in context.feed.threats)
        start = Start(
            clock_s=round(clock.now_s, 3),
            vehicle=None,
            text=f"mission started, with {'threats from the feed' if fed else 'scripted threats'}",
            start_clock_s=clock.start_s,
            start_unix_s=clock.to_unix_s(clock.start_s),
            clock_offsets_s=clock.offsets_s,
            measures_conditions=True,
        )
        context.log.add(start)
        for controller in present:
            controller.tell(context.run)  # again, in case the first was lost
            controller.tell(Started())
            if not (
                context.options.shadow
                or (controller.in_play and controller.setpoints.lineup.on_final)
            ):
                controller.react(Event.MISSED_START)
