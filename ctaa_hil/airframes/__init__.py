"""Everything that differs between airframes. To add one, write its module and list it here."""

from ctaa_hil.airframes.base import Airframe, FlyableAirframe
from ctaa_hil.airframes.copter import Copter
from ctaa_hil.airframes.plane import Plane
from ctaa_hil.airframes.unicycle import Unicycle

AIRFRAMES: dict[str, Airframe] = {
    "plane": Plane(),
    "copter": Copter(),
    "unicycle": Unicycle(),
}


def airframe_running(firmware: str) -> FlyableAirframe | None:
    """The first that runs this firmware, which is all that a log says."""
    flyable = (each for each in AIRFRAMES.values() if isinstance(each, FlyableAirframe))
    return next((each for each in flyable if each.firmware.name == firmware), None)
