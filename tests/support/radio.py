"""A serial radio: a TCP port at one end, a pseudo-terminal at the other."""

import os
import pty
import random
import socket
import tty
from contextlib import suppress

from autopilot_bridge.codec import Parser
from sitl.faults import FaultyPipe

_BUFFER_BYTES = 2048


class Direction:
    def __init__(self, baud, faults, seed):
        self.carried_bytes = 0
        self._bytes_per_s, self._faults = baud / 10, faults
        self._parser, self._pipe = Parser(), FaultyPipe(random.Random(seed))
        self._queued, self._sent_until_s = b"", 0.0

    def carry(self, data, now_s):
        for packet in self._parser.feed(data):
            self._pipe.put(packet.frame, now_s, self._faults)
        self._queued = (self._queued + self._pipe.take(now_s))[:_BUFFER_BYTES]
        self._sent_until_s = max(self._sent_until_s, now_s - 0.11)
        size = int((now_s - self._sent_until_s) * self._bytes_per_s)
        out, self._queued = self._queued[:size], self._queued[size:]
        self._sent_until_s += len(out) / self._bytes_per_s
        self.carried_bytes += len(out)
        return out


class Radio:
    """Call `pump` with the vehicle's time, so that the baud rate holds at any speed-up."""

    def __init__(self, baud=57600, faults=()):
        self.up, self.down = Direction(baud, faults, 1), Direction(baud, faults, 2)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.port, self.vehicle_end = self._listener.getsockname()[1], None
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.device = os.ttyname(self._slave)

    def pump(self, now_s):
        from_vehicle = from_computer = b""
        with suppress(BlockingIOError):
            self.vehicle_end = self.vehicle_end or self._listener.accept()[0]
            from_vehicle = self.vehicle_end.recv(65536, socket.MSG_DONTWAIT)
        with suppress(BlockingIOError):
            from_computer = os.read(self._master, 65536)
        with suppress(BlockingIOError):
            os.write(self._master, self.down.carry(from_vehicle, now_s))
        if self.vehicle_end:
            self.vehicle_end.sendall(self.up.carry(from_computer, now_s))

    def close(self):
        for end in (self._listener, self.vehicle_end):
            if end:
                end.close()
        os.close(self._master)
        os.close(self._slave)


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
