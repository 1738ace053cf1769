"""What the rest of the code may ask about an airframe."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from autopilot_bridge.drivers.base import Driver, Envelope
from autopilot_bridge.firmware import Firmware, SitlModel
from autopilot_bridge.messages import mavlink
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.own_paths import OwnPaths
from ctaa_hil.checklist import Finding
from ctaa_hil.guidance.lineup import LineUp


class TurnLimit(NamedTuple):
    sideways_mps2: float
    need: str  # what the mission's turn would take, in words


class Cruise(NamedTuple):
    speed_mps: float
    max_turn_rate_dps: float  # the tightest that it can fly on any course
    max_bank_deg: float | None = None


@dataclass(frozen=True)
class MissionNeeds:
    """What a mission asks of one aircraft."""

    sysid: int
    envelope: Envelope
    floor_m: float  # minus infinity unless the mission sets one
    ceiling_m: float  # infinite unless the mission sets one
    # An aircraft that leaves these heights comes too near a teammate's.
    own_heights_m: tuple[float, float]
    takes_off: bool
    wind_mps: float  # with its gusts

    @property
    def in_team(self) -> bool:
        return self.own_heights_m != (-math.inf, math.inf)

    @property
    def has_teammate_below(self) -> bool:
        return math.isfinite(self.own_heights_m[0])


# None where it does not apply. It raises Unknown for what could not be read.
SetupCheck = Callable[[AircraftProfile, MissionNeeds], Finding | None]


class Airframe:
    """How it moves. That is enough for a study on the unicycle."""

    turn_lag_s: float
    roll_time_s = 0.0
    hovers: bool  # it then holds its speed over the ground, and otherwise through the air
    channels: tuple[str, ...] = ("bank", "heading")
    # For exported routes.
    mav_type: int = mavlink.MAV_TYPE_QUADROTOR
    takeoff_command: int = mavlink.MAV_CMD_NAV_TAKEOFF
    takeoff_pitch_deg = 0

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(math.inf, "")


class FlyableAirframe(Airframe, ABC):
    """One that an autopilot flies. A subclass can also fly its parent's missions."""

    firmware: Firmware
    sitl_model: SitlModel
    driver: type[Driver]
    lineup: type[LineUp]
    engage_above_m: float  # unless the mission sets a floor
    flying_above_mps: float
    height_margin_m: float  # how far it strays from its height
    usual_height_m: float
    team_gap_m: float  # between teammates' heights
    locates_in_flight = False  # with no compass, its EKF finds a position once it moves
    # The parameters that are read. A rehearsal takes the first group from the real aircraft.
    limit_parameters: str
    hardware_parameters: str
    checks: Mapping[str, SetupCheck]

    def is_this(self, aircraft: AircraftProfile) -> bool:
        return aircraft.status.firmware == self.firmware.name

    @abstractmethod
    def why_unsupported(self, aircraft: AircraftProfile) -> str:
        """What it is, if it is a variant that has not been flown."""

    @abstractmethod
    def fence_actions(self, aircraft: AircraftProfile) -> dict[int, bool]:
        """Each FENCE_ACTION that does something, and whether it leaves GUIDED."""

    @abstractmethod
    def own_paths(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> OwnPaths:
        """Raises Unknown."""

    @abstractmethod
    def cruises(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> list[Cruise]:
        """Those that `new` may choose from, the best first. With none, the wind is too strong."""

    @abstractmethod
    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        """What the manual asks of this airframe's owner."""

    def max_bank_rad(self, aircraft: AircraftProfile, speed_mps: float) -> float:
        """What its own parameters allow."""
        return math.inf
