"""What a log shows of an aircraft's turning: each command, and the turn that it flew."""

import math
from dataclasses import dataclass

import numpy as np

from autopilot_bridge.atmosphere import true_per_indicated
from autopilot_bridge.geodesy import wrap_rad
from autopilot_bridge.logs.model import Array, Series, Track
from autopilot_bridge.state import Position
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.estimation.air import AirEstimator, AirFit
from ctaa_hil.estimation.turning import TurnEstimator
from ctaa_hil.replay.response import held, is_in_mode, sent_banks_rad

MAX_FLIGHT_S = 7200.0
_MAX_GAP_S = 1.0
_STEP_S, _MAX_CLIMB_SHARE = 0.1, 0.15  # of the speed. In a steeper climb or dive it is not steady
# In any other mode, the bank that ArduPlane reports as its aim is not what it steers by.
_BANKING_MODES = (
    *("FLY_BY_WIRE_A", "FLY_BY_WIRE_B", "CRUISE", "CIRCLE"),
    *("AUTO", "RTL", "LOITER", "GUIDED"),
)


class TooLittle(Exception):
    """A log cannot show how its aircraft turns. The argument says what it lacks."""


@dataclass(frozen=True)
class TurnRecord:
    """What the estimators of a flight make of a whole log."""

    turns: TurnEstimator
    timing_s: float  # how far off the time of a command may be
    largest_turn_rps: float
    altitude_msl_m: float
    set_speed_mps: float | None  # the speed that it was holding, as a mission gives it
    true_speed_mps: float
    true_speed_sigma_mps: float


def turn_record(track: Track, airframe: FlyableAirframe, mission_mps: float) -> TurnRecord:
    """Raises TooLittle. A log with our setpoints is taken to have been flown at `mission_mps`."""
    flown = _flight_of(track, airframe)
    boot_s = np.array([at.boot_s for at in flown])
    commands, timing_s = (_copter_turns if airframe.hovers else _plane_banks)(track, boot_s)
    known_s = track.samples["boot_s"]
    commands[np.isnan(held(Series(known_s, known_s), boot_s, _MAX_GAP_S))] = np.nan
    steered = [
        at
        for at, command in zip(flown, commands, strict=True)
        if math.isfinite(command) and abs(at.climb_mps) < _MAX_CLIMB_SHARE * at.speed_mps
    ]
    if len(steered) < 2:
        raise TooLittle(_what_commands_are(airframe))
    altitude_m = float(np.median([at.altitude_msl_m for at in steered]))
    turns, winds_mps, set_mps = TurnEstimator(not airframe.hovers), [0j] * len(flown), None
    if airframe.hovers:  # it holds whatever speed it is sent
        true_mps, sigma_mps = float(np.median([at.speed_mps for at in steered])), 0.0
    else:
        winds_mps, fit, sensed_mps = _air(track, flown, steered)
        set_mps = sensed_mps or (None if timing_s else mission_mps)
        true_mps = fit.scale * (sensed_mps or 1.0) * true_per_indicated(altitude_m)
        sigma_mps = fit.sigma * true_mps
    for at, command, wind_mps in zip(flown, commands.tolist(), winds_mps, strict=True):
        turns.update(at, command, wind_mps)
    largest_rps = float(np.percentile([abs(at.turn_rate_rps) for at in steered], 98))
    return TurnRecord(turns, timing_s, largest_rps, altitude_m, set_mps, true_mps, sigma_mps)


def _flight_of(track: Track, airframe: FlyableAirframe) -> list[Position]:
    """Its motion in the air, ten times a second. The turn rate is a mean over 2 s."""
    samples = track.samples
    samples = samples[
        (samples["speed_mps"] > airframe.flying_above_mps / 2)
        & (samples["height_m"] > airframe.engage_above_m / 2)
    ]
    if len(samples) < 2:
        raise TooLittle("it never flies")
    known_s = samples["boot_s"]
    boot_s = np.arange(known_s[0], min(known_s[-1], known_s[0] + MAX_FLIGHT_S), _STEP_S)

    def at(values: Array, later_s: float = 0.0) -> Array:
        return np.interp(boot_s + later_s, known_s, values)

    courses_rad, heights_m = np.unwrap(samples["course_rad"]), samples["height_m"]
    columns = (
        *(at(heights_m), at(samples["altitude_msl_m"]), at(courses_rad), at(samples["speed_mps"])),
        at(heights_m, 0.5) - at(heights_m, -0.5),
        (at(courses_rad, 1.0) - at(courses_rad, -1.0)) / 2,
    )
    rows = np.column_stack((boot_s, *columns)).tolist()
    return [Position(time_s, 0.0, 0.0, *others) for time_s, *others in rows]


def _what_commands_are(airframe: FlyableAirframe) -> str:
    if airframe.hovers:
        return "it has no velocity setpoints in GUIDED, which only the companion's own log holds"
    return "it has no commanded bank in flight (NAV_CONTROLLER_OUTPUT, or ATT in a DataFlash log)"


def _plane_banks(track: Track, boot_s: Array) -> tuple[Array, float]:
    """Our bank setpoints if it has any. Otherwise the autopilot's own aim, which is timed worse."""
    if np.isfinite(banks_rad := sent_banks_rad(track, boot_s)).any():
        return banks_rad, 0.0
    own = track.series.get("own_bank_rad")
    if own is None or len(own.boot_s) < 2:
        return np.full(len(boot_s), np.nan), 0.0
    is_known = is_in_mode(track, boot_s, _BANKING_MODES) & np.isfinite(
        held(own, boot_s, _MAX_GAP_S)
    )
    period_s = max(float(np.median(np.diff(own.boot_s))), _STEP_S)
    return np.where(is_known, np.interp(boot_s, *own), np.nan), period_s / math.sqrt(12)


def _copter_turns(track: Track, boot_s: Array) -> tuple[Array, float]:
    if (sent := track.series.get("velocity_rad")) is None:
        return np.full(len(boot_s), np.nan), 0.0
    course_rad = held(sent, boot_s, _MAX_GAP_S)
    rates_rps = wrap_rad(np.diff(course_rad, prepend=np.nan)) / _STEP_S
    return np.where(is_in_mode(track, boot_s), rates_rps, np.nan), 0.0


def _air(
    track: Track, flown: list[Position], steered: list[Position]
) -> tuple[list[complex], AirFit, float | None]:
    """The wind at each position, the surest fit, and the mean airspeed if a sensor was in use."""
    boot_s = np.array([at.boot_s for at in flown])
    sensed_mps = np.full(len(boot_s), np.nan)
    if sensed := track.series.get("sensed_airspeed_mps"):
        sensed_mps = held(sensed, boot_s)
    is_sensed, is_steered = (
        (sensed_mps > 1).mean() > 0.5,
        np.isin(boot_s, [at.boot_s for at in steered]),
    )
    air, winds_mps, fits = AirEstimator(), [], []
    for at, reading_mps, counts in zip(flown, sensed_mps.tolist(), is_steered, strict=True):
        if counts and (reading_mps > 1 or not is_sensed):
            air.update(at, reading_mps if is_sensed else None, None, is_flying=True)
            fits += [air.fit] if air.fit else []
        winds_mps.append(air.wind_mps)
    if not fits:
        raise TooLittle("its wind is in doubt. That needs over half a circle, in a wind that holds")
    known_mps = [fits[0].wind_mps if each is None else each for each in winds_mps]
    if is_sensed:
        surest = min(fits, key=lambda each: each.sigma)
        return known_mps, surest, float(np.nanmean(sensed_mps[is_steered]))
    # With no sensor the speed wanders, and its mean is wanted.
    return known_mps, fits[-1]._replace(scale=float(np.median([each.scale for each in fits]))), None
