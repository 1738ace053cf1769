"""All of one aircraft's cross-checks, fed from one place."""

from typing import NamedTuple

from autopilot_bridge.state import GpsFix, Position
from ctaa_hil.estimation.air import AirCheck
from ctaa_hil.estimation.height import HeightCheck
from ctaa_hil.estimation.place import PlaceCheck


class SecondSources(NamedTuple):
    """The newest of what else the aircraft has reported. None is not reported."""

    gps: GpsFix | None
    airspeed_mps: float | None  # indicated, from a sensor that is in use
    wind_mps: complex | None
    is_on_ground: bool  # and disarmed
    is_on_wings: bool


class SensorChecks:
    def __init__(self, hovers: bool) -> None:
        self.height, self.place = HeightCheck(), PlaceCheck()
        self.air = None if hovers else AirCheck()
        self.speed_mps = 0.0  # that it should hold: a plane's airspeed, or a copter's ground speed

    def update(self, at: Position, other: SecondSources) -> None:
        self.height.update(at, other.gps, other.is_on_ground)
        self.place.update(at, other.gps, other.is_on_ground)
        if self.air:
            self.air.update(at, other.airspeed_mps, other.wind_mps, other.is_on_wings)
        self.speed_mps = self.air.indicated_mps if self.air else at.speed_mps
