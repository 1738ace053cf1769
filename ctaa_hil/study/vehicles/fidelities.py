"""The vehicles that a study can fly, and what each of them leaves out of a mission."""

from typing import Literal

from ctaa_hil.launch.simulators import Backend
from ctaa_hil.mission.differences import differing_keys
from ctaa_hil.mission.model import AirframeSpec, GuidanceSpec, Mission, Sitl, Wind
from ctaa_hil.study.vehicles.point_mass import PointMass
from ctaa_hil.study.vehicles.twin import Twin
from ctaa_hil.study.vehicles.unicycle import PaperVehicle

Fidelity = Literal["unicycle", "twin", "builtin", "ardupilot"]

POINT_MASSES: dict[str, type[PointMass]] = {"unicycle": PaperVehicle, "twin": Twin}


def backend_of(fidelity: Fidelity) -> Backend:
    """The simulator for a fidelity that is not a point mass."""
    return "ardupilot" if fidelity == "ardupilot" else "builtin"


def ignored_settings(mission: Mission, fidelity: Fidelity) -> list[str]:
    """The keys that the mission sets, and that change nothing at this fidelity."""
    if fidelity not in POINT_MASSES:
        return []
    needed = mission.airframe.model_dump(include={"kind", "speed_mps", "max_turn_rate_dps"})
    defaults = {"airframe": AirframeSpec(**needed), "guidance": GuidanceSpec(), "sitl": Sitl()}
    keys = differing_keys([mission, mission.model_copy(update=defaults | {"wind": Wind()})])
    ignored = POINT_MASSES[fidelity].ignored_keys
    if fidelity == "twin" and mission.airframe.measured:  # which stands for its parameters
        keys = [key for key in keys if not key.startswith("sitl")]
    return [each for each in ignored if any(key.startswith(each) for key in keys)]
