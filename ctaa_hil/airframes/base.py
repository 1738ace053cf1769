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
    need: str  # what the mission's turn would take, worded for an error message


class Cruise(NamedTuple):
    """A speed that an aircraft could fly a mission at, and its turn limits at that speed."""

    speed_mps: float
    max_turn_rate_dps: float  # the tightest turn that can be flown on every course
    max_bank_deg: float | None = None
    because: str = ""  # why the best is not the aircraft's usual speed


@dataclass(frozen=True)
class MissionNeeds:
    """What a mission asks of one aircraft."""

    sysid: int
    envelope: Envelope
    floor_m: float  # minus infinity unless the mission sets one
    ceiling_m: float  # infinite unless the mission sets one
    # The lowest and highest that the aircraft may fly without nearing a teammate's height.
    own_heights_m: tuple[float, float]
    takes_off: bool
    wind_mps: float  # including gusts

    @property
    def in_team(self) -> bool:
        return self.own_heights_m != (-math.inf, math.inf)

    @property
    def has_teammate_below(self) -> bool:
        return math.isfinite(self.own_heights_m[0])


# A check returns None if it does not apply, and raises Unknown if it needs something unread.
SetupCheck = Callable[[AircraftProfile, MissionNeeds], Finding | None]


class Airframe:
    """How a kind of aircraft moves, which is all that a study on the unicycle needs."""

    turn_lag_s: float
    roll_time_s = 0.0
    hovers: bool  # an airframe that hovers holds a ground speed; any other holds an airspeed
    flies_on_jsbsim = False
    channels: tuple[str, ...] = ("bank", "heading")
    # For exported routes. `fence_items` is what the smallest usual board holds, such as an F405.
    fence_items = 38
    mav_type: int = mavlink.MAV_TYPE_QUADROTOR
    takeoff_command: int = mavlink.MAV_CMD_NAV_TAKEOFF
    takeoff_pitch_deg = 0

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(math.inf, "")


class FlyableAirframe(Airframe, ABC):
    """An airframe that an autopilot flies. A subclass can also fly its parent's missions."""

    firmware: Firmware
    sitl_model: SitlModel
    driver: type[Driver]
    lineup: type[LineUp]
    # Takes the wind and the elevation too. Raises Unknown if a parameter could not be read.
    own_paths: Callable[[AircraftProfile, Envelope, float, float], OwnPaths]
    stock_lag_s: float  # of ArduPilot's own simulated aircraft, as `calibrate` measures it
    least_lag_s: float  # that the guard allows for, however brisk the aircraft has proved
    sluggish_lag_s: float  # what the guard assumes until the lag has been measured
    engage_above_m: float  # the least height for taking control, unless the mission sets another
    flying_above_mps: float
    height_margin_m: float  # how far the aircraft strays from its set height
    usual_height_m: float
    team_gap_m: float  # between teammates' heights
    locates_in_flight = False  # with no compass, the EKF finds a position once the aircraft moves
    # The names of the parameters to read. A rehearsal copies `limit_parameters` from the real
    # aircraft to the simulator.
    limit_parameters: str
    hardware_parameters: str
    checks: Mapping[str, SetupCheck]

    @property
    def headroom_m(self) -> float:
        """The room to keep under a ceiling, for what rough air adds to that straying."""
        return 4 * self.height_margin_m

    def is_this(self, aircraft: AircraftProfile) -> bool:
        return aircraft.status.firmware == self.firmware.name

    @abstractmethod
    def why_unsupported(self, aircraft: AircraftProfile) -> str:
        """Names the variant, if it is one that has never been flown. Empty otherwise."""

    @abstractmethod
    def fence_actions(self, aircraft: AircraftProfile) -> dict[int, bool]:
        """Maps each value of FENCE_ACTION that does something to whether it leaves GUIDED."""

    @abstractmethod
    def cruises(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> list[Cruise]:
        """Returns the cruises that the `new` command may choose from, the best first.

        An empty list means that the wind is too strong.
        """

    @abstractmethod
    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        """The parameter values that the manual tells this airframe's owner to set."""

    def stick_speed_mps(self, aircraft: AircraftProfile, cruise_mps: float) -> float:
        """How much the throttle stick, where it now is, would add to the speed of the hold."""
        return 0.0

    def max_bank_rad(self, aircraft: AircraftProfile, speed_mps: float) -> float:
        """The steepest bank that the aircraft's parameters allow at this speed."""
        return math.inf
