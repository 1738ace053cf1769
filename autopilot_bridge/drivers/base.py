"""The interface through which every airframe is launched and steered.

Each setpoint is sent once and never repeated, so a stale one is never kept alive.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from autopilot_bridge.commands import Command, Reply
from autopilot_bridge.dead_man import OnSilence
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import clamp
from autopilot_bridge.messages import mavlink
from autopilot_bridge.response import Response
from autopilot_bridge.state import Position, Target
from autopilot_bridge.vehicle import Vehicle

# Something that takes a while, written as a generator that yields whenever it must wait.
Procedure = Generator[None, None, None]
_FENCE_WAIT_S = 15.0
SAME_PLACE_M = 2.0
SPEED_TRIM = 0.2  # the most that a setpoint's speed may exceed cruise by, as a fraction


@dataclass(frozen=True)
class Envelope:
    """The speed and height that an aircraft is to fly at, and how hard and fast it can turn."""

    speed_mps: float
    height_m: float
    max_turn_rate_rps: float
    max_bank_rad: float
    response: Response
    channel: str

    @property
    def turn_mps2(self) -> float:
        return self.speed_mps * self.max_turn_rate_rps


class Setpoint(NamedTuple):
    turn_rate_rps: float
    speed_mps: float
    course_rad: float | None = None  # where the turn is meant to end, if anywhere
    direct: bool = False  # a copter takes this course at once, as it can from a hover


class BankAnswer(NamedTuple):
    """What a plane is taken to make of a bank. Too high a gain errs toward a gentler turn."""

    gain: float = 1.05  # a little more than a coordinated turn, until it has been measured
    offset_rad: float = 0.0  # how much more to the left it banks than it is asked to


class Driver(ABC):
    """Launches one aircraft, and turns setpoints into the messages that its firmware obeys."""

    hold_mode: str
    launch_modes: tuple[str, ...]  # the modes that `launch` selects, in order

    def __init__(self, vehicle: Vehicle, envelope: Envelope) -> None:
        self.vehicle, self.envelope = vehicle, envelope
        self.refusal = ""  # set to the reason when the autopilot refuses something that we need
        self.asked = Setpoint(0.0, 0.0)  # what the aircraft should be doing, after every limit
        self.command = math.nan  # the last bank, or a copter's turn rate. NaN if it was neither
        self.bank_answer = BankAnswer()
        self.beyond_fence_m: tuple[float, float] | None = None  # a place outside the onboard fence
        self._standing_target: Target | None = None  # the autopilot's target when we engaged

    @property
    def outlives_us(self) -> bool:
        """Whether our last setpoint never expires, and so stands until the mode changes."""
        return False

    @property
    def is_ready(self) -> bool:
        """Whether the aircraft can follow setpoints now. If not, the caller should wait."""
        return True

    @property
    def fallback_m(self) -> tuple[float, float] | None:
        """The point that the aircraft would fly to and circle if we fell silent, if any."""
        return None

    @property
    def is_moving_fallback(self) -> bool:
        """Whether a move of that point is on its way, and will overwrite any other target."""
        return False

    def move_fallback(self, east_m: float, north_m: float) -> None:
        raise NotImplementedError

    @abstractmethod
    def launch(self) -> Procedure:
        """Arms the aircraft and climbs. The procedure ends in the air, in GUIDED."""

    def engage(self) -> None:
        """Resets the driver. Call it each time that the aircraft is given to us."""
        self.refusal, self._standing_target = "", self.vehicle.state.target

    def change_envelope(self, envelope: Envelope) -> None:
        """Adopts new limits. The channel may change only while the driver is not engaged."""
        self.envelope = envelope

    @abstractmethod
    def entered_plainly(self, track: Sequence[Position]) -> bool | None:
        """Whether GUIDED was selected without a place to fly to, or None if not yet known.

        `track` holds the positions among which the mode was selected.
        """

    def note_target(self, target: Target) -> None:  # noqa: B027 (only some drivers need it)
        """Lets the driver record the autopilot's target.

        Call it at each new target, before `is_sent_elsewhere`.
        """

    def is_sent_elsewhere(self, target: Target | None) -> bool:
        """Whether someone else has given the autopilot this target since we engaged."""
        standing = self._standing_target
        return bool(target and (not standing or math.dist(target[1:], standing[1:]) > SAME_PLACE_M))

    def overriding_sticks(self) -> tuple[str, ...]:
        """The RCMAP parameters of the sticks that add to our setpoints."""
        return ()

    def hand_back_mode(self, may_hold: bool) -> str:
        return self.hold_mode if may_hold else "RTL"

    def steer(self, setpoint: Setpoint, position: Position) -> None:
        """Sends a setpoint, after a last check that it is finite and within the envelope."""
        turn_rate_rps, speed_mps, course_rad, direct = setpoint
        if not math.isfinite(turn_rate_rps + speed_mps + (course_rad or 0.0)):
            raise ValueError(f"not finite: {setpoint}")
        limits = self.envelope
        turn_rate_rps = clamp(turn_rate_rps, limits.max_turn_rate_rps)
        speed_mps = clamp(speed_mps, limits.speed_mps * (1 + SPEED_TRIM)) if speed_mps > 0 else 0.0
        self.asked = self._send(Setpoint(turn_rate_rps, speed_mps, course_rad, direct), position)
        self.vehicle.dead_man.feed(OnSilence.RETURN if self.outlives_us else OnSilence.HOLD)

    @abstractmethod
    def _send(self, setpoint: Setpoint, position: Position) -> Setpoint:
        """Sends the setpoint, and returns what the aircraft should do after every limit."""

    def _wait_until(self, done: Callable[[], bool], what: str, limit_s: float) -> Procedure:
        deadline_s = self.vehicle.now_s + limit_s
        while not done():
            if self.vehicle.now_s > deadline_s:
                raise self._failure(f"did not {what} within {limit_s:.0f} s")
            yield

    def _insist(self, command: Command, done: Callable[[], bool]) -> Procedure:
        """Waits until the command has had its effect, or raises CannotFly.

        A refusal alone is no failure: a retry may be refused because the first try worked.
        """
        while command.reply is Reply.PENDING and not done():
            yield
        self.vehicle.commands.cancel(command)
        deadline_s = self.vehicle.now_s + (10.0 if command.reply is Reply.ACCEPTED else 2.0)
        while not done():
            if self.vehicle.now_s > deadline_s:
                raise self._failure(f"{command}, and had no effect")
            yield

    def _select(self, mode: str) -> Procedure:
        state = self.vehicle.state
        yield from self._insist(self.vehicle.set_mode(mode), lambda: state.mode == mode)

    def _arm(self) -> Procedure:
        command = self.vehicle.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        yield from self._insist(command, lambda: self.vehicle.state.armed)

    def _lift_off(self, height_m: float) -> Procedure:
        """Arms in GUIDED and climbs straight up."""
        yield from self._select("GUIDED")
        yield from self._arm()
        climb = self.vehicle.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)
        yield from self._insist(climb, lambda: self._height_m() > 0.5)
        yield from self._wait_until(
            lambda: self._height_m() > 0.9 * height_m, "climb out", 30 + 2 * height_m
        )

    def _let_fence_come_on(self) -> Procedure:
        """Waits a while for FENCE_AUTOENABLE, if it is set, to switch the fence on.

        That happens only if the autopilot's own take-off is left to finish.
        """
        vehicle, deadline_s = self.vehicle, self.vehicle.now_s + _FENCE_WAIT_S
        is_automatic = vehicle.profile.parameters.get("FENCE_AUTOENABLE")
        while is_automatic and not vehicle.state.fence_on and vehicle.now_s < deadline_s:
            yield

    def _height_m(self) -> float:
        position = self.vehicle.state.position
        return position.height_m if position else 0.0

    def _failure(self, text: str) -> CannotFly:
        warning = self.vehicle.state.last_warning
        return CannotFly(f"{text}. The autopilot last said: {warning}" if warning else text)
