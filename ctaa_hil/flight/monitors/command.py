"""Notices that we no longer have command: the aircraft does not obey, or someone else has it."""

from autopilot_bridge.state import Target
from ctaa_hil.flight.monitors.base import BeforeSetpoint
from ctaa_hil.run.events import Event, Faults


class CommandMonitor(BeforeSetpoint):
    def check(self) -> Faults:
        instruments = self.instruments
        found: Faults = {}
        if not (self.flown.is_steered and self.vehicle.state.armed):
            return found
        if self.aircraft.consent.is_withdrawn:
            found[Event.SWITCHED_OFF] = {}
        if instruments.cadence.is_starved:
            found[Event.STARVED] = {"rate_hz": instruments.cadence.rate_hz or 0.0}
        if instruments.lean.complaint:
            found[Event.BLOWN_AWAY] = instruments.lean.complaint
        if instruments.following.complaint:
            found[Event.NOT_FOLLOWING] = instruments.following.complaint
        return found


class TargetMonitor(BeforeSetpoint):
    """Finds out whether someone else has given the autopilot a place to fly to."""

    def engage(self) -> None:
        self.vehicle.new_targets.clear()
        self._driver = self.aircraft.driver
        self._own_target: Target | None = None  # the last that nobody else had set
        self.others_target: Target | None = None  # the first that someone else has set
        self._is_overwritten = False  # that target, by our own move of the fallback point

    def check(self) -> Faults:
        self._take_new_targets()
        state, others = self.vehicle.state, self.others_target
        # A change of mode moves the target too, so a heartbeat in GUIDED must have followed.
        confirmed = state.confirmed_target if state.mode == "GUIDED" else None
        is_sent = others and confirmed and confirmed.boot_s >= others.boot_s
        if not (is_sent and self.flown.is_steered and state.armed):
            return {}
        is_lost = self._driver.outlives_us or self._is_overwritten
        return {Event.SENT_OFF_HEADING if is_lost else Event.SENT_ELSEWHERE: {}}

    def _take_new_targets(self) -> None:
        targets = self.vehicle.new_targets
        while targets:
            if self._is_someone_elses(target := targets.popleft()):
                self.others_target = self.others_target or target
                self._is_overwritten |= self._driver.is_moving_fallback
            elif not self._is_overwritten:
                self.others_target = None
        if self.vehicle.state.target is None:  # the mode has changed
            self.others_target, self._is_overwritten = None, False

    def _is_someone_elses(self, target: Target) -> bool:
        own = self._own_target
        if own and target[1:] == own[1:]:
            return False
        self._driver.note_target(target)
        if self._driver.is_sent_elsewhere(target):
            return True
        self._own_target = target
        return False
