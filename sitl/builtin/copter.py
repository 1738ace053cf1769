"""The built-in copter. Its constants are fitted to recordings of ArduCopter 4.6.3 SITL."""

import math
from typing import Any

from autopilot_bridge.geodesy import clamp, wrap_rad
from autopilot_bridge.messages import mavlink
from sitl.builtin.body import ACCEPTED, FAILED, Body, shorten
from sitl.builtin.defaults import COPTER_DEFAULTS

_VELOCITY_LAG_S = 0.63
_TILT_LAG_S = 0.25
_OWN_LAG_S = 0.1  # of the course, which those two give
_MAX_ACCELERATION_MPS2 = 2.5
_MAX_CLIMB_MPS = 2.5
_MAX_YAW_RATE_RPS = 1.0
_SPOOL_UP_S = 4.0
_IGNORE_VELOCITY, _IGNORE_ACCELERATION, _IGNORE_YAW = 0x38, 0x1C0, 0x400


class CopterBody(Body):
    sitl_frame = "+"
    mav_type = mavlink.MAV_TYPE_QUADROTOR
    ready_at_s = 42.0
    mode = "STABILIZE"
    # With no pilot, the stick modes hover.
    modes = ("STABILIZE", "ALT_HOLD", "POSHOLD", "LOITER", "GUIDED", "BRAKE", "RTL", "LAND")
    default_parameters = COPTER_DEFAULTS

    def __init__(self, heading_deg: float, parameters: dict[str, float]) -> None:
        super().__init__(heading_deg, parameters)
        self._acceleration_mps2 = 0j
        self.enter(self.mode)
        self.commands = {mavlink.MAV_CMD_NAV_TAKEOFF: self._take_off}
        self.setpoints = {"SET_POSITION_TARGET_LOCAL_NED": self._take_velocity}

    def enter(self, mode: str) -> None:
        self.mode, self.target_m = mode, None
        self._wanted_mps = self._feed_forward_mps2 = 0j
        self._late_setpoint = (self.velocity_mps, 0j)
        self._wanted_climb_mps, self._wanted_yaw_rad = 0.0, self.heading_rad
        self._setpoint_until_s = -math.inf
        self._takeoff: tuple[float, float] | None = None  # lift-off time, and target height

    def fly_to(self, place_m: complex, height_m: float) -> None:
        self.target_m, self._setpoint_until_s, self._takeoff = (place_m, height_m), -math.inf, None

    def finish_take_off(self) -> bool:
        is_up = bool(self._takeoff and self.height_m > self._takeoff[1] - 0.1)
        self._takeoff = None if is_up else self._takeoff
        return is_up

    def has_rc_failsafe(self) -> bool:
        return bool(self.parameters["FS_THR_ENABLE"])

    def returns_without_rc(self, lost_s: float) -> bool:
        return not (self.mode == "GUIDED" and int(self.parameters["FS_OPTIONS"]) & 4)

    def _take_off(self, values: tuple[float, ...]) -> int:
        if self.mode != "GUIDED" or not self.armed or self.height_m > 0 or values[6] <= 0:
            return FAILED
        self._takeoff = (self.time_s + _SPOOL_UP_S, values[6])
        return ACCEPTED

    def _take_velocity(self, fields: Any) -> None:
        if fields.type_mask & _IGNORE_VELOCITY or self.height_m == 0:
            return
        self._takeoff = self.target_m = None
        self._wanted_mps = shorten(
            complex(fields.vy, fields.vx), self.parameters["WPNAV_SPEED"] / 100
        )
        self._wanted_climb_mps = -fields.vz
        has_acceleration = not fields.type_mask & _IGNORE_ACCELERATION
        self._feed_forward_mps2 = complex(fields.afy, fields.afx) if has_acceleration else 0j
        has_yaw = not fields.type_mask & _IGNORE_YAW
        self._wanted_yaw_rad = math.pi / 2 - fields.yaw if has_yaw else self.heading_rad
        self._setpoint_until_s = self.time_s + self.parameters["GUID_TIMEOUT"]

    def _lagged(
        self, wanted_mps: complex, push_mps2: complex, step_s: float
    ) -> tuple[complex, complex]:
        """Holds a setpoint back by as much as an imitated copter is slower than SITL's."""
        lag_s = max(self.imitated.lag_s - _OWN_LAG_S, 0.0) if self.imitated else 0.0
        if lag_s:
            last_mps, last_mps2 = self._late_setpoint
            share = step_s / (step_s + lag_s)
            wanted_mps = last_mps + (wanted_mps - last_mps) * share
            push_mps2 = last_mps2 + (push_mps2 - last_mps2) * share
        self._late_setpoint = wanted_mps, push_mps2
        return self._late_setpoint

    def _fly(self, step_s: float) -> None:
        wanted_mps, feed_forward_mps2, climb_mps = 0j, 0j, 0.0
        if self.time_s < self._setpoint_until_s:
            wanted_mps, feed_forward_mps2 = self._wanted_mps, self._feed_forward_mps2
            climb_mps = self._wanted_climb_mps
            wanted_mps, feed_forward_mps2 = self._lagged(wanted_mps, feed_forward_mps2, step_s)
        elif self._takeoff and self.time_s > self._takeoff[0]:
            climb_mps = self._takeoff[1] - self.height_m
        elif self.target_m:
            to_go_m, climb_mps = self.target_m[0] - self.place_m, self.target_m[1] - self.height_m
            wanted_mps = shorten(0.4 * to_go_m, self.parameters["WPNAV_SPEED"] / 100)
        elif self.mode == "RTL" and abs(self.place_m) > 1:
            wanted_mps = shorten(-0.4 * self.place_m, self.parameters["WPNAV_SPEED"] / 100)
        elif self.mode in ("RTL", "LAND"):
            climb_mps, self.armed = -1.0, self.height_m > 0
        push_mps2 = (wanted_mps - self.velocity_mps) / _VELOCITY_LAG_S + feed_forward_mps2
        push_mps2 = shorten(push_mps2, _MAX_ACCELERATION_MPS2)
        self._acceleration_mps2 += (push_mps2 - self._acceleration_mps2) * step_s / _TILT_LAG_S
        self.velocity_mps += self._acceleration_mps2 * step_s
        self.climb_mps += (clamp(climb_mps, _MAX_CLIMB_MPS) - self.climb_mps) * step_s / 0.3
        yaw_rate_rps = 4 * wrap_rad(self._wanted_yaw_rad - self.heading_rad)
        self.heading_rad += clamp(yaw_rate_rps, _MAX_YAW_RATE_RPS) * step_s
        if not self.armed:
            self.velocity_mps, self.climb_mps = 0j, 0.0
