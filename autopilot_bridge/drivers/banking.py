"""Turns a wanted course rate into a bank that an airframe can take."""

import math

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.geodesy import clamp
from autopilot_bridge.state import Position

_TRIM_GAIN_PER_S = 0.4
_SILENCE_S = 1.0
_MAX_TRIM, _SETTLED = 0.35, 0.1  # as shares of the greatest turn rate


class BankShaper:
    """Spreads out each change of bank, and trims the bank until the turn is the one wanted."""

    def __init__(self) -> None:
        self.turn_rate_rps = 0.0  # what the last bank should give
        self._trim_rps = self._expected_rps = 0.0
        self._shaped_at_s = math.inf
        self._gain = 0.0  # that the trim was found with

    def roll_toward(self, wanted_rps: float, position: Position, envelope: Envelope) -> float:
        """Moves one step toward the wanted turn, and returns the bank to ask for, in radians."""
        step_s, self._shaped_at_s = position.boot_s - self._shaped_at_s, position.boot_s
        self._carry_trim_over(envelope.response.gain)
        full_rps, is_steady = envelope.max_turn_rate_rps, 0 < step_s < _SILENCE_S
        if not is_steady:  # start from the turn that the plane is flying
            self.turn_rate_rps = self._expected_rps = clamp(position.turn_rate_rps, full_rps)
        if step_s > 0:  # even after a silence, since on a starved link every step follows one
            self.turn_rate_rps = envelope.response.rolled_rps(
                self.turn_rate_rps, wanted_rps, min(step_s, _SILENCE_S), full_rps
            )
        if is_steady:
            self._update_trim(step_s, position, envelope)
        trimmed_rps = self.turn_rate_rps + self._trim_rps
        bank_rad = envelope.response.bank_for_rad(trimmed_rps, position.speed_mps)
        return clamp(bank_rad - envelope.response.bank_offset_rad, envelope.max_bank_rad)

    def _carry_trim_over(self, gain: float) -> None:
        """A newly measured gain takes over from the trim that made up for the old one."""
        if self._gain and gain != self._gain:
            trimmed_rps = (self.turn_rate_rps + self._trim_rps) * gain / self._gain
            self._trim_rps = trimmed_rps - self.turn_rate_rps
        self._gain = gain

    def _update_trim(self, step_s: float, position: Position, envelope: Envelope) -> None:
        """Integrates the gap between the measured course rate and what the lag would explain."""
        limit_rps, behind_rps = envelope.max_turn_rate_rps, self.turn_rate_rps - self._expected_rps
        # While the plane is still rolling, the gap says nothing about its turn gain.
        if abs(behind_rps) < _SETTLED * limit_rps:
            gap_rps = clamp(self._expected_rps - position.turn_rate_rps, limit_rps)
            trim_rps = self._trim_rps + _TRIM_GAIN_PER_S * gap_rps * step_s
            self._trim_rps = clamp(trim_rps, _MAX_TRIM * limit_rps)
        self._expected_rps = envelope.response.lagged_rps(
            self._expected_rps, self.turn_rate_rps, step_s
        )
