"""Starts, feeds and stops the JSBSim process of one simulated aircraft."""

import socket
import sys
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from autopilot_bridge.errors import CannotFly
from sitl.child import Child
from sitl.jsbsim.model import JsbsimModel
from sitl.jsbsim.start import Parking
from sitl.plan import SimulatedVehicle
from sitl.weather import Weather

_LOAD_LIMIT_S = 30.0


class PhysicsProcess(Child):
    """JSBSim has a process to itself, since a model that crashes it must not end a flight."""

    def __init__(
        self, model: JsbsimModel, setup: SimulatedVehicle, folder: Path, seed: int
    ) -> None:
        self.barometer_error_m = 0.0
        self._name, self._weather = model.name, setup.weather
        model.write_to(folder)
        self._pipe, theirs = Pipe()
        with socket.socket(type=socket.SOCK_DGRAM) as port, theirs:
            port.bind(("127.0.0.1", 0))
            self.port: int = port.getsockname()[1]
            handles = (port.fileno(), theirs.fileno())
            command = [sys.executable, "-P", "-m", "sitl.jsbsim.server", *map(str, handles)]
            super().__init__(command, folder, handles)
        place = (setup.lat_deg, setup.lon_deg, setup.elevation_m, setup.heading_deg)
        with suppress(OSError):  # `wait_until_loaded` says why
            self._pipe.send((Parking(model.name, folder, *place, seed % 2**31), self._weather))

    def wait_until_loaded(self) -> None:
        if not self._pipe.poll(_LOAD_LIMIT_S):
            raise self._failure()
        self.exchange(self._weather)

    def exchange(self, weather: Weather) -> None:
        """Passes on any change of the weather, and takes in the barometer's error."""
        try:
            if weather != self._weather:
                self._pipe.send(weather)
                self._weather = weather
            while self._pipe.poll():
                self.barometer_error_m = self._pipe.recv()
        except (EOFError, OSError):
            raise self._failure() from None

    def stop(self) -> None:
        super().stop()
        self._pipe.close()

    def _failure(self) -> CannotFly:
        return CannotFly(f"JSBSim cannot fly {self._name}. It said: {self.last_words()}")
