"""How one aircraft answers a command to turn. Every model of turning reads its figures here."""

import math
from dataclasses import dataclass
from typing import Literal

from autopilot_bridge.geodesy import GRAVITY_MPS2, clamp

_USUAL_BANK_RAD = 0.5


@dataclass(frozen=True)
class Response:
    """A commanded turn is first spread over the roll time, and then followed with a lag."""

    roll_time_s: float  # the shortest time from straight flight to a full turn. 0 is instant
    lag_s: float
    gain: float  # the share of a coordinated turn that a bank gives
    true_airspeed_mps: float  # at cruise. For an aircraft that hovers, its ground speed
    # "calibrated" is from an aircraft file, and "measured" was found in this flight.
    source: Literal["stated", "calibrated", "measured"] = "stated"
    roll_rate_rps: float = math.inf  # the fastest that the airframe itself can roll
    bank_offset_rad: float = 0.0  # how much more to the left it banks than it is asked to
    doubt_s: float = 0.0  # lag that containment allows for, beyond what was calibrated

    @property
    def sudden_lag_s(self) -> float:
        """The lag to allow for when a turn is commanded all at once, as the autopilot does."""
        return self.lag_s + self.doubt_s + _USUAL_BANK_RAD / self.roll_rate_rps / 2

    def sideways_mps2(self, bank_rad: float) -> float:
        return self.gain * GRAVITY_MPS2 * math.tan(bank_rad)

    def turn_at_rps(self, bank_rad: float, speed_mps: float) -> float:
        return self.sideways_mps2(bank_rad) / max(speed_mps, 1.0)

    def bank_for_rad(self, turn_rate_rps: float, speed_mps: float) -> float:
        return math.atan(turn_rate_rps * speed_mps / (self.gain * GRAVITY_MPS2))

    def rolled_rps(
        self, last_rps: float, wanted_rps: float, step_s: float, full_rps: float
    ) -> float:
        """The turn to command, after one step of rolling from `last_rps` toward `wanted_rps`.

        A sudden reversal of bank overshoots the turn by half, so each change is spread out.
        """
        return last_rps + clamp(wanted_rps - last_rps, self.most_change_rps(step_s, full_rps))

    def most_change_rps(self, step_s: float, full_rps: float) -> float:
        return full_rps * step_s / self.roll_time_s if self.roll_time_s else math.inf

    def lagged_rps(self, flown_rps: float, commanded_rps: float, step_s: float) -> float:
        """The turn that is flown one step later."""
        return flown_rps + (commanded_rps - flown_rps) * step_s / (step_s + self.lag_s)

    def lead_s(self, share: float) -> float:
        """How early to command a change of turn. `share` is its size, where a full turn is 1."""
        return self.lag_s + self.roll_time_s * share / 2
