"""Watches what an aircraft shares with its team: the user's code, the threat feed and the air."""

from ctaa_hil.flight.monitors.base import BeforeSetpoint
from ctaa_hil.flight.steering.own_law import law_failure
from ctaa_hil.run.events import Event, Faults, State


class SoftwareMonitor(BeforeSetpoint):
    def check(self) -> Faults:
        context, found = self.flown.context, Faults()
        if self.flown.is_resting:
            return found
        if failure := law_failure(context.options.law):
            found[Event.LAW_FAILED] = {"detail": failure}
        if failure := context.feed.own_pursuers.failure:
            found[Event.PURSUER_FAILED] = {"detail": failure}
        if context.scorer.has_begun and context.feed.is_stale:
            found[Event.STALE_FEED] = {}
        return found


class SeparationMonitor(BeforeSetpoint):
    def check(self) -> Faults:
        teammates, found = self.flown.teammates, Faults()
        if teammates.lost and self.flown.state is State.ENGAGED:
            found[Event.TEAMMATE_UNHEARD] = {"detail": ", ".join(teammates.lost)}
        if teammates.must_give_way:
            found[Event.TOO_CLOSE] = {}
        return found
