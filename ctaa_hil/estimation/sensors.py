"""All of one aircraft's cross-checks, fed from one place."""

from typing import NamedTuple

from autopilot_bridge.state import GpsFix, Position
from ctaa_hil.estimation.air import AirEstimator
from ctaa_hil.estimation.height import HeightEstimator
from ctaa_hil.estimation.place import PlaceCheck


class SecondSources(NamedTuple):
    """The newest of what else the aircraft has reported. None is not reported."""

    gps: GpsFix | None
    airspeed_mps: float | None  # indicated, from a sensor that is in use
    wind_mps: complex | None
    is_on_ground: bool  # and disarmed
    is_on_wings: bool
    is_height_by_gps: bool = False  # so that GPS is no second source for it


class SensorChecks:
    def __init__(self, hovers: bool) -> None:
        self.height, self.place = HeightEstimator(), PlaceCheck()
        self.air = None if hovers else AirEstimator()
        self.speed_mps = 0.0  # that it should hold: a plane's airspeed, or a copter's ground speed

    def set_temperature(self, warmer_k: float | None) -> None:
        """Above the standard atmosphere's. None is not known."""
        self.height.warmer_k = warmer_k
        if self.air:
            self.air.warmer_k = warmer_k

    def update(self, at: Position, other: SecondSources) -> None:
        if self.air:
            self.air.update(at, other.airspeed_mps, other.wind_mps, other.is_on_wings)
        self.speed_mps = self.air.indicated_mps if self.air else at.speed_mps
        gps = None if other.is_height_by_gps else other.gps
        self.height.update(at, gps, other.is_on_ground, self.speed_mps)
        self.place.update(at, other.gps, other.is_on_ground)
