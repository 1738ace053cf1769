"""The built-in plane. Its constants are fitted to recordings of ArduPlane 4.6.3 SITL."""

import cmath
import math
from typing import Any

from autopilot_bridge.drivers.circling import circling_demand_mps2
from autopilot_bridge.geodesy import GRAVITY_MPS2, clamp, from_compass_rad, wrap_rad
from autopilot_bridge.messages import mavlink
from sitl.builtin.body import ACCEPTED, DENIED, FAILED, SETPOINT_LIFE_S, Body, unit
from sitl.builtin.defaults import PLANE_DEFAULTS

_TURN_GAIN = 0.746  # of g tan(bank) / V, once the sideslip has built up
_SIDESLIP_LAG_S = 0.3
_SERVO_LAG_S = 0.2
_ROLL_LAG_SHARE = 0.8  # of RLL2SRV_TCONST
_FULL_THROTTLE_GAIN = 0.45  # the share of speed that full throttle adds, with no airspeed sensor
_SPEED_LAG_S = 2.0
_MAX_ACCELERATION_MPS2 = 7.0
_LIFT_OFF_MPS = 19.0
_TAKEOFF_CLIMB_MPS = 9.0
_MAX_CLIMB_MPS = 5.0
_HEIGHT_LAG_S = 3.0
_FULL_WIND_M = 10.0
_MOTOR_CHANNEL = 2  # a value of SIM_ENGINE_FAIL
_GLIDE_SHARE, _GLIDE_DRAG_MPS2, _GLIDE_SINK_MPS = 0.9, 1.0, 0.7  # not fitted


class PlaneBody(Body):
    sitl_frame = "plane"
    mav_type = mavlink.MAV_TYPE_FIXED_WING
    ready_at_s = 23.0
    mode = "MANUAL"
    # With no pilot, the stick modes fly straight and level.
    modes: tuple[str, ...] = (
        "MANUAL",
        "FLY_BY_WIRE_A",
        "CRUISE",
        "TAKEOFF",
        "GUIDED",
        "LOITER",
        "RTL",
    )
    default_parameters = PLANE_DEFAULTS

    def __init__(self, heading_deg: float, parameters: dict[str, float]) -> None:
        super().__init__(heading_deg, parameters)
        self._servo_bank_rad = self._slip_mps2 = 0.0
        self.enter(self.mode)
        self.commands = {
            mavlink.MAV_CMD_DO_CHANGE_SPEED: self._change_speed,
            mavlink.MAV_CMD_GUIDED_CHANGE_HEADING: self._change_heading,
        }
        self.setpoints = {
            "SET_ATTITUDE_TARGET": self._take_bank,
            "SET_POSITION_TARGET_GLOBAL_INT": lambda fields: self.fly_to(
                self._centre_m, fields.alt
            ),
        }

    def enter(self, mode: str) -> None:
        self.mode = mode
        self._forced_bank_rad, self._forced_until_s = 0.0, -math.inf
        self._course_rad: float | None = None
        self._course_bank_rad = 0.0
        self._wanted_speed_mps = self.parameters["AIRSPEED_CRUISE"]
        self._centre_m, self._wanted_height_m = self.place_m, self.height_m
        if mode == "TAKEOFF":
            self._centre_m += self.parameters["TKOFF_DIST"] * unit(self.heading_rad)
            self._wanted_height_m = self.parameters["TKOFF_ALT"]
        elif mode == "RTL":
            self._centre_m = 0j
            if self.parameters["RTL_ALTITUDE"] >= 0:
                self._wanted_height_m = self.parameters["RTL_ALTITUDE"]
        self.target_m = None if mode == "MANUAL" else (self._centre_m, self._wanted_height_m)
        self._is_taking_off = mode == "TAKEOFF"

    def fly_to(self, place_m: complex, height_m: float) -> None:
        self.target_m = self._centre_m, self._wanted_height_m = place_m, height_m

    def finish_take_off(self) -> bool:
        is_up = self._is_taking_off and self.height_m > self._wanted_height_m - 2
        self._is_taking_off &= not is_up
        return is_up

    def has_rc_failsafe(self) -> bool:
        return self.parameters["THR_FAILSAFE"] == 1

    def returns_without_rc(self, lost_s: float) -> bool:
        return self.parameters["FS_LONG_ACTN"] == 1 and lost_s > self.parameters["FS_LONG_TIMEOUT"]

    def _take_bank(self, fields: Any) -> None:
        w, x, y, z = fields.q
        if not fields.type_mask & 1 or not fields.type_mask & 0x80:
            self._forced_bank_rad = -math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
            self._forced_until_s = self.time_s + SETPOINT_LIFE_S

    def _change_speed(self, values: tuple[float, ...]) -> int:
        limits = self.parameters
        if self.mode != "GUIDED":
            return FAILED
        if values[0] != 0 or not limits["AIRSPEED_MIN"] <= values[1] <= limits["AIRSPEED_MAX"]:
            return DENIED
        self._wanted_speed_mps = values[1]
        return ACCEPTED

    def _change_heading(self, values: tuple[float, ...]) -> int:
        if self.mode != "GUIDED":
            return FAILED
        if not 0 <= values[1] < 360:
            return DENIED
        self._course_rad = from_compass_rad(values[1])  # never expires, as on ArduPlane
        self._course_bank_rad = math.atan(max(values[2], 0.05) / GRAVITY_MPS2)
        return ACCEPTED

    def _fly(self, step_s: float) -> None:
        on_ground = self.height_m == 0
        if on_ground and self.mode != "TAKEOFF":
            return
        if self.height_m > _FULL_WIND_M:  # its mass keeps its ground velocity through a gust
            self.airspeed_mps, self.heading_rad = cmath.polar(self.velocity_mps - self.wind_mps)
        speed_gap_mps = self._held_speed_mps() * self.true_per_indicated - self.airspeed_mps
        push_mps2 = _MAX_ACCELERATION_MPS2 if on_ground else speed_gap_mps / _SPEED_LAG_S
        self.airspeed_mps += (
            max(push_mps2, -_GLIDE_DRAG_MPS2) if self._glides else push_mps2
        ) * step_s
        if not on_ground or self.airspeed_mps > _LIFT_OFF_MPS:
            limit_mps = _TAKEOFF_CLIMB_MPS if self.mode == "TAKEOFF" else _MAX_CLIMB_MPS
            wanted_mps = clamp((self._wanted_height_m - self.height_m) / _HEIGHT_LAG_S, limit_mps)
            wanted_mps = -_GLIDE_SINK_MPS if self._glides else wanted_mps
            upward_mps2 = (wanted_mps - self.climb_mps) / 0.7
            self.climb_mps += upward_mps2 * step_s
            self._turn(step_s, upward_mps2)
        drift_mps = self.wind_mps * min(1.0, self.height_m / _FULL_WIND_M)
        self.velocity_mps = self.airspeed_mps * unit(self.heading_rad) + drift_mps

    @property
    def _glides(self) -> bool:
        settings = self.parameters
        return settings["SIM_ENGINE_FAIL"] == _MOTOR_CHANNEL and not settings["SIM_ENGINE_MUL"]

    def _held_speed_mps(self) -> float:
        """The indicated airspeed at which the plane will really settle."""
        settings = self.parameters
        nudge = max(self.rc_us[2] - 1500, 0) / 500 if settings["THROTTLE_NUDGE"] else 0.0
        if self._glides:
            return _GLIDE_SHARE * settings["AIRSPEED_MIN"]
        if not settings["ARSPD_USE"]:
            return settings["AIRSPEED_CRUISE"] * (1 + _FULL_THROTTLE_GAIN * nudge)
        spare_mps = settings["AIRSPEED_MAX"] - settings["AIRSPEED_CRUISE"]
        nudge_mps = 0.0 if self.mode == "GUIDED" else nudge * spare_mps
        return (self._wanted_speed_mps + nudge_mps) / self.pitot_gain

    def _turn(self, step_s: float, upward_mps2: float) -> None:
        limit_rad = math.radians(self.parameters["ROLL_LIMIT_DEG"])
        stick = (1500 - self.rc_us[0]) / 500 if self.parameters["STICK_MIXING"] == 1 else 0.0
        stick = max(abs(stick), 3 * abs(stick) - 1) * math.copysign(1, stick)  # as ArduPlane mixes
        wanted_rad = clamp(self.wanted_bank_rad() + stick * limit_rad, limit_rad)
        lag_s = max(_ROLL_LAG_SHARE * self.parameters["RLL2SRV_TCONST"], step_s)
        most_rps, gain = math.radians(self.parameters["RLL2SRV_RMAX"]) or math.inf, _TURN_GAIN
        if own := self.imitated:
            lag_s, gain = max(own.lag_s, step_s), own.gain
            wanted_rad, most_rps = (
                wanted_rad + own.bank_offset_rad,
                min(most_rps, own.roll_rate_rps),
            )
        self._servo_bank_rad += (wanted_rad - self._servo_bank_rad) * step_s / _SERVO_LAG_S
        self.bank_rad += clamp((self._servo_bank_rad - self.bank_rad) / lag_s, most_rps) * step_s
        lift_mps2 = (GRAVITY_MPS2 + upward_mps2) * math.tan(self.bank_rad)
        steady_slip_mps2 = (1 - gain) * lift_mps2
        self._slip_mps2 += (steady_slip_mps2 - self._slip_mps2) * step_s / _SIDESLIP_LAG_S
        self.heading_rad += (lift_mps2 - self._slip_mps2) / self.airspeed_mps * step_s

    def wanted_bank_rad(self) -> float:
        if self.time_s < self._forced_until_s:
            return self._forced_bank_rad
        course_rad = cmath.phase(self.velocity_mps)
        if self._course_rad is not None:
            error_rad = wrap_rad(self._course_rad - course_rad)
            return clamp(
                math.radians(self.parameters["GUIDED_P"] / 100) * error_rad, self._course_bank_rad
            )
        if self.mode in ("TAKEOFF", "GUIDED", "LOITER", "RTL") and self.height_m > 10:
            return self._loiter_bank_rad()
        return 0.0

    def _loiter_bank_rad(self) -> float:
        """The bank that circles the target: clockwise, unless the radius parameter is negative."""
        settings = self.parameters
        return_m = settings["RTL_RADIUS"] if self.mode == "RTL" else 0.0
        set_m = return_m or settings["WP_LOITER_RAD"] or 60.0
        demand_mps2 = circling_demand_mps2(
            self.place_m - self._centre_m,
            self.velocity_mps,
            -set_m * self.radius_share,
            max(settings["NAVL1_PERIOD"], 1.0),
            settings["NAVL1_DAMPING"],
        )
        return math.atan(demand_mps2 / GRAVITY_MPS2)
