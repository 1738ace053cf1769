"""The offboard loop. Telemetry wakes it to read, decide and send, and only then to keep score."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import product

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Clock
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.monitors.link import LINK_LOST_AFTER_S
from ctaa_hil.flight.preflight.gate import require_go
from ctaa_hil.flight.preflight.readings import aircraft_readings
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.flight.team.team import Team
from ctaa_hil.run.announcements import Announcement, Instruction, StopReason
from ctaa_hil.run.events import Event
from ctaa_hil.run.record import Stopped

_HAND_BACK_LIMIT_S = 6.0  # after a stop, so that a dead link cannot keep the process alive


class Flight:
    """Everything from the pre-flight checks to the last hand-back: one run, or a sortie's many."""

    def __init__(
        self, hub: Hub, wait: Callable[[], None], clock: Clock, stop: threading.Event
    ) -> None:
        """`wait` returns once the hub has received what there is. `clock` times the link."""
        self.hub = hub
        self.contexts: list[FlightContext] = []  # one for each run so far
        self.aircraft: list[Aircraft] = []  # once they have passed the pre-flight checks
        self.controllers: list[AircraftController] = []  # those of the present run
        self.stopped_by = ""
        self._wait, self._clock, self._stop = wait, clock, stop
        self._give_up_at_s = self._stepped_at_s = math.inf
        self._called_off_by = ""

    @property
    def context(self) -> FlightContext:
        return self.contexts[-1]

    @property
    def is_under_way(self) -> bool:
        """Whether the present run has started, or the present calibration is being flown."""
        is_steered = any(each.is_steered for each in self.controllers)
        return self.context.scorer.has_begun or (self.context.options.calibrates and is_steered)

    def call_off(self, order: str) -> None:
        """Aborts the present run at the next pass, for this order from the ground."""
        self._called_off_by = order

    def fly(self, context: FlightContext) -> None:
        """Flies one run. The first begins with the pre-flight checks, and any take-off."""
        self.contexts.append(context)
        self.hub.listeners["ADSB_VEHICLE"] = context.feed.hear
        is_first = not self.aircraft
        with self._stopping_if_it_cannot_fly():
            if is_first:
                self._prepare(context)
            context.log.recorder.add_aircraft(aircraft_readings(context.mission.vehicles, self.hub))
            self._begin_run(context, is_first)
            self._repeat_until_done(self._step)
        context.log.end_run()

    def end_sortie(self, event: Event, why: str) -> None:
        """Hands every aircraft back.

        Each ground station is told, including those whose pilot has taken over, so that nobody
        selects GUIDED again.
        """
        for controller in self.controllers:
            controller.say("sortie", Instruction(f"sortie over: {why}"))
            controller.react(event)
        with self._stopping_if_it_cannot_fly():
            self._repeat_until_done(self._step)

    def tell_ground_stations(self, announcement: Announcement) -> None:
        for controller in self.controllers:
            controller.tell(announcement)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Hands the aircraft back before it lets a bug, or Ctrl-C in a user's script, go on up."""
        try:
            yield
        except BaseException as error:
            if self.contexts:
                by_user = isinstance(error, KeyboardInterrupt)
                self._end(Event.STOP_REQUESTED if by_user else Event.INTERNAL_ERROR)
                self._repeat_until_done(self._step_after_error)
                self.context.log.end_run()
            raise

    def _step(self) -> None:
        self._wait()
        self._mind_this_process()
        for controller in self.controllers:
            controller.step()
        self.hub.maintain()
        if self._called_off_by:
            self._team.call_off(self._called_off_by)
            self._called_off_by = ""
        self._team.update()
        if self._team.has_lost_its_clock:
            self._end(Event.CLOCK_SKEW)
        self.context.log.keep_recording()

    def _mind_this_process(self) -> None:
        """Hands back if the loop has been held up, or if the operator has asked to stop."""
        if self._has_stalled():
            self._react(Event.LOOP_STALLED)
        self._stepped_at_s = self._clock()
        if self._stop.is_set():
            self._end(Event.STOP_REQUESTED)

    def _has_stalled(self) -> bool:
        return self._clock() - self._stepped_at_s > LINK_LOST_AFTER_S

    def _step_after_error(self) -> None:
        self._stepped_at_s = math.inf
        self._wait()
        for controller in self.controllers:
            with suppress(Exception):  # whatever broke must not keep the others from their holds
                controller.step()
        self.hub.maintain()

    def _repeat_until_done(self, step: Callable[[], None]) -> None:
        while not all(controller.is_done for controller in self.controllers):
            if math.isfinite(self._give_up_at_s) and any(c.in_transit for c in self.controllers):
                self._give_up_at_s = self._clock() + _HAND_BACK_LIMIT_S
            if self._clock() > self._give_up_at_s:
                self._react(Event.LINK_GONE)
            step()

    def _end(self, event: Event) -> None:
        """Ends the whole flight. Only the first cause counts."""
        if math.isinf(self._give_up_at_s):
            self._give_up_at_s = self._clock() + _HAND_BACK_LIMIT_S
            self._note_stop(event.text)
            self._react(event)

    @contextmanager
    def _stopping_if_it_cannot_fly(self) -> Iterator[None]:
        """A no-go, or a simulator that has died, ends the flight with a result and no traceback."""
        try:
            yield
        except CannotFly as error:
            self._note_stop(str(error))
            self.context.log.note(None, "no_go", str(error))
            for vehicle, call in product(
                self.hub.vehicles.values(), StopReason.in_parts(str(error))
            ):
                vehicle.tell_ground_station(call.text, call.severity)

    def _note_stop(self, reason: str) -> None:
        self.stopped_by = reason
        self.context.log.add(Stopped(reason=reason))

    def _react(self, event: Event) -> None:
        for controller in self.controllers:
            controller.react(event)

    def _prepare(self, context: FlightContext) -> None:
        """Raises CannotFly."""
        assignments = context.options.assignments(context.mission)
        self._overheard = Overheard(context.mission, self.hub)
        require_go(context, assignments, self.hub, self._wait_unless_stopped, self._overheard)
        for each in assignments:
            vehicle = self.hub.vehicles[each.spec.sysid]
            vehicle.new_modes.clear()
            vehicle.new_positions.clear()
            self.aircraft.append(Aircraft(vehicle, each))
            self.aircraft[-1].has_loop_stalled = self._has_stalled

    def _begin_run(self, context: FlightContext, is_first: bool) -> None:
        self._team = Team(context, self.aircraft, self._overheard)
        self.controllers = self._team.controllers
        self._team.begin_run(may_take_off=is_first)

    def _wait_unless_stopped(self) -> None:
        if self._stop.is_set():
            raise CannotFly(Event.STOP_REQUESTED.text)
        self._wait()
