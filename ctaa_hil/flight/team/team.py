"""The aircraft of one run, and what is done for all of them after each has been steered."""

from collections.abc import Sequence

from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.calibrating import CalibratingController
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.flight.shadow import ShadowController
from ctaa_hil.flight.team import separation
from ctaa_hil.flight.team.clock import MAX_SKEW_S
from ctaa_hil.flight.team.outcomes import OutcomeTracker
from ctaa_hil.flight.team.scheduler import StartScheduler
from ctaa_hil.run.announcements import Remark, Shadowing
from ctaa_hil.run.events import Event, State


class Team:
    """Makes one run's controllers, and does for them what no single one can."""

    def __init__(self, context: FlightContext, aircraft: Sequence[Aircraft]) -> None:
        kind = ShadowController if context.options.shadow else AircraftController
        if context.options.calibrates:
            kind = CalibratingController
        assignments = context.options.assignments(context.mission)
        self.controllers = [
            kind(context, *pair) for pair in zip(assignments, aircraft, strict=True)
        ]
        self._real = [each for each in self.controllers if not each.spec.simulated]
        self._context = context
        self._scheduler = StartScheduler(context, self.controllers)
        self._outcomes = OutcomeTracker(context, self.controllers)

    @property
    def has_lost_its_clock(self) -> bool:
        """Whether a real aircraft's clock has fallen too far behind for the team to be scored."""
        return any(map(self._lags, self._real))

    def begin_run(self, may_take_off: bool) -> None:
        context = self._context
        if context.options.threats == "feed":
            context.feed.replace_scripts()
        if run := context.options.run:
            context.log.note(None, "run", run.words)
        for each in self.controllers:
            each.begin_run()
            if run:
                each.tell(run)
            if may_take_off and each.assignment.takes_off and not each.vehicle.state.airborne:
                self._begin_take_off(each)
            else:
                self._say_ready(each)
        separation.raise_alerts(context, self.controllers)

    def update(self) -> None:
        """Keeps the clock, the separation, the start and the score."""
        heard = [each for each in self.controllers if each.vehicle.new_positions]
        if heard:
            in_team = [each.vehicle for each in heard if not each.is_out or each.in_transit]
            self._context.clock.update(in_team)
            self._watch_members()
            if not self._context.options.calibrates:
                self._scheduler.update()
        self._outcomes.update()
        for controller in heard:
            controller.vehicle.new_positions.clear()

    def _watch_members(self) -> None:
        context = self._context
        have_all_left = all(each.is_out for each in self._real) and not context.scorer.has_begun
        for controller in self.controllers:
            controller.aircraft.battery.update(context.scorer.engagement.time_s)
            if controller.spec.simulated and self._lags(controller):
                controller.react(Event.CLOCK_SKEW)
            elif have_all_left:
                controller.react(Event.MISSED_START)
        separation.raise_alerts(context, self.controllers)

    def _lags(self, controller: AircraftController) -> bool:
        return self._context.clock.skews_s.get(controller.spec.sysid, 0.0) > MAX_SKEW_S

    def _begin_take_off(self, own: AircraftController) -> None:
        higher = {
            each.spec.name: each.aircraft
            for each in self.controllers
            if each.spec.altitude_m > own.spec.altitude_m and own.spec.shares_air_with(each.spec)
        }
        head_start_m = self._context.options.takeoff_head_start_m
        own.begin_take_off(
            separation.wait_to_take_off(own.aircraft, own.spec.altitude_m, higher, head_start_m)
        )
        if not own.aircraft.consent.is_switched_on:
            own.say("standby", Remark("ready, put the engage switch on to take off"))

    def _say_ready(self, controller: AircraftController) -> None:
        channel = self._context.mission.safety.engage_channel
        if self._context.options.shadow:
            controller.say("standby", Shadowing())
        elif controller.state is State.STANDBY and controller.vehicle.state.mode == "GUIDED":
            controller.say("standby", Remark("ready, leave GUIDED and select GUIDED again"))
        elif controller.state is State.STANDBY:
            how = f"and switch {channel} on" if channel else "in the air to engage"
            controller.say("standby", Remark(f"ready, select GUIDED {how}"))
