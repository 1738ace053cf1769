"""Turns a wanted course rate into a bank that an airframe can take."""

import math

from autopilot_bridge.drivers.base import BankAnswer, Envelope
from autopilot_bridge.geodesy import GRAVITY_MPS2, clamp
from autopilot_bridge.state import Position

_SILENCE_S = 1.0


class BankShaper:
    """Spreads out each change of bank."""

    def __init__(self) -> None:
        self.turn_rate_rps = 0.0  # what the last bank should give
        self._shaped_at_s = math.inf

    def roll_toward(self, wanted_rps: float, position: Position, envelope: Envelope) -> None:
        """Moves one step toward the wanted turn."""
        step_s, self._shaped_at_s = position.boot_s - self._shaped_at_s, position.boot_s
        full_rps = envelope.max_turn_rate_rps
        if not 0 < step_s < _SILENCE_S:  # start from the turn that the plane is flying
            self.turn_rate_rps = clamp(position.turn_rate_rps, full_rps)
        if step_s > 0:  # even after a silence, since on a starved link every step follows one
            self.turn_rate_rps = envelope.response.rolled_rps(
                self.turn_rate_rps, wanted_rps, min(step_s, _SILENCE_S), full_rps
            )

    def bank_rad(self, position: Position, envelope: Envelope, answer: BankAnswer) -> float:
        lift = self.turn_rate_rps * position.speed_mps / (answer.gain * GRAVITY_MPS2)
        return clamp(math.atan(lift) - answer.offset_rad, envelope.max_bank_rad)
