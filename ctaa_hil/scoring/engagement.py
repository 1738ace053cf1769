"""The engagement between aircraft and threats. Flight, replay and study all use this one."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ctaa_hil.guidance.law import Setting
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import AIRCRAFT, FLYING, GOAL, NOBODY, OUTCOMES, SCORE, THREAT, Array
from ctaa_hil.scoring.roles import pass_roles
from ctaa_hil.scoring.step import CRITERIA, score_step
from ctaa_hil.zones.probability import RISK_MODELS


class ThreatMotion(Protocol):
    """Places one threat: an emulator, a live feed or a recording."""

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None: ...


class Engagement:
    """Put `aircraft` where they are at some time, then call `advance` with that time."""

    def __init__(self, mission: Mission, motions: Sequence[ThreatMotion], trials: int = 1) -> None:
        self.mission, self._motions = mission, motions
        self.time_s = 0.0
        self.flying = trials * len(mission.vehicles)
        self.aircraft = np.repeat(_aircraft_at_start(mission), trials, axis=0)
        self.threats = np.repeat(threat_records(mission), trials, axis=0)
        self.routes_m = np.repeat(_routes_m(mission), trials, axis=0)
        self.scores = np.zeros(self.aircraft.shape, SCORE)
        self.scores["weight"] = [vehicle.role_weight for vehicle in mission.vehicles]
        self.scores["role_of"] = range(len(mission.vehicles))
        self.scores["closest_m"] = self.scores["margin_m"] = math.inf
        self.scores["captured_by"] = NOBODY
        self._in_zone = np.zeros((*self.aircraft.shape, len(mission.threats)), dtype=bool)
        criteria = (
            mission.goal_radius_m,
            mission.airframe.turn_radius_m,
            mission.time_limit_s,
            mission.risk.threshold,
            RISK_MODELS.index(mission.risk.model),
        )
        self._criteria = np.array([criteria], CRITERIA)
        self._is_primary = np.array([vehicle.role == "primary" for vehicle in mission.vehicles])

    def advance(self, time_s: float) -> None:
        step_s, self.time_s = time_s - self.time_s, time_s
        # Pursuers react to where the aircraft were when the step began, which the scores hold.
        seen = self.scores if step_s else self.aircraft
        for j, motion in enumerate(self._motions):
            motion.move(time_s, step_s, self.threats[:, j], seen, self._in_zone[:, :, j])
        self.flying = score_step(
            time_s,
            step_s,
            self.aircraft,
            self.threats,
            self.scores,
            self._in_zone,
            self.routes_m,
            self._criteria,
        )
        if self.mission.roles == "pass_on":
            radius_m = self.mission.airframe.turn_radius_m
            pass_roles(self.aircraft, self.scores, self.routes_m, self._is_primary, radius_m)

    def primary_successes(self) -> Array:
        """For each trial, whether a primary's goal was reached, by whoever then had the role."""
        arrived = (self.scores["outcome"] == GOAL) & self._is_primary[self.scores["role_of"]]
        return np.asarray(arrived.any(axis=1))

    def set_outcome(self, n: int, outcome: int, captor: int = NOBODY) -> None:
        """Ends one aircraft's flight for a reason that the positions do not show."""
        score = self.scores[0, n]
        if score["outcome"] == FLYING:
            score["outcome"], score["captured_by"], score["in_play"] = outcome, captor, False
            self.flying -= 1

    def defer_captures(self, j: int) -> None:
        """Another process judges this threat. A plain hit still counts here, should it not."""
        self.threats["capture_radius_m"][:, j] = self.mission.threats[j].capture_radius_m / 2

    def verdict(self) -> dict[str, Any]:
        """The `success`, `metrics` and `vehicles` of a result, for a single trial."""
        mission, scores = self.mission, self.scores[0]
        metrics = team_metrics(self.scores, mission)
        vehicles = [
            {
                "name": vehicle.name,
                "sysid": vehicle.sysid,
                "outcome": OUTCOMES[score["outcome"]],
                **{key: rounded(score[key]) for key in VEHICLE_MEASURES},
                "role": vehicle.role,
                "final_role": mission.vehicles[score["role_of"]].role,
                "captured_by": threat_name(mission, score["captured_by"]),
            }
            for vehicle, score in zip(mission.vehicles, scores, strict=True)
        ]
        return {
            "success": bool((scores["outcome"] == GOAL).any()),
            "primary_success": bool(self.primary_successes()[0]),
            "metrics": {name: rounded(values[0]) for name, values in metrics.items()},
            "vehicles": vehicles,
        }


VEHICLE_MEASURES = ("time_s", "path_m", "closest_m", "in_zone_s", "peak_risk")


def team_metrics(scores: Array, mission: Mission) -> dict[str, Array]:
    return {
        "j_wez": scores["exposure_s"].sum(axis=1),
        "v_wez": scores["violation_s"].sum(axis=1),
        "m_team": mission.risk.threshold - scores["peak_risk"].max(axis=1),
    }


def rounded(value: float, digits: int = 4) -> float | None:
    """JSON has no infinity, so a measure that was never taken is null."""
    return round(float(value), digits) if math.isfinite(value) else None


def threat_name(mission: Mission, j: int) -> str | None:
    return None if j == NOBODY else mission.threats[j].name


def setting_for(mission: Mission, turns_at_once: bool = False) -> Setting:
    airframe = mission.airframe
    return Setting(
        speed_mps=airframe.speed_mps,
        max_turn_rate_rps=airframe.max_turn_rate_rps,
        turn_lag_s=0.0 if turns_at_once else airframe.lag_s,
        roll_time_s=0.0 if turns_at_once else airframe.traits.roll_time_s,
        goal_radius_m=mission.goal_radius_m,
        time_limit_s=mission.time_limit_s,
        fence_m=np.array(mission.fence),
        keep_outs_m=tuple(np.array(each.corners_m) for each in mission.keep_out),
        known_routes_m=tuple(
            np.array(threat.path) if threat.known and threat.path else None
            for threat in mission.threats
        ),
        risk_model=RISK_MODELS.index(mission.risk.model),
        max_probability=mission.guidance.max_probability,
    )


def threat_records(mission: Mission) -> Array:
    records = np.zeros((1, len(mission.threats)), THREAT)
    for record, threat in zip(records[0], mission.threats, strict=True):
        record["range_m"], record["zone_speed_mps"] = threat.zone.range_m, threat.zone.speed_mps
        record["turn_radius_m"] = threat.zone.turn_radius_m
        record["capture_radius_m"] = threat.capture_radius_m
        record["sigma_heading_rad"] = math.radians(threat.uncertainty.heading_deg)
        for key in ("position_m", "speed_mps", "range_m", "turn_radius_m"):
            record[f"sigma_{key}"] = getattr(threat.uncertainty, key)
        record["active"], record["chasing"] = True, NOBODY
    return records


def _aircraft_at_start(mission: Mission) -> Array:
    speed_mps = mission.airframe.speed_mps
    rows = [
        (
            *each.start,
            each.start_course_rad,
            speed_mps,
            0.0,
            *(*each.route, each.goal)[0],
            0.0,
            True,
        )
        for each in mission.vehicles
    ]
    return np.array([rows], AIRCRAFT)


def _routes_m(mission: Mission) -> Array:
    """Each route ends with its goal, repeated so that all have one length."""
    length = 1 + max(len(vehicle.route) for vehicle in mission.vehicles)
    return np.array(
        [[[*each.route, *[each.goal] * (length - len(each.route))] for each in mission.vehicles]]
    )
