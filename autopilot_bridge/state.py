"""What an autopilot has told us, in SI units and the local frame."""

import cmath
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from autopilot_bridge.firmware import firmware_name, mode_name
from autopilot_bridge.geodesy import LocalFrame, from_compass_rad, wrap_rad
from autopilot_bridge.messages import mavlink, text_of

MIN_COURSE_SPEED_MPS = 0.5  # slower than this, the nose gives the course
REBOOT_STEP_S = 3.0  # a smaller step back in time is a packet out of order
_LONG_STEP_S = 10.0
ODD_TIMES_TO_BELIEVE = 3
_EKF_NEEDS = mavlink.EKF_ATTITUDE | mavlink.EKF_VELOCITY_HORIZ | mavlink.EKF_POS_HORIZ_ABS
_AIRSPEED_SENSOR = mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE
_NOT_MEASURED_MV = 0xFFFF
_ON_WINGS = (mavlink.MAV_VTOL_STATE_UNDEFINED, mavlink.MAV_VTOL_STATE_FW)
_RC_CHANNELS = 16
AIRBORNE_ABOVE_M = 2.0
_HOME_STEP_M, _HOMES_KEPT = 0.5, 4
_GPS_STALE_S = 3.0
_NO_GPS_COURSE = 0xFFFF


class Position(NamedTuple):
    boot_s: float
    east_m: float
    north_m: float
    height_m: float  # above home
    altitude_msl_m: float
    course_rad: float
    speed_mps: float  # over the ground
    climb_mps: float
    turn_rate_rps: float  # of the course, to the left

    @property
    def place_m(self) -> complex:
        return complex(self.east_m, self.north_m)

    @property
    def velocity_mps(self) -> tuple[float, float]:
        return (
            self.speed_mps * math.cos(self.course_rad),
            self.speed_mps * math.sin(self.course_rad),
        )


class Target(NamedTuple):
    """The place that the autopilot itself is making for, or would if we fell silent."""

    boot_s: float
    east_m: float
    north_m: float
    altitude_msl_m: float


class GpsFix(NamedTuple):
    """What one GPS receiver reports, before the autopilot has blended it with anything."""

    boot_s: float  # when we heard it, by the vehicle's clock
    fixed_at_s: float  # by the receiver's clock, whose zero is not known
    receiver: int
    place_m: complex
    altitude_msl_m: float
    velocity_mps: complex


@dataclass(slots=True)
class VehicleState:
    frame: LocalFrame
    firmware: str = ""  # empty until the first heartbeat
    mav_type: int | None = None
    is_ardupilot: bool = False
    version: tuple[int, int, int] | None = None
    build: str | None = None  # the firmware's commit
    mode: str = ""
    armed: bool = False
    in_failsafe: bool = False
    fence_on: bool = False  # some part of it is enabled, and has an action
    fence_breached: bool = False
    rc_seen: bool = False
    rc_lost: bool = False
    rc_us: tuple[int, ...] = ()  # each channel's pulse width
    rc_boot_s: float = -math.inf
    compass_fitted: bool = False
    airspeed_sensor_in_use: bool = False
    airspeed_mps: float | None = None  # indicated. With no sensor, the autopilot's estimate
    on_rotors: bool = False  # a QuadPlane, hovering or in transition
    prearm_ok: bool = False
    ekf_ok: bool = False
    gps_fix: int = 0  # of the receiver that `gps` is from
    satellites: int = 0
    gps: GpsFix | None = None  # from the first receiver, unless only the second has a fix
    failed_gps: int | None = None  # the number of a receiver that has lost its fix
    battery_percent: int | None = None
    battery_volts: float = 0.0
    highest_volts: float = 0.0  # since it was last disarmed
    wind_mps: tuple[float, float] = (0.0, 0.0)  # toward east and north
    boot_s: float | None = None
    boot_unix_us: int | None = None  # GPS time at boot
    reboots: int = 0
    position: Position | None = None
    place_deg: tuple[float, float] | None = None  # the local frame is no good far from its origin
    home_deg: tuple[float, float] | None = None
    home_m: tuple[float, float] | None = None
    recent_homes_msl_m: list[float] = field(default_factory=list)  # home's altitude, newest last
    target: Target | None = None  # the newest since the mode changed
    confirmed_target: Target | None = None  # the newest that a heartbeat in this mode followed
    last_warning: str = ""
    _fix_boot_s: dict[int, float] = field(default_factory=dict)  # each receiver's last good fix
    _odd_times: int = 0

    @property
    def has_fix(self) -> bool:
        return self.gps_fix >= 3

    @property
    def airborne(self) -> bool:
        return self.armed and bool(self.position and self.position.height_m > AIRBORNE_ABOVE_M)

    def update(self, name: str, fields: Any) -> None:
        READERS[name](self, fields)

    def _advance_clock(self, boot_ms: int) -> bool:
        """Takes a packet's time. Returns False if it is far off, until several in a row agree."""
        boot_s = boot_ms / 1000
        step_s = 0.0 if self.boot_s is None else boot_s - self.boot_s
        self._odd_times = 0 if -REBOOT_STEP_S <= step_s <= _LONG_STEP_S else self._odd_times + 1
        if 0 < self._odd_times < ODD_TIMES_TO_BELIEVE:
            return False
        if step_s < -REBOOT_STEP_S:
            self.reboots += 1
            self.gps_fix, self._fix_boot_s = 0, {}
            self.boot_s = self.position = self.boot_unix_us = self.gps = self.failed_gps = None
        if self.boot_s is None or boot_s > self.boot_s:
            self.boot_s = boot_s
        self._odd_times = 0
        return True

    def _read_position(self, fields: Any) -> None:
        if not self._advance_clock(fields.time_boot_ms):
            return
        boot_s, last = fields.time_boot_ms / 1000, self.position
        # Before its first fix, ArduPilot reports a place that wanders around 0, 0.
        is_news = boot_s > last.boot_s if last else self.has_fix
        if not is_news or not is_place(fields.lat, fields.lon):
            return
        self.place_deg = (fields.lat / 1e7, fields.lon / 1e7)
        east_m, north_m = self.frame.to_local(*self.place_deg)
        speed_mps = math.hypot(fields.vx, fields.vy) / 100
        if speed_mps >= MIN_COURSE_SPEED_MPS:
            course_rad = math.atan2(fields.vx, fields.vy)
        else:
            course_rad = from_compass_rad(fields.hdg / 100)
        turn_rps = wrap_rad(course_rad - last.course_rad) / (boot_s - last.boot_s) if last else 0.0
        self.position = Position(
            boot_s,
            east_m,
            north_m,
            fields.relative_alt / 1000,
            fields.alt / 1000,
            course_rad,
            speed_mps,
            -fields.vz / 100,
            turn_rps,
        )
        self._note_home((fields.alt - fields.relative_alt) / 1000)

    def _note_home(self, altitude_msl_m: float) -> None:
        homes_m = self.recent_homes_msl_m
        if not homes_m or abs(altitude_msl_m - homes_m[-1]) > _HOME_STEP_M:
            earlier_m = homes_m[1 - _HOMES_KEPT :] if self.armed else []
            self.recent_homes_msl_m = [*earlier_m, altitude_msl_m]

    def _read_heartbeat(self, fields: Any) -> None:
        self.firmware = firmware_name(fields.type)
        self.is_ardupilot = fields.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        self.mav_type, mode = fields.type, mode_name(self.firmware, fields.custom_mode)
        if mode != self.mode:
            self.mode, self.target = mode, None
        self.confirmed_target = self.target
        self.armed = bool(fields.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.in_failsafe = fields.system_status in (
            mavlink.MAV_STATE_CRITICAL,
            mavlink.MAV_STATE_EMERGENCY,
        )

    def _read_time(self, fields: Any) -> None:
        if self._advance_clock(fields.time_boot_ms) and fields.time_unix_usec and self.has_fix:
            self.boot_unix_us = fields.time_unix_usec - fields.time_boot_ms * 1000

    def _read_status(self, fields: Any) -> None:
        enabled = fields.onboard_control_sensors_enabled
        unhealthy = enabled & ~fields.onboard_control_sensors_health
        self.fence_on = bool(enabled & mavlink.MAV_SYS_STATUS_GEOFENCE)
        self.rc_seen = bool(enabled & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
        self.rc_lost = bool(unhealthy & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
        self.compass_fitted = bool(enabled & mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG)
        self.airspeed_sensor_in_use = bool(enabled & _AIRSPEED_SENSOR)
        self.prearm_ok = not unhealthy & mavlink.MAV_SYS_STATUS_PREARM_CHECK
        self.fence_breached = bool(unhealthy & mavlink.MAV_SYS_STATUS_GEOFENCE)
        self.battery_volts = fields.voltage_battery % _NOT_MEASURED_MV / 1000
        self.highest_volts = max(self.battery_volts, self.highest_volts if self.armed else 0.0)
        self.battery_percent = fields.battery_remaining if fields.battery_remaining >= 0 else None

    def _read_gps(self, fields: Any, receiver: int = 1) -> None:
        boot_s, has_fix = self.boot_s or 0.0, fields.fix_type >= 3
        if has_fix:
            self._fix_boot_s[receiver] = boot_s
        elif self._fix_boot_s.pop(receiver, None) is not None:
            self.failed_gps = receiver
        if has_fix and receiver == self.failed_gps:
            self.failed_gps = None
        fixed = [n for n, at_s in self._fix_boot_s.items() if boot_s < at_s + _GPS_STALE_S]
        if receiver != min(fixed, default=receiver):
            return
        self.gps_fix, self.satellites = fields.fix_type, fields.satellites_visible
        self.gps = None
        if has_fix and is_place(fields.lat, fields.lon) and fields.cog != _NO_GPS_COURSE:
            place_m = complex(*self.frame.to_local(fields.lat / 1e7, fields.lon / 1e7))
            velocity_mps = cmath.rect(fields.vel / 100, from_compass_rad(fields.cog / 100))
            self.gps = GpsFix(
                boot_s, fields.time_usec / 1e6, receiver, place_m, fields.alt / 1000, velocity_mps
            )

    def _read_second_gps(self, fields: Any) -> None:
        self._read_gps(fields, receiver=2)

    def _read_ekf(self, fields: Any) -> None:
        wanted = _EKF_NEEDS | mavlink.EKF_CONST_POS_MODE
        self.ekf_ok = fields.flags & wanted == _EKF_NEEDS

    def _read_wind(self, fields: Any) -> None:
        if math.isfinite(fields.direction) and 0 <= fields.speed < 100:
            from_rad = from_compass_rad(fields.direction)
            self.wind_mps = (-fields.speed * math.cos(from_rad), -fields.speed * math.sin(from_rad))

    def _read_home(self, fields: Any) -> None:
        if is_place(fields.latitude, fields.longitude):
            self.home_deg = (fields.latitude / 1e7, fields.longitude / 1e7)
            self.home_m = self.frame.to_local(*self.home_deg)
            self._note_home(fields.altitude / 1000)

    def _read_version(self, fields: Any) -> None:
        major, minor, patch, _ = fields.flight_sw_version.to_bytes(4, "big")
        self.version = (major, minor, patch)
        self.build = text_of(bytes(fields.flight_custom_version)) or None

    def _read_target(self, fields: Any) -> None:
        if is_place(fields.lat_int, fields.lon_int) and math.isfinite(fields.alt):
            place_m = self.frame.to_local(fields.lat_int / 1e7, fields.lon_int / 1e7)
            self.target = Target(fields.time_boot_ms / 1000, *place_m, fields.alt)

    def _read_rc(self, fields: Any) -> None:
        self.rc_boot_s = fields.time_boot_ms / 1000
        self.rc_us = tuple(fields[1 : 1 + _RC_CHANNELS])

    def _read_airspeed(self, fields: Any) -> None:
        if math.isfinite(fields.airspeed):
            self.airspeed_mps = fields.airspeed

    def _read_vtol_state(self, fields: Any) -> None:
        self.on_rotors = fields.vtol_state not in _ON_WINGS

    def _read_text(self, fields: Any) -> None:
        if fields.severity <= mavlink.MAV_SEVERITY_WARNING:
            self.last_warning = text_of(fields.text)


def is_place(lat_e7: Any, lon_e7: Any) -> Any:
    """Whether this is a real place, and not the 0, 0 sent before a fix. Works on arrays too."""
    on_earth = (lat_e7 >= -90e7) & (lat_e7 <= 90e7) & (lon_e7 >= -180e7) & (lon_e7 <= 180e7)
    return on_earth & ((lat_e7 != 0) | (lon_e7 != 0))


READERS = {
    "GLOBAL_POSITION_INT": VehicleState._read_position,
    "HEARTBEAT": VehicleState._read_heartbeat,
    "SYSTEM_TIME": VehicleState._read_time,
    "SYS_STATUS": VehicleState._read_status,
    "GPS_RAW_INT": VehicleState._read_gps,
    "GPS2_RAW": VehicleState._read_second_gps,
    "EKF_STATUS_REPORT": VehicleState._read_ekf,
    "WIND": VehicleState._read_wind,
    "HOME_POSITION": VehicleState._read_home,
    "AUTOPILOT_VERSION": VehicleState._read_version,
    "POSITION_TARGET_GLOBAL_INT": VehicleState._read_target,
    "RC_CHANNELS": VehicleState._read_rc,
    "VFR_HUD": VehicleState._read_airspeed,
    "EXTENDED_SYS_STATE": VehicleState._read_vtol_state,
    "STATUSTEXT": VehicleState._read_text,
}
