"""The bench test, with the propellers off. It never arms, and never changes the mode."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

from autopilot_bridge.drivers.surfaces import SurfaceProbe
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from ctaa_hil.checklist import Check, Finding, Findings, Level, go, no_go, require
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.monitors.link import LINK_GONE_AFTER_S
from ctaa_hil.flight.preflight.checks import check_identity
from ctaa_hil.flight.preflight.link_conflicts import check_ground_station
from ctaa_hil.flight.preflight.live import link_findings
from ctaa_hil.flight.preflight.survey import Survey, survey_vehicle
from ctaa_hil.flight.watching.consent import Consent
from ctaa_hil.run.announcements import Instruction

ACTION_LIMIT_S = 45.0  # for each thing that the user is asked to do
_BOOT_LIMIT_S = 10.0  # it needs no GPS fix, and may have none indoors
_BANK_DEG, _BANK_SLACK_DEG = 20.0, 5.0  # at rest, ArduPlane allows only 25 degrees
_SETTLE_S = 2.0
_MOVED_US = 50
_TEST_CALL, _CALL_PERIOD_S = Instruction("test call from the bench"), 3.0
_FIRST_SWITCH = 5  # the channels before it are sticks


class Operator(Protocol):
    """The person at the bench."""

    def instruct(self, text: str) -> None: ...

    def ask(self, question: str) -> None: ...

    def take_answer(self) -> bool | None:
        """The answer to the last question, or None until it is given. It must not wait."""


class GroundTest:
    """Leads the operator through each step, and judges it from the aircraft's telemetry."""

    def __init__(
        self, hub: Hub, wait: Callable[[], None], assignment: Assignment, operator: Operator
    ) -> None:
        self._hub, self._wait, self._assignment, self._operator = hub, wait, assignment, operator
        self._vehicle = hub.vehicles[assignment.spec.sysid]
        self._state, self._probe = self._vehicle.state, SurfaceProbe(hub, self._vehicle)

    def run(self) -> Iterator[Check]:
        """Yields each line as it is judged. Raises CannotFly if the aircraft is ever armed."""
        survey = Survey(self._vehicle, needs_ground_station=self._assignment.needs_ground_station)
        for _ in survey_vehicle(self._hub, survey, _BOOT_LIMIT_S, to_arm=False):
            self._step()
        identity = check_identity(self._vehicle.profile, self._assignment.mission)
        yield from identity
        if any(each.level is Level.NO_GO for each in identity):
            return
        if not self._confirm("Are the propellers OFF, and is the aircraft standing level?"):
            raise CannotFly("Take the propellers off, and run `bench` again. Nothing was moved.")
        link = link_findings(survey, self._assignment)
        for group in (link, self._call_findings(survey), self._radio_findings()):
            yield from (Check(item, *finding) for item, finding in group)
        if self._state.mode == "GUIDED":
            self._operator.instruct("It is still in GUIDED. Select another mode before you arm.")

    def _call_findings(self, survey: Survey) -> Findings:
        """The call has the lowest severity of any that the pilot must act on."""
        yield "ground station", check_ground_station(survey)
        if not self._vehicle.hears_ground_station:
            return
        self._operator.ask(f'Does the pilot\'s ground station show "{_TEST_CALL.text}"?')
        due_at_s, is_shown = -math.inf, None
        while is_shown is None:
            if self._vehicle.now_s >= due_at_s:
                due_at_s = self._vehicle.now_s + _CALL_PERIOD_S
                self._vehicle.tell_ground_station(_TEST_CALL.text, _TEST_CALL.severity)
            self._step()
            is_shown = self._operator.take_answer()
        text = f"you saw {'it' if is_shown else 'nothing'} on the ground station"
        remedy = "Have it show warnings from every component, and see that it is the pilot's"
        yield "test call", require(is_shown, text, remedy)

    def _radio_findings(self) -> Findings:
        if not self._has_done("Switch the transmitter on.", self._has_signal):
            remedy = "Bind the receiver, and check its wiring. The other steps were not tried"
            yield "transmitter", no_go("no signal", remedy)
            return
        yield "transmitter", go("has a signal")
        if self._has_done("Select GUIDED, as you will in the air.", self._is_guided):
            yield "GUIDED", go("selected")
            if not self._assignment.mission.flyable.hovers:
                yield from self._surface_findings()
            yield "takeover switch", self._try_takeover()
        else:
            remedy = "Give the mode switch a GUIDED position. The takeover was not tried"
            yield "GUIDED", no_go(f"the mode stayed {self._state.mode}", remedy)
        yield "engage switch", self._try_engage_switch()
        yield "transmitter off", self._try_loss_of_signal()

    def _surface_findings(self) -> Findings:
        self._probe.ask_for_reports()
        outputs_us = []
        for side, other, bank_deg in (("left", "right", _BANK_DEG), ("right", "left", -_BANK_DEG)):
            self._probe.bank_rad = math.radians(bank_deg)
            self._pause(_SETTLE_S)
            outputs_us.append(self._probe.outputs_us)
            aim_deg = math.degrees(self._probe.aim_rad)
            if not abs(aim_deg - bank_deg) < _BANK_SLACK_DEG:
                text = f"asked for {_BANK_DEG:g} degrees, the autopilot did not aim for it"
                remedy = "Stay in GUIDED, centre the sticks, and check the signing key"
                yield f"bank {side}", no_go(text, remedy)
                continue
            is_right = self._confirm(
                f"It is told to bank {side.upper()}. From behind, is the {side} aileron or elevon "
                f"up, and the {other} one down? With a rudder only: is that to the {side}?"
            )
            seen = "rightly" if is_right else "wrongly, or not at all"
            text = f"the autopilot follows, and you saw the surfaces move {seen}"
            remedy = "Check SERVOn_REVERSED, the safety switch and the servos' power"
            yield f"bank {side}", require(is_right, text, remedy)
        self._probe.bank_rad = 0.0
        self._probe.end_reports()
        moved = _moved(*outputs_us)
        text = f"the bank moves {_named('output', moved)}"
        yield "surfaces", require(moved, text, "Give the ailerons' outputs their SERVOn_FUNCTION")

    def _try_takeover(self) -> Finding:
        """A plane is still being sent setpoints, as it would be in the air."""
        self._pause(_SETTLE_S)  # so that the move that selected GUIDED has been reported
        state, before_us, moved = self._state, self._state.rc_us, set[int]()

        def has_left_guided() -> bool:
            moved.update(n for n in _moved(before_us, state.rc_us) if n >= _FIRST_SWITCH)
            return not self._is_guided()

        if has_left_guided():
            return no_go(f"it had gone to {state.mode} too soon", "Run `bench` again")
        is_taken = self._has_done("Take over: move the transmitter's mode switch.", has_left_guided)
        self._probe.bank_rad = None
        self._pause(_SETTLE_S)  # the channels are reported less often than the mode
        has_left_guided()
        switch = f"{_named('channel', sorted(moved))} moved"
        if not is_taken:
            remedy = "Check FLTMODE_CH, FLTMODE1 to FLTMODE6, and the transmitter's switch"
            return no_go(f"the mode stayed GUIDED, and {switch}", remedy)
        remedy = "Take over with the transmitter, and not with a ground station"
        return require(moved, f"it went to {state.mode}, and {switch}", remedy)

    def _try_engage_switch(self) -> Finding:
        if (channel := self._assignment.mission.safety.engage_channel) is None:
            return go("the mission names none")
        consent = Consent(self._vehicle, channel)
        positions = {
            "on": lambda: consent.is_switched_on,
            "off": lambda: self._has_signal() and not consent.is_switched_on,
        }
        for name, is_there in positions.items():
            if not self._has_done(f"Put the engage switch {name}: channel {channel}.", is_there):
                pulse_us = self._state.rc_us[channel - 1] if self._state.rc_us else 0
                text = f"it did not go {name}: channel {channel} is at {pulse_us} us"
                return no_go(text, "Check safety.engage_channel, and the transmitter's switch")
        return go(f"channel {channel} goes on and off")

    def _try_loss_of_signal(self) -> Finding:
        if not self._has_signal():
            return no_go("the signal was lost too soon", "Check the receiver, and its antennas")
        if not self._has_done("Switch the transmitter OFF.", lambda: self._state.rc_lost):
            self._operator.instruct("Switch the transmitter on again.")
            remedy = "Set the receiver to stop its pulses, and THR_FAILSAFE or FS_THR_ENABLE to 1"
            return no_go("the autopilot did not notice", remedy)
        if not self._has_done("Switch the transmitter on again.", self._has_signal):
            return no_go("the signal did not come back", "Check the receiver")
        return go("the autopilot notices, and the signal comes back")

    def _has_signal(self) -> bool:
        return self._state.rc_seen and not self._state.rc_lost and any(self._state.rc_us)

    def _is_guided(self) -> bool:
        return self._state.mode == "GUIDED"

    def _has_done(self, instruction: str, is_done: Callable[[], bool]) -> bool:
        """Gives the instruction unless it is already met, and waits for it."""
        if not is_done():
            self._operator.instruct(instruction)
        return self._wait_until(is_done, ACTION_LIMIT_S)

    def _confirm(self, question: str) -> bool:
        self._operator.ask(question)
        while (answer := self._operator.take_answer()) is None:
            self._step()
        return answer

    def _pause(self, duration_s: float) -> None:
        self._wait_until(lambda: False, duration_s)

    def _wait_until(self, is_done: Callable[[], bool], limit_s: float) -> bool:
        deadline_s = self._vehicle.now_s + limit_s
        while not is_done() and self._vehicle.now_s < deadline_s:
            self._step()
        return is_done()

    def _step(self) -> None:
        """Everything that waits comes through here, so that arming stops it at once."""
        vehicle = self._vehicle
        self._wait()
        if self._state.armed:
            raise CannotFly("The aircraft is ARMED, so the bench test has stopped. Disarm it.")
        if vehicle.pings.has_rival:
            raise CannotFly("`fly` is running for this aircraft. Stop it before a bench test.")
        if vehicle.link and vehicle.heartbeat_age_s > LINK_GONE_AFTER_S:
            raise CannotFly(f"The link to sysid {vehicle.sysid} was lost. Check its wiring.")
        self._probe.send_if_due()
        self._hub.maintain()


def _moved(before_us: tuple[int, ...], after_us: tuple[int, ...]) -> list[int]:
    pairs = enumerate(zip(before_us, after_us, strict=False), start=1)
    return [n for n, (before, after) in pairs if abs(after - before) >= _MOVED_US]


def _named(noun: str, numbers: list[int]) -> str:
    if not numbers:
        return f"no {noun}"
    return f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"
