"""The messages that the built-in vehicle sends about itself."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from autopilot_bridge.firmware import mode_number
from autopilot_bridge.geodesy import clamp, compass_deg, from_compass_rad, wrap_rad
from autopilot_bridge.messages import mavlink

if TYPE_CHECKING:
    from sitl.builtin.autopilot import Autopilot

TICK_MS = 100
Fields = dict[str, Any]
_EKF_HEALTHY, _EKF_NO_POSITION = 0x33F, 0xA7
_DRAIN_MAH_PER_S = 3.3


def _heartbeat(pilot: Autopilot) -> Fields:
    body = pilot.body
    status = mavlink.MAV_STATE_ACTIVE if body.height_m > 0 else mavlink.MAV_STATE_STANDBY
    return {
        "type": body.mav_type,
        "autopilot": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,  # the dialect of its modes and commands
        "base_mode": 1 | (mavlink.MAV_MODE_FLAG_SAFETY_ARMED if body.armed else 0),
        "custom_mode": mode_number(pilot.setup.model.firmware.name, body.mode),
        "system_status": mavlink.MAV_STATE_CRITICAL if pilot.is_in_failsafe else status,
        "mavlink_version": 3,
    }


def _place(pilot: Autopilot, offset_m: complex = 0j, rise_m: float = 0.0) -> Fields:
    """Where the vehicle believes it is, moved by these offsets."""
    place_m = pilot.body.place_m + offset_m
    lat_deg, lon_deg = pilot.frame.to_global(place_m.real, place_m.imag)
    return {
        "lat": round(lat_deg * 1e7),
        "lon": round(lon_deg * 1e7),
        "alt": round((pilot.home_msl_m + pilot.body.height_m + rise_m) * 1000),
    }


def _truth(pilot: Autopilot) -> Fields:
    place = _place(pilot, -pilot.sensors.place_error_m, -pilot.sensors.height_error_m)
    velocity = {"vn": pilot.body.velocity_mps.imag, "ve": pilot.body.velocity_mps.real}
    return velocity | {"lat_int": place["lat"], "lon_int": place["lon"], "alt": place["alt"] / 1000}


def _position(pilot: Autopilot) -> Fields:
    body = pilot.body
    return (_place(pilot) if pilot.has_origin else {}) | {
        "time_boot_ms": pilot.boot_ms,
        "relative_alt": round(body.height_m * 1000),
        "vx": round(body.velocity_mps.imag * 100),
        "vy": round(body.velocity_mps.real * 100),
        "vz": round(-body.climb_mps * 100),
        "hdg": round(compass_deg(body.heading_rad) * 100) % 36000,
    }


def _gps(pilot: Autopilot, receiver: int = 1) -> Fields:
    fields, sensors = {"time_usec": pilot.boot_ms * 1000, "fix_type": 1}, pilot.sensors
    if not pilot.receiver_has_fix(receiver):
        return fields
    rise_m = pilot.parameters["SIM_GPS2_ALT_OFS"] * (receiver == 2) - sensors.height_error_m
    fields |= _place(pilot, sensors.gps_error_m - sensors.place_error_m, rise_m)
    speed_mps, course_rad = cmath.polar(pilot.body.velocity_mps)
    fields |= {"vel": round(speed_mps * 100), "cog": round(compass_deg(course_rad) * 100) % 36000}
    return fields | {"fix_type": 3, "satellites_visible": 10}


def _status(pilot: Autopilot) -> Fields:
    settings = pilot.parameters
    # Each sensor: whether it is enabled, and whether it is healthy.
    sensors = {
        mavlink.MAV_SYS_STATUS_PREARM_CHECK: (True, pilot.is_ready),
        mavlink.MAV_SYS_STATUS_GEOFENCE: (pilot.fence.is_on, not pilot.fence.is_breached),
        mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER: (True, not settings["SIM_RC_FAIL"]),
        mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG: (settings["COMPASS_ENABLE"], True),
        mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE: (settings.get("ARSPD_USE"), True),
    }
    used = _DRAIN_MAH_PER_S * pilot.boot_ms / 1000 / max(pilot.parameters["BATT_CAPACITY"], 1)
    return {
        "onboard_control_sensors_present": sum(sensors),
        "onboard_control_sensors_enabled": sum(bit for bit, (on, _) in sensors.items() if on),
        "onboard_control_sensors_health": sum(bit for bit, (_, well) in sensors.items() if well),
        "voltage_battery": round(1000 * min(max(settings["SIM_BATT_VOLTAGE"], 0), 65)),
        "battery_remaining": max(0, round(100 * (1 - used))),
    }


def _attitude(pilot: Autopilot) -> Fields:
    yaw_rad = wrap_rad(from_compass_rad(0.0) - pilot.body.heading_rad)
    return {"time_boot_ms": pilot.boot_ms, "roll": -pilot.body.bank_rad, "yaw": yaw_rad}


def _outputs(pilot: Autopilot) -> Fields:
    """The aileron, which is on the first output, moves with the error of bank."""
    error_rad = pilot.body.wanted_bank_rad() - pilot.body.bank_rad
    return {"servo1_raw": round(1500 - 400 * clamp(error_rad, 1.0))}


def _target(pilot: Autopilot) -> Fields:
    if pilot.body.target_m is None or not pilot.has_origin:
        return {}
    place_m, height_m = pilot.body.target_m
    lat_deg, lon_deg = pilot.frame.to_global(place_m.real, place_m.imag)
    return {
        "time_boot_ms": pilot.boot_ms,
        "lat_int": round(lat_deg * 1e7),
        "lon_int": round(lon_deg * 1e7),
        "alt": pilot.home_msl_m + height_m,
    }


def _wind(pilot: Autopilot) -> Fields:
    speed_mps, from_rad = cmath.polar(-pilot.body.wind_mps)
    return {"direction": compass_deg(from_rad), "speed": speed_mps}


BUILDERS: dict[str, Callable[[Autopilot], Fields]] = {
    "HEARTBEAT": _heartbeat,
    "SYS_STATUS": _status,
    "GPS_RAW_INT": _gps,
    "GPS2_RAW": lambda pilot: _gps(pilot, 2) if pilot.parameters["GPS2_TYPE"] else {},
    "SIM_STATE": _truth,
    "EKF_STATUS_REPORT": lambda pilot: {
        "flags": _EKF_HEALTHY if pilot.has_ekf_position else _EKF_NO_POSITION
    },
    "SYSTEM_TIME": lambda pilot: {
        "time_boot_ms": pilot.boot_ms,
        "time_unix_usec": pilot.unix_ms * 1000 if pilot.has_origin else 0,
    },
    "WIND": _wind,
    "VFR_HUD": lambda pilot: {"airspeed": pilot.sensors.airspeed_mps(pilot.body)},
    "EXTENDED_SYS_STATE": lambda pilot: {"vtol_state": pilot.body.vtol_state},
    "RC_CHANNELS": lambda pilot: (
        {"time_boot_ms": pilot.boot_ms, "chancount": 8}
        | {f"chan{n}_raw": pulse_us for n, pulse_us in enumerate(pilot.rc_us, start=1)}
    ),
    "POSITION_TARGET_GLOBAL_INT": _target,
    "ATTITUDE": _attitude,
    "NAV_CONTROLLER_OUTPUT": lambda pilot: {
        "nav_roll": -math.degrees(pilot.body.wanted_bank_rad())
    },
    "SERVO_OUTPUT_RAW": _outputs,
    "GLOBAL_POSITION_INT": _position,
    "HOME_POSITION": lambda pilot: {
        "latitude": round(pilot.setup.lat_deg * 1e7),
        "longitude": round(pilot.setup.lon_deg * 1e7),
        "altitude": round(pilot.home_msl_m * 1000),
    },
    "AUTOPILOT_VERSION": lambda pilot: {"flight_sw_version": 0x040603FF},  # imitates 4.6.3
}
