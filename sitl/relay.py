"""The radio between one simulated vehicle and its clients: a small router that can misbehave."""

import math
import random
import socket

from autopilot_bridge.codec import Encoder, Packet, Parser
from sitl.faults import LINK_FAULTS, Fault, FaultyPipe, Message, switch_messages
from sitl.plan import FleetPlan, SimulatedVehicle

_INJECTOR = (254, 190)  # the system and component that faults come from


class Relay:
    def __init__(self, setup: SimulatedVehicle, plan: FleetPlan) -> None:
        self.setup = setup
        self._start_text = plan.start_text
        chance = random.Random(f"{plan.seed}/{setup.sysid}")
        self._up, self._down = FaultyPipe(chance), FaultyPipe(chance)
        self._encoder = Encoder(*_INJECTOR)
        self._clients: dict[socket.socket, Parser] = {}
        self._listener: socket.socket | None = None
        self._started_at_s = math.inf
        self._active: list[Fault] = []
        self._injected = b""

    @property
    def sockets(self) -> list[socket.socket]:
        return [*self._clients, *([self._listener] if self._listener else [])]

    def attach(self) -> socket.socket:
        """A client in this process. A socket pair delivers at once, which lock-step needs."""
        ours, theirs = socket.socketpair()
        self._admit(ours)
        return theirs

    def listen(self, port: int = 0) -> str:
        self._listener = self._listener or socket.create_server(("127.0.0.1", port))
        self._listener.setblocking(False)
        return f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"

    def inject(self, message: Message) -> None:
        self._injected += self._encoder.encode(*message)

    def take_injected(self) -> bytes:
        injected, self._injected = self._injected, b""
        return injected

    def uplink(self, now_s: float) -> bytes:
        """What reaches the vehicle now."""
        self._accept()
        self._switch_faults(now_s - self._started_at_s)
        for client in list(self._clients):
            for packet in self._read(client):
                self._watch_for_start(packet, now_s)
                self._up.put(packet.frame, now_s, self._active)
                self._send(packet.frame, skip=client)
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
            if fault.kind not in LINK_FAULTS:
                for message in switch_messages(
                    fault, on, setup.sysid, setup.model.firmware.name, setup.parameters
                ):
                    self.inject(message)
