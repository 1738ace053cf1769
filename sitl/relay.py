"""The radio between one simulated vehicle and its clients: a small router that can misbehave."""

import math
import random
import socket

from autopilot_bridge.atmosphere import GUST_SIGMAS
from autopilot_bridge.codec import Packet, Parser
from sitl.faults import Fault, FaultyPipe, fault_command, fault_settings
from sitl.ground_station import GroundStation
from sitl.injector import Injector
from sitl.plan import FleetPlan, SimulatedVehicle
from sitl.weather import Gusts, wind_of


class Relay:
    """Routes packets between one simulated vehicle and its clients, and applies its faults."""

    def __init__(self, setup: SimulatedVehicle, plan: FleetPlan) -> None:
        self.setup, self.injector = setup, Injector(setup.sysid)
        self.ground_station: GroundStation | None = None
        self.makes_gusts = True  # unless the physics has turbulence of its own
        self._start_text = plan.start_text
        chance = random.Random(f"{plan.seed}/{setup.sysid}")
        self._up, self._down = FaultyPipe(chance), FaultyPipe(chance)
        self._gusts = Gusts(random.Random(f"{plan.seed}/gusts"))
        self._clients: dict[socket.socket, Parser] = {}
        self._listener: socket.socket | None = None
        self._started_at_s = math.inf
        self._active: list[Fault] = []

    @property
    def sockets(self) -> list[socket.socket]:
        return [*self._clients, *([self._listener] if self._listener else [])]

    def attach(self) -> socket.socket:
        """Returns a socket for a client in this process.

        It is one of a socket pair, which delivers at once, as lock-step needs.
        """
        ours, theirs = socket.socketpair()
        self._admit(ours)
        return theirs

    def listen(self, port: int = 0) -> str:
        self._listener = self._listener or socket.create_server(("127.0.0.1", port))
        self._listener.setblocking(False)
        return f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"

    def begin_run(self, setup: SimulatedVehicle) -> None:
        """Prepares for a sortie's next run: sets its wind, and times its faults from its start."""
        for name in ("SIM_WIND_SPD", "SIM_WIND_DIR"):
            self.injector.set_parameter({name: setup.parameters[name]}, "the wind")
        self._active = [each for each in self._active if each.kind != "wind"]
        self.setup, self._started_at_s = setup, math.inf

    def uplink(self, now_s: float) -> bytes:
        """Returns the bytes from the clients that reach the vehicle now.

        It also accepts new clients, starts and ends faults, and draws gusts.
        """
        self._accept()
        self._switch_faults(now_s - self._started_at_s)
        if self.makes_gusts:
            self._blow(now_s)
        for client in list(self._clients):
            for packet in self._read(client):
                self._watch_for_start(packet, now_s)
                self._up.put(packet.frame, now_s, self._active)
                self._send(packet.frame, skip=client)
                if self.ground_station:
                    self.ground_station.hear(packet)
        for frame in self.ground_station.frames_due(now_s) if self.ground_station else ():
            self._send(frame)
        return self._up.take(now_s)

    def downlink(self, frames: list[bytes], now_s: float) -> None:
        for frame in frames:
            self._down.put(frame, now_s, self._active)
        if arrived := self._down.take(now_s):
            self._send(arrived)

    def close(self) -> None:
        for open_socket in self.sockets:
            open_socket.close()
        self._clients, self._listener = {}, None

    def _admit(self, client: socket.socket) -> None:
        client.setblocking(False)
        self._clients[client] = Parser()

    def _accept(self) -> None:
        if self._listener is None:
            return
        try:
            client, _ = self._listener.accept()
        except OSError:
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._admit(client)

    def _read(self, client: socket.socket) -> list[Packet]:
        try:
            data = client.recv(65536)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if data:
            return self._clients[client].feed(data)
        del self._clients[client]
        client.close()
        return []

    def _send(self, data: bytes, skip: socket.socket | None = None) -> None:
        for client in self._clients:
            if client is not skip:
                try:
                    client.send(data)
                except OSError:  # a slow client loses packets; a dead one goes at the next read
                    continue

    def _watch_for_start(self, packet: Packet, now_s: float) -> None:
        if packet.name == "STATUSTEXT" and self._start_text and self._start_text in packet.payload:
            self._started_at_s = min(self._started_at_s, now_s)

    def _switch_faults(self, mission_s: float) -> None:
        setup = self.setup
        active = [fault for fault in setup.faults if fault.is_active(mission_s)]
        ended = [(fault, False) for fault in self._active if fault not in active]
        begun = [(fault, True) for fault in active if fault not in self._active]
        self._active = active
        for fault, on in ended + begun:
            purpose = f"the {fault.kind} fault"
            for spellings in fault_settings(fault, on, setup.parameters):
                self.injector.set_parameter(spellings, purpose)
            if on and (command := fault_command(fault, setup.model.firmware.name)):
                self.injector.command(command, purpose)

    def _blow(self, now_s: float) -> None:
        setup, mean = self.setup, self.setup.parameters
        for fault in (each for each in self._active if each.kind == "wind"):
            mean = {"SIM_WIND_SPD": fault.speed_mps, "SIM_WIND_DIR": fault.from_deg}
        rms_mps = setup.gust_mps / GUST_SIGMAS
        settings = self._gusts.draw_settings(now_s, wind_of(mean), rms_mps, setup.gust_lasts_s)
        for name, value in settings.items():
            self.injector.set_parameter({name: value}, "a gust")
