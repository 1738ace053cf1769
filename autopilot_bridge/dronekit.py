"""Borrows the link of a DroneKit Vehicle. The user's script still owns the Vehicle."""

import socket
from contextlib import suppress
from typing import Any

from autopilot_bridge.transports import SocketTransport


def is_dronekit_vehicle(candidate: object) -> bool:
    return hasattr(candidate, "add_message_listener") and hasattr(candidate, "message_factory")


class DroneKitTransport(SocketTransport):
    def __init__(self, vehicle: Any) -> None:
        super().__init__("the DroneKit vehicle")
        self._vehicle, self.heartbeats_as = vehicle, vehicle.message_factory.srcSystem
        self._inlet: socket.socket | None = None

    def open(self) -> None:
        # DroneKit calls us from its own thread. A socket pair lets that wake our loop.
        self._inlet, self._socket = socket.socketpair()
        self._inlet.setblocking(False)
        super().open()
        self._vehicle.add_message_listener("*", self._pass_on)

    def write(self, frame: bytes) -> None:
        self._vehicle.message_factory.file.write(frame)

    def close(self) -> None:
        if self._inlet:
            self._vehicle.remove_message_listener("*", self._pass_on)
            self._inlet.close()
            self._inlet = None
        super().close()

    def _pass_on(self, vehicle: Any, name: str, message: Any) -> None:
        if inlet := self._inlet:
            with suppress(OSError):  # full or closed: DroneKit's thread must not wait for us
                inlet.send(message.get_msgbuf())
