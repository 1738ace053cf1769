"""How each kind of aircraft is launched and steered. To add one, write a Driver and list it."""

from autopilot_bridge.airframes.base import Driver
from autopilot_bridge.airframes.copter import CopterDriver
from autopilot_bridge.airframes.plane import PlaneDriver

DRIVERS: dict[str, type[Driver]] = {"plane": PlaneDriver, "copter": CopterDriver}
