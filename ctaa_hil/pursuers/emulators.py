"""Builds the emulator for each of a mission's threats. To add a behaviour, list it here."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import from_compass_rad
from ctaa_hil.mission.model import Mission, Threat
from ctaa_hil.pursuers.own import UsersPursuer
from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import ThreatMotion
from ctaa_hil.user_code.loading import UserCode
from sitl.pursuers.base import Pursuer, PursuerSetting
from sitl.pursuers.patrol import Patrol
from sitl.pursuers.pursuit import Pursuit
from sitl.pursuers.sentry import Sentry
from sitl.pursuers.track import TrackFollower

BEHAVIOURS: dict[str, type[Pursuer]] = {
    "patrol": Patrol,
    "pursuit": Pursuit,
    "sentry": Sentry,
    "track": TrackFollower,
}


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


def emulator(threat: Threat, varied: Variation | None = None) -> ThreatMotion:
    if threat.pursuer and threat.behaviour in BEHAVIOURS:
        code, make = own_pursuer(threat, varied)
        return code.apply(make)
    if threat.behaviour not in BEHAVIOURS:
        raise BadInput(
            f"Threat {threat.name} comes from an ADS-B feed, and there is none here. "
            "Give it a scripted behaviour, or use `fly --connect`."
        )
    return BEHAVIOURS[threat.behaviour](_setting(threat, varied or nominal(threat)))


def own_pursuer(
    threat: Threat, varied: Variation | None = None
) -> tuple[UserCode, Callable[[Any], ThreatMotion]]:
    """The user's code that moves this threat, and what makes its motion from the class."""
    assert threat.pursuer
    if threat.pursuer.code is None:
        raise BadInput(
            f"Threat {threat.name} is moved by {threat.pursuer.name}, and a mission loads no code. "
            "Name it with --pursuer FILE.py:CLASS, or remove the threat's `pursuer`."
        )
    setting = _setting(threat, varied or nominal(threat))
    return threat.pursuer.code, partial(UsersPursuer, setting=setting)


def emulators(mission: Mission) -> Sequence[ThreatMotion]:
    """Raises BadInput if any of the mission's threats cannot be emulated."""
    return [emulator(threat) for threat in mission.threats]


def _setting(threat: Threat, varied: Variation) -> PursuerSetting:
    start_m = threat.start or (threat.path or [row[1:] for row in threat.track or ()])[0]
    return PursuerSetting(
        name=threat.name,
        zone_speed_mps=threat.zone.speed_mps,
        turn_radius_m=threat.zone.turn_radius_m,
        capture_radius_m=threat.capture_radius_m,
        start_heading_rad=from_compass_rad(threat.heading_deg or 0.0),
        path_m=np.array(threat.path) if threat.path else None,
        track=np.array(threat.track) if threat.track else None,
        range_m=varied.range_m.copy(),
        speed_mps=varied.speed_mps.copy(),
        phase=varied.phase.copy(),
        shift_m=varied.shift_m.copy(),
        start_m=np.array(start_m) + varied.shift_m,
    )
