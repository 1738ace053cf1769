"""What the rest of the code may ask about an airframe."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from autopilot_bridge.drivers.base import Driver, Envelope
from autopilot_bridge.firmware import Firmware, SitlModel
from autopilot_bridge.messages import mavlink
from ctaa_hil.checklist import Check
from ctaa_hil.guidance.lineup import LineUp


class TurnLimit(NamedTuple):
    sideways_mps2: float
    need: str  # what the mission's turn would take, in words


class Airframe:
    """How it moves. That is enough for a study on the unicycle."""

    turn_lag_s: float
    hovers: bool  # it then holds its speed over the ground, and otherwise through the air
    channels: tuple[str, ...] = ("bank", "heading")
    # For exported routes.
    mav_type: int = mavlink.MAV_TYPE_QUADROTOR
    takeoff_pitch_deg = 0

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(math.inf, "")


class FlyableAirframe(Airframe, ABC):
    """One that an autopilot flies."""

    firmware: Firmware
    sitl_model: SitlModel
    driver: type[Driver]
    lineup: type[LineUp]
    engage_above_m: float  # unless the mission sets a floor
    flying_above_mps: float
    hold_reach_radii: float  # how far its hold mode strays, in turn radii
    parameters: str  # those to read. A bar joins the names that one has had
    rc_failsafe_parameter: str
    fence_actions: tuple[int, ...]  # those that leave GUIDED

    @abstractmethod
    def check_limits(
        self, known: dict[str, float], envelope: Envelope, in_team: bool
    ) -> Iterator[Check]:
        """Whether an autopilot with the `known` parameters can fly the envelope."""

    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        """What the manual asks of this airframe's owner."""
        return {}
