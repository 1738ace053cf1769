"""Gusts for either back end. SITL's own turbulence is too quick to move an aircraft."""

import cmath
import math
import random

_LASTS_S = (2.0, 6.0)
_TURBULENCE_SHARE = 0.25  # SITL's turbulence, as a share of the gust speed


class Gusts:
    def __init__(self, gust_mps: float, chance: random.Random) -> None:
        self.gust_mps, self._chance = gust_mps, chance
        self._due_at_s = 0.0

    def draw_settings(self, now_s: float, speed_mps: float, from_deg: float) -> dict[str, float]:
        """Returns the wind parameters for a new gust if one is due, or else an empty dict.

        The new wind differs from the mean wind by up to `gust_mps`, in any direction.
        """
        if not self.gust_mps or now_s < self._due_at_s:
            return {}
        chance = self._chance
        self._due_at_s = now_s + chance.uniform(*_LASTS_S)
        gust_mps = cmath.rect(
            self.gust_mps * math.sqrt(chance.random()), chance.uniform(0, math.tau)
        )
        speed_mps, from_rad = cmath.polar(cmath.rect(speed_mps, math.radians(from_deg)) + gust_mps)
        return {
            "SIM_WIND_SPD": speed_mps,
            "SIM_WIND_DIR": math.degrees(from_rad),
            "SIM_WIND_TURB": _TURBULENCE_SHARE * self.gust_mps,
        }
