"""What to simulate, in terms that both back ends take."""

from dataclasses import dataclass, field
from pathlib import Path

from autopilot_bridge.atmosphere import GUST_SIGMAS, true_per_indicated
from autopilot_bridge.firmware import SitlModel
from autopilot_bridge.response import Response
from sitl.faults import Fault
from sitl.jsbsim.model import JsbsimModel
from sitl.weather import TRUE_PITOT_RATIO, Weather, wind_of


@dataclass(frozen=True)
class SimulatedVehicle:
    """One vehicle, and where it stands at power-on."""

    sysid: int
    model: SitlModel
    lat_deg: float
    lon_deg: float
    heading_deg: float
    parameters: dict[str, float] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()
    gust_mps: float = 0.0
    gust_lasts_s: float = 12.0
    names_to_find: tuple[str, ...] = ()  # parameters to look for, as the firmware may lack them
    elevation_m: float = 584.0  # of home, which sets the ratio of true to indicated airspeed
    # A measured aircraft for the built-in vehicle to imitate, and its share of the speed asked for.
    response: Response | None = None
    speed_share: float = 1.0
    warmer_k: float = 0.0  # than the standard atmosphere
    dynamics: JsbsimModel | None = None  # for ArduPilot, in place of its own model

    @property
    def pitot_ratio(self) -> float:
        """The air of ArduPilot's own models is always standard, so their pitot feels the day."""
        warmer_k = 0.0 if self.dynamics else self.warmer_k
        warm, standard = (true_per_indicated(self.elevation_m, each) for each in (warmer_k, 0.0))
        return TRUE_PITOT_RATIO * (warm / standard) ** 2

    @property
    def weather(self) -> Weather:
        return Weather(wind_of(self.parameters), self.gust_mps / GUST_SIGMAS, self.warmer_k)


@dataclass(frozen=True)
class FleetPlan:
    vehicles: tuple[SimulatedVehicle, ...]
    speedup: float | None = None  # None is as fast as is safe
    seed: int = 0
    start_text: bytes = b""  # the STATUSTEXT from which faults are timed
    keep_files_in: Path | None = None  # ArduPilot's console output and DataFlash logs
    signing_key: bytes | None = None
    required_names: tuple[str, ...] = ()  # the run stops if one of these parameters is missing
