"""Our end of one SITL's first serial port, and its clock as read from there."""

import socket
import time

from autopilot_bridge.codec import Parser
from autopilot_bridge.messages import text_of
from autopilot_bridge.state import REBOOT_STEP_S
from sitl.ardupilot.process import SitlProcess

_TIMED_MESSAGES = ("GLOBAL_POSITION_INT", "ATTITUDE", "SYSTEM_TIME")
_STUCK_AFTER_S = 3.0  # of wall time


class Instance:
    """One running SITL: its process, our connection to it, and its simulated time."""

    process: SitlProcess

    def __init__(self) -> None:
        # The listener stays open, because a SITL that reboots connects again.
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self.time_s = 0.0  # counts on through a reboot
        self.has_spoken = False
        self.parameters: dict[str, float] = {}  # those that it has reported, as it does a change
        self._connection: socket.socket | None = None
        self._parser = Parser()
        self._boot_s = 0.0
        self._running_since_s = time.monotonic()

    def fileno(self) -> int:
        return (self._connection or self._listener).fileno()

    @property
    def is_stuck(self) -> bool:
        waited_s = time.monotonic() - self._running_since_s
        return not self.process.is_paused and waited_s > _STUCK_AFTER_S

    def resume(self) -> None:
        if self.process.is_paused:
            self._running_since_s = time.monotonic()
        self.process.resume()  # even if we did not pause it: the kernel may have

    def read(self) -> list[bytes]:
        """Returns the frames that are waiting, and pauses the process if its clock has moved."""
        if self._connection is None:
            self._connection, _ = self._listener.accept()
            self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._connection.setblocking(False)
            self.process.pause_whenever_it_writes(self._connection)
            return []
        try:
            data = self._connection.recv(1 << 20)
        except OSError:
            data = b""
        if not data:
            self._connection.close()
            self._connection = None
        packets = self._parser.feed(data)
        for packet in packets:
            if packet.name in _TIMED_MESSAGES:
                self._note_time(packet.fields().time_boot_ms / 1000)
            elif packet.name == "PARAM_VALUE":
                self.parameters[text_of(packet.fields().param_id)] = packet.fields().param_value
        return [packet.frame for packet in packets]

    def write(self, data: bytes) -> None:
        if data and self._connection:
            try:
                self._connection.send(data)
            except OSError:  # a full or closed port loses bytes, as a wire would
                return

    def close(self) -> None:
        self._listener.close()
        if self._connection:
            self._connection.close()

    def _note_time(self, boot_s: float) -> None:
        if boot_s < self._boot_s - REBOOT_STEP_S:
            self._boot_s = boot_s
        elif boot_s > self._boot_s:
            self.process.pause()
            self.time_s += boot_s - self._boot_s
            self._boot_s, self.has_spoken = boot_s, True
