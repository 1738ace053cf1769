"""One aircraft, with all that lasts from one run of a sortie to the next."""

import math
from collections.abc import Callable

from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes import identify
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.steering.take_off import TakeOff
from ctaa_hil.flight.supervisor import Supervisor
from ctaa_hil.flight.watching.battery import BatteryBudget
from ctaa_hil.flight.watching.consent import Consent
from ctaa_hil.flight.watching.instruments import Instruments


class Aircraft:
    """It is made after the pre-flight checks, which read what kind of aircraft it is."""

    def __init__(self, vehicle: Vehicle, first: Assignment) -> None:
        mission = first.mission
        self.vehicle = vehicle
        self.airframe = identify(vehicle.profile)[1] or mission.flyable
        self.driver = self.airframe.driver(vehicle, mission.envelope(first.n))
        self.has_pilot = first.has_pilot
        self.supervisor = Supervisor()
        self.consent = Consent(vehicle, mission.safety.engage_channel if self.has_pilot else None)
        self.instruments = Instruments(self.driver, self.airframe)
        self.battery = BatteryBudget(vehicle)
        self.take_off: TakeOff | None = None  # while we fly one
        self.has_loop_stalled: Callable[[], bool] = lambda: False  # the flight sets this
        self.engaged_at_s = -math.inf
        self.mode_changed_at_s = -math.inf  # when a change of mode last took it from us
        self.left_in_guided = False  # a hand-back did not get through

    @property
    def height_m(self) -> float:
        position = self.vehicle.state.position
        return position.height_m if position else 0.0
