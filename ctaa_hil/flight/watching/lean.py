"""Notices a copter that the wind has overpowered. It measures no wind, but must lean into it."""

import cmath
import math

from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.watching.following import Following
from ctaa_hil.run.events import Figures

_SMOOTHING_S = 2.0  # no stop or turn needs a full lean for this long
_FULL_SHARE, _OFF_TRACK_S = 0.85, 3.0
_STRONG_SHARE = 0.5  # a heavy copter runs out of thrust before it reaches ANGLE_MAX


class Lean:
    """Sets `complaint` once the copter leans hard one way, and still cannot follow."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.complaint = Figures()
        self._vehicle = vehicle
        self._lean_rad, self._last_s = 0j, math.inf

    def update(self, at: Position, following: Following) -> None:
        step_s, self._last_s = max(at.boot_s - self._last_s, 0.0), at.boot_s
        self._lean_rad += (
            (self._vehicle.lean_rad - self._lean_rad) * step_s / (step_s + _SMOOTHING_S)
        )
        most_cdeg = self._vehicle.profile.parameters.get("ANGLE_MAX")
        if not (most_cdeg and following.off_track_for_s):
            return
        share = abs(self._lean_rad) / math.radians(most_cdeg / 100)
        is_overpowered = share > _FULL_SHARE and following.off_track_for_s > _OFF_TRACK_S
        if is_overpowered or (share > _STRONG_SHARE and following.complaint):
            from_deg = round(compass_deg(cmath.phase(self._lean_rad)), -1) % 360
            self.complaint = {"from_deg": from_deg}
