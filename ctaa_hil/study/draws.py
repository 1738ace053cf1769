"""What differs between trials. A trial depends only on the seed and its index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil.mission.model import FaultSpec, Mission, Study
from ctaa_hil.pursuers.emulators import Variation, nominal
from ctaa_hil.records import Array

_LEAST_SHARE = 0.1  # a range or a speed is clipped here, so that it stays physical
_PATROLLING = ("patrol", "sentry")


@dataclass(frozen=True)
class Draws:
    """The random values for a batch of trials. Each array has one row for each trial."""

    threats: list[Variation]
    wind_speed_mps: Array
    wind_from_deg: Array
    delay_s: Array
    seeds: list[int]

    @property
    def wind_mps(self) -> Array:
        return np.asarray(-self.wind_speed_mps * np.exp(1j * from_compass_rad(self.wind_from_deg)))


def draw(mission: Mission, seed: int, trials: Sequence[int]) -> Draws:
    uniforms, normals = np.empty((len(trials), 4)), np.empty((len(trials), len(mission.threats), 4))
    phases = np.empty(normals.shape[:2])
    for row, trial in enumerate(trials):
        chance = np.random.default_rng([seed, trial])
        chance.random(out=uniforms[row])
        chance.standard_normal(out=normals[row])
        if mission.study.random_phase:  # drawn last, so that it changes no other draw
            chance.random(out=phases[row])
    study, wind, threats = mission.study, mission.wind, []
    for j, threat in enumerate(mission.threats):
        range_m, _, speed_mps, phase = nominal(threat, len(trials))
        shift_m = study.position_sigma * range_m[:, None] * normals[:, j, :2]
        range_m = range_m * np.maximum(1 + study.range_sigma * normals[:, j, 2], _LEAST_SHARE)
        if threat.behaviour in _PATROLLING:
            speed_mps = speed_mps * np.maximum(
                1 + study.speed_sigma * normals[:, j, 3], _LEAST_SHARE
            )
            phase = phases[:, j] if study.random_phase else phase
        threats.append(Variation(range_m, shift_m, speed_mps, phase))
    windy = study.max_wind_mps > 0
    return Draws(
        threats,
        study.max_wind_mps * uniforms[:, 0] if windy else np.full(len(trials), wind.speed_mps),
        360 * uniforms[:, 1] if windy else np.full(len(trials), wind.from_deg),
        study.max_delay_s * uniforms[:, 2],
        (uniforms[:, 3] * 2**53).astype(np.int64).tolist(),
    )


def unperturbed(mission: Mission) -> Mission:
    """Returns the mission with no random variation, so that every trial flies it as written."""
    study = Study(range_sigma=0, position_sigma=0, speed_sigma=0)
    return mission.model_copy(update={"study": study})


def as_mission(mission: Mission, draws: Draws) -> Mission:
    """The first trial of the draws, as a mission that can be flown like any other."""
    threats = []
    for threat, varied in zip(mission.threats, draws.threats, strict=True):
        east_m, north_m = varied.shift_m[0].tolist()
        changes: dict[str, Any] = {
            "zone": threat.zone.model_copy(update={"range_m": float(varied.range_m[0])})
        }
        if threat.path:
            changes["path"] = tuple((x + east_m, y + north_m) for x, y in threat.path)
            changes["speed_mps"] = float(varied.speed_mps[0])
            changes["phase"] = float(varied.phase[0]) or None
        if threat.start:
            changes["start"] = (threat.start[0] + east_m, threat.start[1] + north_m)
        if threat.track:
            changes["track"] = tuple((t, x + east_m, y + north_m) for t, x, y in threat.track)
        threats.append(threat.model_copy(update=changes))
    delay = (FaultSpec(kind="delay", delay_s=draws.delay_s[0]),) if draws.delay_s[0] else ()
    wind = {"speed_mps": float(draws.wind_speed_mps[0]), "from_deg": float(draws.wind_from_deg[0])}
    changes = {
        "threats": tuple(threats),
        "wind": mission.wind.model_copy(update=wind),
        "faults": mission.faults + delay,
        "seed": draws.seeds[0],
    }
    return mission.model_copy(update=changes)
