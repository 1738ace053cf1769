"""What the built-in plane and copter share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from autopilot_bridge.geodesy import from_compass_rad
from autopilot_bridge.messages import mavlink
from autopilot_bridge.response import Response
from sitl.weather import wind_of

ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
DENIED: int = mavlink.MAV_RESULT_DENIED
FAILED: int = mavlink.MAV_RESULT_FAILED
SETPOINT_LIFE_S = 3.0


class Body(ABC):
    """The motion and flight modes of one airframe, in metres east and north of home."""

    sitl_frame: str  # the ArduPilot SITL model that this body imitates
    mav_type: int
    ready_at_s: float  # when the pre-arm checks pass
    mode: str
    modes: tuple[str, ...]
    default_parameters: dict[str, float]
    rc_us: list[int]
    vtol_state: int = mavlink.MAV_VTOL_STATE_UNDEFINED
    airspeed_mps = 0.0  # true airspeed, not indicated
    true_per_indicated = 1.0
    radius_share = 1.0  # by which ArduPlane widens its circles in thin air
    pitot_gain = 1.0  # what its pitot reads, as a share of the truth
    imitated: Response | None = None  # a measured aircraft, in place of ArduPilot's simulated one
    target_m: tuple[complex, float] | None = None  # the place and height being flown to

    def __init__(self, heading_deg: float, parameters: dict[str, float]) -> None:
        self.parameters = parameters
        self.time_s = 0.0
        self.armed = False
        self.place_m = 0j  # east + j north, as are all horizontal vectors here
        self.velocity_mps = 0j
        self.wind_mps = 0j
        self.height_m = self.climb_mps = 0.0
        self.heading_rad = from_compass_rad(heading_deg)
        self.bank_rad = 0.0  # to the left
        self.commands: dict[int, Callable[[tuple[float, ...]], int]] = {}
        self.setpoints: dict[str, Callable[[Any], None]] = {}

    def step(self, step_s: float) -> None:
        self.time_s += step_s
        lag_s = max(self.parameters["SIM_WIND_TC"], step_s)
        self.wind_mps += (wind_of(self.parameters) - self.wind_mps) * step_s / lag_s
        before_mps = self.velocity_mps
        if self.armed:
            self._fly(step_s)
        self.place_m += (before_mps + self.velocity_mps) / 2 * step_s
        self.height_m = max(0.0, self.height_m + self.climb_mps * step_s)

    def wanted_bank_rad(self) -> float:
        """The bank that the autopilot aims for. Only a plane has one."""
        return 0.0

    @abstractmethod
    def enter(self, mode: str) -> None: ...

    @abstractmethod
    def fly_to(self, place_m: complex, height_m: float) -> None: ...

    @abstractmethod
    def finish_take_off(self) -> bool:
        """Ends the take-off if it has reached its height. Returns True only on that one call."""

    @abstractmethod
    def has_rc_failsafe(self) -> bool: ...

    @abstractmethod
    def returns_without_rc(self, lost_s: float) -> bool: ...

    @abstractmethod
    def _fly(self, step_s: float) -> None: ...


def unit(angle_rad: float) -> complex:
    return complex(math.cos(angle_rad), math.sin(angle_rad))


def shorten(vector: complex, limit: float) -> complex:
    return vector if abs(vector) <= limit else vector * (limit / abs(vector))
