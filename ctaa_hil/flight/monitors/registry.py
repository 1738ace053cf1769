"""Every monitor, and all that they have found about one aircraft."""

from typing import TYPE_CHECKING

from autopilot_bridge.state import Position
from ctaa_hil.flight.monitors import airspace, command, link, marks, sensors, setup, team
from ctaa_hil.flight.monitors.base import AfterSetpoint, BeforeSetpoint, Monitor
from ctaa_hil.run.events import Faults

if TYPE_CHECKING:
    from ctaa_hil.flight.controller import AircraftController

# Of two faults that come at once, the first is given as the cause. So one that would explain
# another, as a doubtful sensor does, comes before it.
MONITORS: list[type[Monitor]] = [
    link.LinkMonitor,
    link.HealthMonitor,
    sensors.SensorMonitor,
    sensors.AirspeedMonitor,
    airspace.AirspaceMonitor,
    setup.SetupMonitor,
    command.CommandMonitor,
    command.TargetMonitor,
    team.SoftwareMonitor,
    team.SeparationMonitor,
    link.GroundStationMonitor,
    sensors.EquipmentMonitor,
    sensors.ResponseMonitor,
    marks.ValidityMonitor,
    setup.FitMonitor,
]


class Monitors:
    def __init__(self, flown: "AircraftController") -> None:
        self._found = {kind(flown): Faults() for kind in MONITORS}
        self._all_found = Faults()
        self._before = [each for each in self._found if isinstance(each, BeforeSetpoint)]
        self._after = [each for each in self._found if isinstance(each, AfterSetpoint)]
        (self.target,) = (each for each in self._found if isinstance(each, command.TargetMonitor))

    def engage(self) -> None:
        for monitor in self._found:
            monitor.engage()

    def prepare(self) -> None:
        for monitor in self._before:
            monitor.prepare()

    def check_before_setpoint(self) -> Faults:
        """If nothing has changed, it returns the very same object as the last check did."""
        for monitor in self._before:
            if (found := monitor.check()) != self._found[monitor]:
                self._found[monitor] = found
                self._gather()
        return self._all_found

    def check_after_setpoint(self, at: Position) -> Faults:
        for monitor in self._after:
            self._found[monitor] = monitor.check(at)
        self._gather()
        return self._all_found

    def _gather(self) -> None:
        self._all_found = dict(each for found in self._found.values() for each in found.items())
