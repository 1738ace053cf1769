"""Agrees when the mission starts."""

import math
from datetime import UTC, datetime

from ctaa_hil.announcements import START_AT_TEXT, STARTED_TEXT
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.supervisor import Event

START_SLOT_S = 300
_ANNOUNCE_PERIOD_S = 5.0
_WAIT_LIMIT_S = 600.0


class StartScheduler:
    def __init__(self, context: FlightContext, controllers: list[AircraftController]) -> None:
        self._context, self._controllers = context, controllers
        self._announced_at_s = -math.inf
        self._unsettled_since_s: dict[int, float] = {}
        self._has_started = False

    def update(self) -> None:
        if self._has_started:
            return
        clock, options = self._context.clock, self._context.options
        present = [controller for controller in self._controllers if not controller.is_out]
        if options.start_unix_s:
            self._agree(clock.from_unix_s(options.start_unix_s))
        elif not any(controller.in_play for controller in present):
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
            for controller in present:
                unix_s = clock.to_unix_s(clock.start_s)
                controller.vehicle.tell_ground_station(f"{START_AT_TEXT}{unix_s:.3f}")

    def _first_possible_s(self, present: list[AircraftController]) -> float:
        clock, options = self._context.clock, self._context.options
        waits_s = [self._wait_s(controller) for controller in present]
        start_s = clock.now_s + max(waits_s)
        if options.other_heights_m and math.isfinite(start_s):
            slot = math.ceil(clock.to_unix_s(start_s) / START_SLOT_S)
            return clock.from_unix_s(slot * START_SLOT_S)
        return round(start_s, 1)

    def _wait_s(self, controller: AircraftController) -> float:
        """How soon it could start. Nobody is waited for without end."""
        context = self._context
        if controller.in_play and not context.feed.is_stale:
            wait_s = 0.0 if context.options.shadow else controller.setpoints.earliest_start_s()
            if wait_s is not None:
                self._unsettled_since_s.pop(controller.n, None)
                return wait_s
        if controller.launch is None:
            is_absent = not controller.in_play
            if controller.n not in self._unsettled_since_s and (is_absent or context.feed.is_stale):
                awaited = controller.spec.name if is_absent else "the threat feed"
                context.log.note(
                    None, "waiting", f"waiting up to {_WAIT_LIMIT_S:.0f} s for {awaited}"
                )
            since_s = self._unsettled_since_s.setdefault(controller.n, context.clock.now_s)
            if context.clock.now_s > since_s + _WAIT_LIMIT_S:
                controller.react(Event.MISSED_START, "no threat feed" * context.feed.is_stale)
        return math.inf

    def _agree(self, start_s: float) -> None:
        context = self._context
        if start_s == context.clock.start_s:
            return
        context.clock.start_s = start_s
        text = f"start in {start_s - context.clock.now_s:.0f} s"
        if context.options.other_heights_m or context.options.start_unix_s:
            moment = datetime.fromtimestamp(context.clock.to_unix_s(start_s), UTC)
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
        context.log.note(
            None,
            "start",
            f"mission started, with {'threats from the feed' if fed else 'scripted threats'}",
            start_clock_s=clock.start_s,
            start_unix_s=clock.to_unix_s(clock.start_s),
            clock_offsets_s=clock.offsets_s,
        )
        for controller in present:
            controller.vehicle.tell_ground_station(STARTED_TEXT)
            if not (
                context.options.shadow
                or (controller.in_play and controller.setpoints.lineup.on_final)
            ):
                controller.react(Event.MISSED_START)
