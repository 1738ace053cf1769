"""The two kinds of monitor. Either returns all that it finds now, and acts on nothing."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from autopilot_bridge.state import Position
from ctaa_hil.run.events import Faults

if TYPE_CHECKING:
    from ctaa_hil.flight.controller import AircraftController


class Monitor:
    """Watches one aircraft for one run."""

    def __init__(self, flown: "AircraftController") -> None:
        self.flown, self.aircraft, self.vehicle = flown, flown.aircraft, flown.vehicle
        self.mission, self.surroundings = flown.assignment.mission, flown.surroundings
        self.instruments = flown.aircraft.instruments
        self.begin()
        self.engage()

    def begin(self) -> None:
        """Sets up what lasts for the run."""

    def engage(self) -> None:
        """Sets up what starts afresh each time that the aircraft is given to us."""


class BeforeSetpoint(Monitor, ABC):
    """It is asked at each pass of the loop, and the setpoint waits for it. So it must be quick."""

    def prepare(self) -> None:
        """Does any slow work for the next check, at the end of a pass."""

    @abstractmethod
    def check(self) -> Faults: ...


class AfterSetpoint(Monitor, ABC):
    """It is asked at each new position, except in a take-off. Its finding stands till the next."""

    @abstractmethod
    def check(self, at: Position) -> Faults: ...
