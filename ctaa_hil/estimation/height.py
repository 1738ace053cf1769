"""The height that the autopilot reports, which rests on its barometer, against GPS."""

import math

from autopilot_bridge.state import GpsFix, Position

_SMOOTHING_S = 2.0
_GPS_LAG_S = 0.3  # the most by which a fix trails the position that is reported with it
_STALE_S = 5.0
_HOME_DOUBT_M = 20.0  # home can have its altitude from a first fix. One real log is 17 m off


class HeightCheck:
    """Keeps `error_m`: how much higher the aircraft says it is than GPS has it."""

    def __init__(self) -> None:
        self.error_m: float | None = None  # None without GPS
        self._ground_msl_m: float | None = None  # by GPS, of the ground that heights count from
        self._was_on_ground = False
        self._compared_at_s = -math.inf

    def update(self, at: Position, gps: GpsFix | None, is_on_ground: bool) -> None:
        step_s = at.boot_s - self._compared_at_s
        if gps is None or gps.boot_s <= self._compared_at_s:
            self.error_m = None if step_s > _STALE_S else self.error_m
            return
        self._compared_at_s = at.boot_s
        has_just_armed = self._was_on_ground and step_s < _STALE_S  # which zeroes the height again
        if is_on_ground or has_just_armed:
            self._ground_msl_m = gps.altitude_msl_m - at.height_m
        elif self._ground_msl_m is None:  # we found it in the air, and home's altitude is rough
            home_msl_m = at.altitude_msl_m - at.height_m
            off_m = gps.altitude_msl_m - at.altitude_msl_m
            self._ground_msl_m = home_msl_m + (off_m if abs(off_m) <= _HOME_DOUBT_M else 0.0)
        self._was_on_ground = is_on_ground
        error_m = at.height_m - (gps.altitude_msl_m - self._ground_msl_m)
        late_m = abs(at.climb_mps) * (at.boot_s - gps.boot_s + _GPS_LAG_S)
        error_m = math.copysign(max(abs(error_m) - late_m, 0.0), error_m)
        before_m = error_m if self.error_m is None else self.error_m
        self.error_m = before_m + (error_m - before_m) * min(step_s / _SMOOTHING_S, 1.0)
