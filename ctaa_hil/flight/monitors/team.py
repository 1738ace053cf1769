"""Watches what an aircraft shares with its team: the user's code, the threat feed and the air."""

from ctaa_hil.flight.monitors.base import BeforeSetpoint
from ctaa_hil.flight.steering.own_law import law_failure
from ctaa_hil.run.events import Event, Faults, State


class SoftwareMonitor(BeforeSetpoint):
    def begin(self) -> None:
        self._found = Faults()

    def prepare(self) -> None:
        context, self._found = self.flown.context, Faults()
        if self.flown.is_resting:
            return
        if failure := law_failure(context.options.law):
            self._found[Event.LAW_FAILED] = {"detail": failure}
        if failure := context.feed.own_pursuers.failure:
            self._found[Event.PURSUER_FAILED] = {"detail": failure}
        if context.scorer.has_begun and context.feed.is_stale:
            self._found[Event.STALE_FEED] = {}

    def check(self) -> Faults:
        return self._found


class SeparationMonitor(BeforeSetpoint):
    def check(self) -> Faults:
        teammates = self.flown.teammates
        found: Faults = {}
        if teammates.lost and self.flown.state is State.ENGAGED:
            found[Event.TEAMMATE_UNHEARD] = {"detail": ", ".join(teammates.lost)}
        if teammates.must_give_way:
            found[Event.TOO_CLOSE] = {}
        return found
