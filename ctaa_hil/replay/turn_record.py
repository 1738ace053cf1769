"""What a log shows of an aircraft's turning: each command, and the turn that it flew."""

import math
from dataclasses import dataclass

import numpy as np

from autopilot_bridge.geodesy import GRAVITY_MPS2, true_per_indicated, wrap_rad
from autopilot_bridge.logs.model import Array, Series, Track
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.estimation.air import MAX_CLIMB_SHARE, AirFit, fit_air
from ctaa_hil.estimation.turning import STEP_S
from ctaa_hil.replay.response import held, is_in_mode

MAX_FLIGHT_S = 7200.0
_MAX_GAP_S = 1.0
_AIR_SAMPLE_STEPS = 5
# In any other mode, the bank that ArduPlane reports as its aim is not what it steers by.
_BANKING_MODES = (
    *("FLY_BY_WIRE_A", "FLY_BY_WIRE_B", "CRUISE", "CIRCLE"),
    *("AUTO", "RTL", "LOITER", "GUIDED"),
)


class TooLittle(Exception):
    """A log cannot show how its aircraft turns. The argument says what it lacks."""


@dataclass(frozen=True)
class TurnRecord:
    """Each array has a value every STEP_S."""

    commands: Array  # a plane's bank, or a copter's turn rate. NaN where it is not known
    heading_rad: Array  # of the velocity through the air (a copter's: over the ground), unwrapped
    speeds_mps: Array  # the size of that velocity
    banks: bool
    timing_s: float  # how far off the time of a command may be
    altitude_msl_m: float
    set_speed_mps: float | None  # the speed that it was holding, as a mission gives it
    true_speed_mps: float
    true_speed_sigma_mps: float

    def turns_rps(self, values: Array, gain: float = 1.0) -> Array:
        """The turn rates that commands amount to."""
        return gain * GRAVITY_MPS2 * np.tan(values) / self.speeds_mps if self.banks else values


def turn_record(track: Track, airframe: FlyableAirframe, mission_mps: float) -> TurnRecord:
    """Raises TooLittle. A log with our setpoints is taken to have been flown at `mission_mps`."""
    samples = track.samples
    samples = samples[
        (samples["speed_mps"] > airframe.flying_above_mps / 2)
        & (samples["height_m"] > airframe.engage_above_m / 2)
    ]
    if len(samples) < 2:
        raise TooLittle("it never flies")
    known_s = samples["boot_s"]
    boot_s = np.arange(known_s[0], min(known_s[-1], known_s[0] + MAX_FLIGHT_S), STEP_S)
    course_rad, speeds_mps, heights_m, altitudes_m = (
        np.interp(boot_s, known_s, values)
        for values in (
            np.unwrap(samples["course_rad"]),
            *(samples[name] for name in ("speed_mps", "height_m", "altitude_msl_m")),
        )
    )
    commands, timing_s = (_copter_turns if airframe.hovers else _plane_banks)(track, boot_s)
    climbs_mps = np.diff(heights_m, prepend=heights_m[0]) / STEP_S
    is_heard = np.isfinite(held(Series(known_s, known_s), boot_s, _MAX_GAP_S))
    commands[~is_heard] = np.nan
    is_level = np.isfinite(commands) & (np.abs(climbs_mps) < MAX_CLIMB_SHARE * speeds_mps)
    if is_level.sum() < 2:
        raise TooLittle(_what_commands_are(airframe))
    velocities_mps = speeds_mps * np.exp(1j * course_rad)
    altitude_m = float(np.median(altitudes_m[is_level]))
    set_mps = None if timing_s else mission_mps
    if airframe.hovers:
        true_mps, sigma_mps = float(np.median(speeds_mps[is_level])), 0.0
        set_mps = None  # it holds whatever speed it is sent
    else:
        air = _air(track, boot_s[is_level], velocities_mps[is_level], altitude_m)
        velocities_mps = velocities_mps - air.wind_mps
        true_mps = float(np.median(np.abs(velocities_mps[is_level])))
        sigma_mps = air.doubt * true_mps
        if air.sensor_share:
            set_mps = true_mps / air.sensor_share / true_per_indicated(altitude_m)
    return TurnRecord(
        commands,
        np.unwrap(np.angle(velocities_mps)),
        np.maximum(np.abs(velocities_mps), 1.0),
        not airframe.hovers,
        timing_s,
        altitude_m,
        set_mps,
        true_mps,
        sigma_mps,
    )


def _what_commands_are(airframe: FlyableAirframe) -> str:
    if airframe.hovers:
        return "it has no velocity setpoints in GUIDED, which only the companion's own log holds"
    return "it has no commanded bank in flight (NAV_CONTROLLER_OUTPUT, or ATT in a DataFlash log)"


def _plane_banks(track: Track, boot_s: Array) -> tuple[Array, float]:
    """Our bank setpoints if it has any. Otherwise the autopilot's own aim, which is timed worse."""
    if sent := track.series.get("bank_rad"):
        banks_rad = np.where(is_in_mode(track, boot_s), held(sent, boot_s, _MAX_GAP_S), np.nan)
        if np.isfinite(banks_rad).any():
            return banks_rad, 0.0
    own = track.series.get("own_bank_rad")
    if own is None or len(own.boot_s) < 2:
        return np.full(len(boot_s), np.nan), 0.0
    is_known = is_in_mode(track, boot_s, _BANKING_MODES) & np.isfinite(
        held(own, boot_s, _MAX_GAP_S)
    )
    period_s = max(float(np.median(np.diff(own.boot_s))), STEP_S)
    return np.where(is_known, np.interp(boot_s, *own), np.nan), period_s / math.sqrt(12)


def _copter_turns(track: Track, boot_s: Array) -> tuple[Array, float]:
    if (sent := track.series.get("velocity_rad")) is None:
        return np.full(len(boot_s), np.nan), 0.0
    course_rad = held(sent, boot_s, _MAX_GAP_S)
    rates_rps = wrap_rad(np.diff(course_rad, prepend=np.nan)) / STEP_S
    return np.where(is_in_mode(track, boot_s), rates_rps, np.nan), 0.0


def _air(track: Track, boot_s: Array, velocities_mps: Array, altitude_m: float) -> AirFit:
    """The wind, taken as steady through the whole log, and the airspeed sensor's error."""
    sensed_mps = np.full(len(boot_s), np.nan)
    if sensed := track.series.get("sensed_airspeed_mps"):
        sensed_mps = held(sensed, boot_s) * true_per_indicated(altitude_m)
    is_sensed = bool((sensed_mps > 1).mean() > 0.5)
    columns = (
        velocities_mps.real,
        velocities_mps.imag,
        sensed_mps if is_sensed else boot_s * 0 + 1,
    )
    rows = np.column_stack((boot_s, *columns))[::_AIR_SAMPLE_STEPS]
    rows = rows[rows[:, 3] >= 1]
    if len(rows) < 2 or (air := fit_air(rows, is_sensed)) is None:
        raise TooLittle("it does not turn through two thirds of a circle, to show the wind")
    return air
