"""Everything that differs between airframes. To add one, write its module and list it here."""

from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes.base import Airframe, FlyableAirframe
from ctaa_hil.airframes.copter import Copter
from ctaa_hil.airframes.plane import Plane
from ctaa_hil.airframes.quadplane import QuadPlane
from ctaa_hil.airframes.unicycle import Unicycle

AIRFRAMES: dict[str, Airframe] = {
    "plane": Plane(),
    "copter": Copter(),
    "quadplane": QuadPlane(),
    "unicycle": Unicycle(),
}
DEFAULT_KIND = "plane"
_FLYABLE = {kind: each for kind, each in AIRFRAMES.items() if isinstance(each, FlyableAirframe)}


def airframe_running(firmware: str) -> FlyableAirframe | None:
    """Returns the first airframe that runs this firmware, for a log that names nothing more."""
    return next((each for each in _FLYABLE.values() if each.firmware.name == firmware), None)


def identify(aircraft: AircraftProfile) -> tuple[str, FlyableAirframe | None]:
    """Looks an aircraft up in AIRFRAMES, and returns its kind and its airframe.

    The last match wins, since a later entry (quadplane) refines an earlier one (plane). With no
    match, the result is the firmware's name and None.
    """
    found = ((kind, each) for kind, each in reversed(_FLYABLE.items()) if each.is_this(aircraft))
    return next(found, (aircraft.status.firmware, None))
