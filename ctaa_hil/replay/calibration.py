"""Fits an aircraft's response to a log. docs/calibration.md gives the method."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import true_per_indicated
from autopilot_bridge.logs.model import Array, Track
from autopilot_bridge.logs.read import read_log
from ctaa_hil.estimation.turning import STEP_S
from ctaa_hil.guidance.following import followed_series
from ctaa_hil.mission.formats.aircraft_file import AIRCRAFT_VERSION, AircraftFile
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.turn_record import TooLittle, TurnRecord, turn_record
from ctaa_hil.run.folder import log_of

_SPAN, _SETTLING, _ROLL = (round(each_s / STEP_S) for each_s in (2.0, 5.0, 4.0))  # in steps
_BLOCK, _HELD_BACK_EVERY, _FOLDS = round(15.0 / STEP_S), 3, 8
_LEAST_FLIGHT_S, _LEAST_ROLLS = 60.0, 6
_ROLL_SHARE = 0.3  # a roll changes the turn by at least this share of the mission's greatest
_LEAST_FIT = 0.8
_MOST_LAG_SIGMA_S, _MOST_SIGMA_SHARE = 0.2, 0.15
_WORTH_A_LIMIT = 0.7  # a limit on the roll rate must leave less than this share of the error
_NO_LIMIT_RPS = 1e3


class Unknowns(NamedTuple):
    """The figures that the fit solves for."""

    lag_s: float
    gain: float
    offset_rad: float  # of bank, to the left
    roll_rps: float


_GUESS = Unknowns(0.5, 1.0, 0.0, _NO_LIMIT_RPS)
_LOWEST, _HIGHEST = Unknowns(0.0, 0.2, -0.3, 0.02), Unknowns(10.0, 2.0, 0.3, _NO_LIMIT_RPS)


def calibrate_from(path: Path, mission: Mission) -> AircraftFile:
    """Measures the mission's first aircraft from a log or a run folder. Raises TooLittle."""
    tracks = read_log(log_of(path)).tracks
    sysid, kind = mission.vehicles[0].sysid, mission.flyable.firmware.name
    if not tracks:
        raise TooLittle("no vehicle in it has a GPS fix")
    own = [each for each in tracks if each.kind == kind]
    if not own:
        raise BadInput(f"{path}: it is a {tracks[0].kind}'s log. Name a mission for that airframe.")
    if len({each.sysid for each in own}) > 1:
        own = [each for each in own if each.sysid == sysid]
    if not own:
        raise BadInput(f"{path}: it has several aircraft, and none has sysid {sysid}. Use --as.")
    lacks = []
    for track in sorted(own, key=lambda each: -float(each.samples["speed_mps"].sum())):
        try:
            return _calibrate(track, mission, str(path))
        except TooLittle as lack:
            lacks.append(lack)
    raise lacks[0]


class _Fitter:
    """Compares the turn that some figures predict with the turn flown, over spans of 2 s."""

    def __init__(self, record: TurnRecord) -> None:
        self._record = record
        unknown = np.append(0, np.cumsum(np.isnan(record.commands)))
        starts = np.arange(_SETTLING, len(record.commands) - _SPAN)
        self.starts = starts[unknown[starts + _SPAN] == unknown[starts - _SETTLING]]
        self.flown_rps = self._rates_over_spans(record.heading_rad)

    def errors_rps(self, figures: Unknowns) -> Array:
        record = self._record
        values = followed_series(record.commands, figures.lag_s, figures.roll_rps, STEP_S)
        turns_rps = np.nan_to_num(record.turns_rps(values + figures.offset_rad, figures.gain))
        predicted_rad = np.append(0.0, np.cumsum(turns_rps) * STEP_S)
        return np.asarray(self._rates_over_spans(predicted_rad) - self.flown_rps)

    def fit(self, guess: Unknowns, free: int, chosen: Array) -> tuple[Unknowns, float]:
        """Fits the first `free` figures to the chosen spans. Returns them all, and the error."""
        found = least_squares(
            lambda values: self.errors_rps(Unknowns(*values, *guess[free:]))[chosen],
            guess[:free],
            bounds=(_LOWEST[:free], _HIGHEST[:free]),
        )
        return Unknowns(*found.x.tolist(), *guess[free:]), float(found.cost)

    def count_rolls(self, least_rps: float) -> int:
        asked_rps = self._record.turns_rps(self._record.commands)
        ends = self.starts + _SPAN
        changes_rps = asked_rps[ends] - asked_rps[ends - _ROLL]
        # Each way is counted by itself, since in a weave one roll runs straight into the next.
        ways = (ends[changes_rps > least_rps], ends[changes_rps < -least_rps])
        return sum(int((np.diff(each, prepend=-_ROLL) > _SPAN / 2).sum()) for each in ways)

    def _rates_over_spans(self, angles_rad: Array) -> Array:
        turned_rad = angles_rad[self.starts + _SPAN] - angles_rad[self.starts]
        return np.asarray(turned_rad / (_SPAN * STEP_S))


def _calibrate(track: Track, mission: Mission, source: str) -> AircraftFile:
    record = turn_record(track, mission.flyable, mission.airframe.speed_mps)
    fitter = _Fitter(record)
    flight_s = len(fitter.starts) * STEP_S
    rolls = fitter.count_rolls(_ROLL_SHARE * mission.airframe.max_turn_rate_rps)
    if flight_s < _LEAST_FLIGHT_S or rolls < _LEAST_ROLLS:
        raise TooLittle(
            f"it has {rolls} changes of turn in {flight_s:.0f} s of steered flight, "
            f"and needs {_LEAST_ROLLS} in at least {_LEAST_FLIGHT_S:.0f} s"
        )
    blocks, place = np.divmod(np.arange(len(fitter.starts)), _BLOCK)
    is_apart = place < _BLOCK - _SPAN  # so that no span reaches into the next block
    is_held_back = is_apart & (blocks % _HELD_BACK_EVERY == 1)
    is_fitted = is_apart & ~is_held_back
    figures, free = _best_figures(fitter, record, is_fitted)
    sigmas = _sigmas(fitter, figures, free, is_fitted, blocks)
    sigmas = sigmas._replace(lag_s=math.hypot(sigmas.lag_s, record.timing_s))
    errors_rps, flown_rps = fitter.errors_rps(figures)[is_held_back], fitter.flown_rps[is_held_back]
    fit = 1 - float(np.mean(errors_rps**2) / max(np.var(flown_rps), 1e-9))
    _require_sure(figures, sigmas, fit)
    held_back = {
        "duration_s": round(is_held_back.sum() * STEP_S),
        "fit": round(fit, 3),
        "error_dps": round(math.degrees(np.sqrt(np.mean(errors_rps**2))), 2),
    }
    thinness = true_per_indicated(record.altitude_msl_m) if record.banks else 1.0
    found = {
        "version": AIRCRAFT_VERSION,
        "kind": track.kind,
        "measured_from": "".join(filter(str.isprintable, source))[-4096:],
        "speed_mps": round(record.set_speed_mps or record.true_speed_mps / thinness, 2),
        "altitude_msl_m": round(record.altitude_msl_m),
        "largest_turn_dps": round(math.degrees(np.percentile(np.abs(fitter.flown_rps), 98)), 1),
        "true_airspeed_mps": _estimate(record.true_speed_mps, record.true_speed_sigma_mps, 2),
        "turn_lag_s": _estimate(figures.lag_s, sigmas.lag_s, 2),
        "held_back": held_back,
    }
    if record.banks:
        found["turn_gain"] = _estimate(figures.gain, sigmas.gain, 3)
        found["roll_trim_deg"] = _in_degrees(-figures.offset_rad, sigmas.offset_rad)
    if free == len(figures):
        found["roll_rate_dps"] = _in_degrees(figures.roll_rps, sigmas.roll_rps)
    return AircraftFile.model_validate(found)


def _best_figures(fitter: _Fitter, record: TurnRecord, chosen: Array) -> tuple[Unknowns, int]:
    """Returns the figures, and how many of them were fitted. A copter has only a lag."""
    if not record.banks:
        return fitter.fit(_GUESS, 1, chosen)[0], 1
    plain, plain_error = fitter.fit(_GUESS, 3, chosen)
    # A limit that is never reached gives the fit nothing to go by, so it starts from ones that are.
    banks_rad = followed_series(record.commands, plain.lag_s, _NO_LIMIT_RPS, STEP_S)
    fastest_rps = float(np.nanpercentile(np.abs(np.diff(banks_rad)), 98)) / STEP_S
    guesses = (
        plain._replace(lag_s=plain.lag_s / 2, roll_rps=max(share * fastest_rps, _LOWEST.roll_rps))
        for share in (0.5, 0.8)
    )
    limited, error = min((fitter.fit(each, 4, chosen) for each in guesses), key=lambda fit: fit[1])
    return (limited, 4) if error < _WORTH_A_LIMIT * plain_error else (plain, 3)


def _sigmas(fitter: _Fitter, best: Unknowns, free: int, chosen: Array, blocks: Array) -> Unknowns:
    """Standard errors by the jackknife: how far each figure moves as each block is left out."""
    folds = np.unique(blocks[chosen], return_inverse=True)[1] % _FOLDS
    refits = []
    for fold in np.unique(folds):
        kept = chosen.copy()
        kept[chosen] = folds != fold
        refits.append(fitter.fit(best, free, kept)[0])
    return Unknowns(*np.sqrt((len(refits) - 1) * np.var(refits, axis=0)).tolist())


def _require_sure(figures: Unknowns, sigmas: Unknowns, fit: float) -> None:
    if fit < _LEAST_FIT:
        raise TooLittle(
            f"the best figures explain only {max(fit, 0):.0%} of the turning that was held back. "
            "Gusts, or a stick that was moved, can do that"
        )
    if sigmas.lag_s > _MOST_LAG_SIGMA_S + _MOST_SIGMA_SHARE * figures.lag_s:
        raise TooLittle(f"it leaves the lag in doubt: {figures.lag_s:.1f} +- {sigmas.lag_s:.1f} s")
    if sigmas.gain > _MOST_SIGMA_SHARE * figures.gain:
        raise TooLittle(f"it leaves the gain in doubt: {figures.gain:.2f} +- {sigmas.gain:.2f}")


def _in_degrees(value_rad: float, sigma_rad: float) -> dict[str, float]:
    return _estimate(math.degrees(value_rad), math.degrees(sigma_rad), 1)


def _estimate(value: float, sigma: float, digits: int) -> dict[str, float]:
    """The uncertainty is rounded up, so that it is never written as none."""
    scale = 10**digits
    return {"value": round(value, digits) + 0.0, "sigma": max(math.ceil(sigma * scale), 1) / scale}
