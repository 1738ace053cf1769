"""The vehicles of one `fly` command: connected, simulated, or some of each."""

import threading
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from autopilot_bridge.dronekit import DroneKitTransport, is_dronekit_vehicle
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from ctaa_hil.launch.connections import Connections, connect_to, connect_to_fleet
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.simulators import ardupilot_binary, fleet_for, in_weather_of, plan_for
from ctaa_hil.launch.sitl_parameters import carried_note, carried_parameters
from ctaa_hil.launch.teammates import Teammates, wait_for_elevation
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.record import CONNECTED
from sitl.fleet import Fleet


class Vehicles:
    """Connects to the real vehicles of one command, and starts the simulated ones.

    The constructor refuses whatever can be refused early, before a folder or a process exists.
    """

    connections: Connections  # set by `connect` or `start`

    def __init__(self, request: FlyRequest, mission: Mission) -> None:
        self._request, self._mission = request, mission
        self._transports = [
            DroneKitTransport(each) if is_dronekit_vehicle(each) else transport_for(str(each))
            for each in request.connect
        ]
        self._key = load_key(request.key_file) if request.connect else None
        self.simulates = not request.connect or bool(request.simulated_names)
        if self.simulates:
            carried_parameters(mission)
        self._binary = ardupilot_binary(mission, request.backend) if self.simulates else None
        self.backend = CONNECTED
        self.where = ", ".join(transport.name for transport in self._transports)
        self.notes: tuple[str, ...] = ()
        self.fleet: Fleet | None = None
        self._teammates: Teammates | None = None

    @property
    def warnings(self) -> list[str]:
        failure = self._teammates and self._teammates.failure
        return [f"the simulated teammates stopped: {failure}"] if failure else []

    def begin_run(self, mission: Mission) -> None:
        """Gives the simulated vehicles this run's wind and faults."""
        for each in mission.vehicles:
            if self.fleet and (relay := self.fleet.relays.get(each.sysid)):
                relay.begin_run(in_weather_of(mission, each, relay.setup))

    def connect(self, stack: ExitStack) -> None:
        """Opens the links to the real vehicles."""
        self.connections = connect_to(self._mission, self._transports, self._key)
        stack.callback(self.connections.hub.close)

    def start(self, stack: ExitStack, logs_folder: Path, stop: threading.Event) -> None:
        """Starts the simulated vehicles, if there are any."""
        mission, request = self._mission, self._request
        if not self.simulates:
            return
        if request.connect:
            mission = wait_for_elevation(mission, self.connections, stop)
        plan = plan_for(mission, request.speedup, logs_folder if request.dataflash else None)
        fleet = self.fleet = stack.enter_context(fleet_for(plan, self._binary))
        self.notes = carried_note(mission, fleet.lacking_names)
        self.notes += (mission.elevation_note,) if mission.elevation_note else ()
        if request.connect:
            self._teammates = Teammates(mission, self.connections, fleet)
            self.connections = replace(self.connections, wait=self._teammates.wait)
            self.where += f", with simulated teammates on {fleet.description}"
        else:
            self.connections = connect_to_fleet(mission, fleet)
            stack.callback(self.connections.hub.close)
            self.backend, self.where = fleet.backend, fleet.description
