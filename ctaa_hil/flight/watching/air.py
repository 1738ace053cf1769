"""The wind and the excess airspeed that an aircraft has measured, smoothed."""

import math

from autopilot_bridge.state import Position, VehicleState

_WIND_SMOOTHING_S = 20.0
_SPEED_SMOOTHING_S = 2.0
_MOST_WIND_SHARE = 0.7  # of its airspeed. A wilder estimate is not believed


class FeltAir:
    def __init__(self, stated_wind_mps: float) -> None:
        self.wind_mps = stated_wind_mps
        self.overspeed_mps = 0.0
        self._updated_at_s = math.inf

    def update(self, state: VehicleState, position: Position, cruise_mps: float) -> None:
        step_s, self._updated_at_s = position.boot_s - self._updated_at_s, position.boot_s
        if step_s <= 0 or not state.airborne:
            return
        wind_mps = min(math.hypot(*state.wind_mps), _MOST_WIND_SHARE * cruise_mps)
        self.wind_mps += (wind_mps - self.wind_mps) * min(step_s / _WIND_SMOOTHING_S, 1)
        # With no airspeed sensor in use, a plane flies at its throttle's speed in every mode.
        flown_mps = 0.0 if state.airspeed_sensor_in_use else state.airspeed_mps or 0.0
        over_mps = max(flown_mps - cruise_mps, 0.0)
        self.overspeed_mps += (over_mps - self.overspeed_mps) * min(step_s / _SPEED_SMOOTHING_S, 1)
