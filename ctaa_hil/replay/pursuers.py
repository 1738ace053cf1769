"""Builds the emulator for each of a mission's threats. To add a behaviour, list it here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil.mission.model import Mission, Threat
from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import ThreatMotion
from sitl.pursuers.patrol import Patrol
from sitl.pursuers.pursuit import Pursuit
from sitl.pursuers.sentry import Sentry
from sitl.pursuers.track import TrackFollower


class Variation(NamedTuple):
    """The values of one threat that may differ between trials, one row a trial."""

    range_m: Array
    shift_m: Array
    speed_mps: Array
    phase: Array


def nominal(threat: Threat, trials: int = 1) -> Variation:
    speed_mps = threat.zone.speed_mps if threat.speed_mps is None else threat.speed_mps
    values = (threat.zone.range_m, speed_mps, threat.phase or 0.0)
    ranges_m, speeds_mps, phases = (np.full(trials, each) for each in values)
    return Variation(ranges_m, np.zeros((trials, 2)), speeds_mps, phases)


def _patrol(threat: Threat, varied: Variation) -> Patrol:
    return Patrol(np.array(threat.path), varied.speed_mps, varied.shift_m, varied.phase)


def _pursuit(threat: Threat, varied: Variation) -> Pursuit:
    heading_rad = from_compass_rad(threat.heading_deg or 0.0)
    start_m = np.array(threat.start) + varied.shift_m
    return Pursuit(start_m, heading_rad, varied.speed_mps, threat.zone.turn_radius_m)


def _sentry(threat: Threat, varied: Variation) -> Sentry:
    zone = threat.zone
    return Sentry(_patrol(threat, varied), zone.speed_mps, zone.turn_radius_m, varied.range_m)


def _track(threat: Threat, varied: Variation) -> TrackFollower:
    rows = np.array(threat.track)
    return TrackFollower(rows[:, 0], rows[:, 1:], varied.shift_m)


BEHAVIOURS: dict[str, Callable[[Threat, Variation], ThreatMotion]] = {
    "patrol": _patrol,
    "pursuit": _pursuit,
    "sentry": _sentry,
    "track": _track,
}


def emulator(threat: Threat, varied: Variation) -> ThreatMotion:
    if threat.behaviour not in BEHAVIOURS:
        raise BadInput(
            f"Threat {threat.name} comes from an ADS-B feed, and there is none here. "
            "Give it a scripted behaviour, or use `fly --connect`."
        )
    return BEHAVIOURS[threat.behaviour](threat, varied)


def scripted_motions(mission: Mission) -> list[ThreatMotion | None]:
    """The motion of each of the mission's threats, or None where only a feed can place it."""
    return [
        emulator(threat, nominal(threat)) if threat.behaviour in BEHAVIOURS else None
        for threat in mission.threats
    ]
