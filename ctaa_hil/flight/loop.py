"""The offboard loop. Telemetry wakes it: read, decide, send, and only then keep the books."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Clock
from ctaa_hil.announcements import NOT_VALID, outcome_text
from ctaa_hil.flight import monitor, team
from ctaa_hil.flight.aircraft_record import aircraft_record
from ctaa_hil.flight.battery import BatteryBudget
from ctaa_hil.flight.clock import MAX_SKEW_S
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.outcomes import OutcomeTracker
from ctaa_hil.flight.preflight.gate import require_go
from ctaa_hil.flight.scheduler import StartScheduler
from ctaa_hil.flight.shadow import ShadowController
from ctaa_hil.flight.supervisor import PAUSES, Event, State

_HAND_BACK_LIMIT_S = 6.0  # after a stop, so that a dead link cannot keep the process alive


class Flight:
    """From the pre-flight checks to the last hand-back: one run, or a sortie of many."""

    def __init__(
        self,
        context: FlightContext,
        hub: Hub,
        wait: Callable[[], None],
        clock: Clock,
        stop: threading.Event,
    ) -> None:
        """`wait` returns once the hub has received what there is. `clock` times the link."""
        self.contexts: list[FlightContext] = []  # one for each run so far
        self.stopped_by, self.is_prepared = "", False
        kind = ShadowController if context.options.shadow else AircraftController
        self.controllers = [
            kind(context, each, hub.vehicles[each.spec.sysid])
            for each in context.options.assignments(context.mission)
        ]
        self.batteries = [BatteryBudget(each) for each in self.controllers]
        self._hub, self._wait, self._clock, self._stop = hub, wait, clock, stop
        self._give_up_at_s = self._stepped_at_s = math.inf
        self._enter(context)

    @property
    def context(self) -> FlightContext:
        return self.contexts[-1]

    @property
    def fault(self) -> str:
        """Why no other run can follow this one, if none can."""
        for each in self.controllers:
            has_pilot = self.context.options.has_pilot and not each.spec.simulated
            is_paused = each.state is State.STANDBY or each.left_because in PAUSES
            if each.state is not State.ENGAGED and (
                each.left_in_guided or not (has_pilot and is_paused)
            ):
                return self.stopped_by or f"{each.spec.label}: {each.reason}"
        return self.stopped_by

    def run(self, go_on: Callable[["Flight"], None] = lambda flight: None) -> None:
        """`go_on` is a sortie's: it calls `fly_next` and `end_sortie` after the first run."""
        try:
            self._prepare()
            self._fly(self._step)
            go_on(self)
        except CannotFly as error:
            self.stopped_by = str(error)
            self.context.log.note(None, "no_go", self.stopped_by)
        except BaseException as error:
            # A bug, or Ctrl-C in a user's script. The aircraft come first, the traceback after.
            by_user = isinstance(error, KeyboardInterrupt)
            self._end(Event.STOP_REQUESTED if by_user else Event.INTERNAL_ERROR)
            if self.is_prepared:
                self._fly(self._step_after_error)
            raise
        finally:
            for controller in self.controllers:
                controller.setpoints.close()

    def fly_next(self, context: FlightContext) -> None:
        self._enter(context)
        context.log.aircraft(aircraft_record(context.mission.vehicles, self._hub))
        for controller, each in zip(
            self.controllers, context.options.assignments(context.mission), strict=True
        ):
            controller.take_on(context, each)
        self._say_ready()
        self._fly(self._step)

    def end_sortie(self, event: Event, detail: str) -> None:
        """Even one that is already its pilot's is told, so that nobody selects GUIDED in vain."""
        for controller in self.controllers:
            controller.say("sortie", f"sortie over: {detail}")
            controller.react(event)
        self._fly(self._step)

    def say_if_not_valid(self, result: dict[str, Any]) -> None:
        for controller in self.controllers if result["started"] and not result["valid"] else ():
            controller.vehicle.tell_ground_station(outcome_text(self.context.run.number, NOT_VALID))

    def _enter(self, context: FlightContext) -> None:
        self.contexts.append(context)
        self._scheduler = StartScheduler(context, self.controllers)
        self._outcomes = OutcomeTracker(context, self.controllers)
        self._hub.listeners["ADSB_VEHICLE"] = context.feed.hear
        if context.options.threats == "feed":
            context.feed.replace_scripts()

    def _fly(self, step: Callable[[], None]) -> None:
        while not all(controller.is_done for controller in self.controllers):
            if math.isfinite(self._give_up_at_s) and any(c.in_transit for c in self.controllers):
                self._give_up_at_s = self._clock() + _HAND_BACK_LIMIT_S
            if self._clock() > self._give_up_at_s:
                for controller in self.controllers:
                    controller.react(Event.LINK_GONE)
            step()

    def _step(self) -> None:
        self._step_controllers()
        heard = [each for each in self.controllers if each.vehicle.new_positions]
        if heard:
            in_team = [each.vehicle for each in heard if not each.is_out or each.in_transit]
            self.context.clock.update(in_team)
            self._watch_team()
            self._scheduler.update()
        self._outcomes.update()
        self.context.log.keep_recording()
        for controller in heard:
            controller.vehicle.new_positions.clear()

    def _step_controllers(self) -> None:
        self._wait()
        now_s = self._clock()
        if self._has_stalled():
            for controller in self.controllers:
                controller.react(Event.LOOP_STALLED)
        self._stepped_at_s = now_s
        if self._stop.is_set():
            self._end(Event.STOP_REQUESTED)
        for controller in self.controllers:
            controller.step(self._has_stalled)
        self._hub.maintain()

    def _has_stalled(self) -> bool:
        return self._clock() - self._stepped_at_s > monitor.LINK_LOST_AFTER_S

    def _step_after_error(self) -> None:
        self._wait()
        for controller in self.controllers:
            with suppress(Exception):  # whatever broke must not keep the others from their holds
                controller.step(lambda: False)
        self._hub.maintain()

    def _end(self, event: Event) -> None:
        if math.isinf(self._give_up_at_s):
            self.stopped_by, self._give_up_at_s = event.text, self._clock() + _HAND_BACK_LIMIT_S
            for controller in self.controllers:
                controller.react(event)

    def _watch_team(self) -> None:
        context = self.context
        real = [each for each in self.controllers if not each.spec.simulated]
        is_forsaken = all(each.is_out for each in real) and not context.scorer.has_begun
        for controller, battery in zip(self.controllers, self.batteries, strict=True):
            battery.update(context.scorer.engagement.time_s)
            if context.options.run and (shortfall := battery.shortfall_on_engaging()):
                controller.react(Event.BATTERY_SPENT, shortfall)
            lags = context.clock.skews_s.get(controller.spec.sysid, 0.0) > MAX_SKEW_S
            if lags and controller.spec.simulated:
                controller.react(Event.CLOCK_SKEW)
            elif lags:
                self._end(Event.CLOCK_SKEW)
            elif is_forsaken:
                controller.react(Event.MISSED_START)
        team.raise_alerts(context, self.controllers)

    def _prepare(self) -> None:
        assignments = [each.assignment for each in self.controllers]
        require_go(self.context, assignments, self._hub, self._wait_unless_stopped)
        for controller in self.controllers:
            controller.prepare()
        self.is_prepared, head_start_m = True, self.context.options.takeoff_head_start_m
        for each in self.controllers:
            if each.assignment.takes_off and not each.vehicle.state.airborne:
                each.take_off(team.wait_to_take_off(each, self.controllers, head_start_m))
        self._say_ready()

    def _say_ready(self) -> None:
        context = self.context
        channel = context.mission.safety.engage_channel
        if context.options.run:
            context.log.note(None, "run", context.run.text.removeprefix("CTAA "))
        for controller in self.controllers:
            if context.options.run:
                controller.vehicle.tell_ground_station(context.run.text)
            if context.options.shadow:
                controller.say("standby", "shadowing, commands nothing")
            elif controller.state is State.STANDBY and controller.vehicle.state.mode == "GUIDED":
                controller.say("standby", "ready, leave GUIDED and select GUIDED again")
            elif controller.state is State.STANDBY:
                how = f"and switch {channel} on" if channel else "in the air to engage"
                controller.say("standby", f"ready, select GUIDED {how}")

    def _wait_unless_stopped(self) -> None:
        if self._stop.is_set():
            raise CannotFly(Event.STOP_REQUESTED.text)
        self._wait()
