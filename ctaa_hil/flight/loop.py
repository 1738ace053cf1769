"""The offboard loop. Telemetry wakes it: read, decide, send, and only then keep the books."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Clock
from ctaa_hil.checklist import Check, Level
from ctaa_hil.flight import monitor
from ctaa_hil.flight.clock import MAX_SKEW_S
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController, ShadowController
from ctaa_hil.flight.outcomes import OutcomeTracker
from ctaa_hil.flight.preflight.checks import check_vehicles
from ctaa_hil.flight.scheduler import StartScheduler
from ctaa_hil.flight.supervisor import Event, State

READY_LIMIT_S = 180.0
_TAKEOFF_CLEARANCE_M = 10.0
_HAND_BACK_LIMIT_S = 6.0  # after a stop, so that a dead link cannot keep the process alive


class Flight:
    def __init__(
        self,
        context: FlightContext,
        hub: Hub,
        wait: Callable[[], None],
        clock: Clock,
        stop: threading.Event,
    ) -> None:
        """`wait` returns once the hub has received what there is. `clock` times the link."""
        self.context, self.stopped_by = context, ""
        self.is_prepared = False
        self._assignments = context.options.assignments(context.mission)
        kind = ShadowController if context.options.shadow else AircraftController
        self.controllers = [
            kind(context, each, hub.vehicles[each.spec.sysid]) for each in self._assignments
        ]
        self._hub, self._wait, self._clock, self._stop = hub, wait, clock, stop
        self._scheduler = StartScheduler(context, self.controllers)
        self._outcomes = OutcomeTracker(context, self.controllers)
        self._give_up_at_s = math.inf
        self._stepped_at_s = math.inf
        hub.listeners["ADSB_VEHICLE"] = context.feed.hear

    def run(self) -> None:
        try:
            self._prepare()
            self._fly(self._step)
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
                if controller.setpoints.watchdog:
                    controller.setpoints.watchdog.close()

    def _fly(self, step: Callable[[], None]) -> None:
        while any(controller.state is not State.RELEASED for controller in self.controllers):
            if math.isfinite(self._give_up_at_s) and any(c.in_transit for c in self.controllers):
                self._give_up_at_s = self._clock() + _HAND_BACK_LIMIT_S
            if self._clock() > self._give_up_at_s:
                for controller in self.controllers:
                    controller.react(Event.LINK_GONE)
            step()

    def _step(self) -> None:
        self._step_controllers()
        vehicles = [
            controller.vehicle
            for controller in self.controllers
            if controller.vehicle.new_positions
        ]
        if vehicles:
            in_team = [
                each.vehicle for each in self.controllers if not each.is_out or each.in_transit
            ]
            self.context.clock.update([each for each in in_team if each.new_positions])
            self._watch_team()
            self._scheduler.update()
        self._outcomes.update()
        self.context.log.keep_recording()
        for vehicle in vehicles:
            vehicle.new_positions.clear()

    def _step_controllers(self) -> None:
        self._wait()
        now_s = self._clock()
        if now_s - self._stepped_at_s > monitor.LINK_LOST_AFTER_S:
            for controller in self.controllers:
                controller.react(Event.LOOP_STALLED)
        self._stepped_at_s = now_s
        if self._stop.is_set():
            self._end(Event.STOP_REQUESTED)
        for controller in self.controllers:
            controller.step()
        self._hub.maintain()

    def _step_after_error(self) -> None:
        self._wait()
        for controller in self.controllers:
            with suppress(Exception):  # whatever broke must not keep the others from their holds
                controller.step()
        self._hub.maintain()

    def _end(self, event: Event) -> None:
        if math.isinf(self._give_up_at_s):
            self.stopped_by, self._give_up_at_s = event.text, self._clock() + _HAND_BACK_LIMIT_S
            for controller in self.controllers:
                controller.react(event)

    def _watch_team(self) -> None:
        context = self.context
        if context.clock.skew_s > MAX_SKEW_S:
            self._end(Event.CLOCK_SKEW)
        stale = context.scorer.has_begun and context.feed.is_stale
        aloft = []
        for controller in self.controllers:
            controller.alerts = {Event.STALE_FEED} if stale else set()
            state = controller.vehicle.state
            is_fresh = controller.vehicle.position_age_s < monitor.STALE_AFTER_S
            if state.position and state.airborne and is_fresh:
                aloft.append((controller, state.position))
        for controller in self.controllers:
            controller.teammates = [at for other, at in aloft if other is not controller]
        for pair in monitor.conflicts([position for _, position in aloft]):
            # Just one gives way: the lesser role, unless only the other is ours to command.
            both = [aloft[n][0] for n in pair]
            ours = [each for each in both if each.in_play or each.in_transit]
            if ours and all(each.left_because is not Event.TOO_CLOSE for each in both):
                lesser = min(ours, key=lambda each: (each.spec.role_weight, -each.n))
                lesser.alerts.add(Event.TOO_CLOSE)

    def _prepare(self) -> None:
        context, options = self.context, self.context.options
        for text in options.notes:
            context.log.note(None, "preflight", text)
        self._require_go(
            check_vehicles(
                self._assignments,
                self._hub,
                self._wait_unless_stopped,
                READY_LIMIT_S,
                lambda name, text: context.log.note(name, "progress", text),
            )
        )
        for controller in self.controllers:
            if not context.clock.join(controller.vehicle):
                raise CannotFly(f"{controller.spec.name} has no GPS time. Wait for a fix.")
            controller.vehicle.new_positions.clear()
            controller.prepare()
        if (
            options.start_unix_s
            and context.clock.from_unix_s(options.start_unix_s) < context.clock.now_s
        ):
            now = time.strftime(
                "%Y-%m-%d %H:%M:%S", time.gmtime(context.clock.to_unix_s(context.clock.now_s))
            )
            raise CannotFly(f"--start-at has passed: GPS time is {now} UTC. Choose a later time.")
        if options.threats == "feed":
            context.feed.replace_scripts()
        self.is_prepared = True
        for controller in self.controllers:
            if options.shadow:
                controller.say("standby", "shadowing, commands nothing")
            elif options.takeoff and not controller.vehicle.state.airborne:
                controller.take_off(partial(self._in_the_way_of, controller))
            elif channel := context.mission.safety.engage_channel:
                controller.say("standby", f"ready, select GUIDED and switch {channel} on")
            else:
                controller.say("standby", "ready, select GUIDED in the air to engage")

    def _wait_unless_stopped(self) -> None:
        if self._stop.is_set():
            raise CannotFly(Event.STOP_REQUESTED.text)
        self._wait()

    def _require_go(self, checks: dict[str, list[Check]]) -> None:
        refusals = []
        for controller in self.controllers:
            for check in checks[controller.spec.name]:
                # In shadow nothing is commanded, so only a lack of positions stops the run.
                harmless = self.context.options.shadow and check.item != "GPS"
                if check.level is Level.NO_GO and not harmless:
                    refusals.append(f"{controller.spec.name}: {check}")
                    controller.vehicle.tell_ground_station(f"CTAA no-go: {check.item}")
                elif check.level is not Level.GO:
                    self.context.log.note(controller.spec.name, "preflight", f"warning: {check}")
        if refusals:
            raise CannotFly("no-go. " + " ".join(refusals))

    def _in_the_way_of(self, controller: AircraftController) -> list[AircraftController]:
        """The highest goes first, so that none climbs through another's height."""
        own_m = controller.spec.altitude_m
        clear_m = min(own_m + _TAKEOFF_CLEARANCE_M, self.context.options.takeoff_head_start_m)
        return [
            each
            for each in self.controllers
            if each.spec.altitude_m > own_m and not each.is_out and each.height_m <= clear_m
        ]
