"""One MAVLink link: it checks what it hears, and reconnects when its transport fails."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from autopilot_bridge.codec import Encoder, Packet, Parser
from autopilot_bridge.copies import CopyFilter
from autopilot_bridge.signing import Signer
from autopilot_bridge.transports import Transport

Clock = Callable[[], float]
_REOPEN_AFTER_S = 0.5
_SHORT_READ = 1024
_MAX_READS = 256  # so that a flood cannot hold the loop


class Link:
    def __init__(self, transport: Transport, clock: Clock, key: bytes | None = None) -> None:
        self.transport = transport
        self.signer = Signer(key) if key else None
        self.is_open = False
        self.error = ""  # why the transport last failed
        self.bytes_heard = 0
        self.packets_heard = 0
        self.packets_rejected = 0  # by the signature check
        # It is given the clock's time, and the frames that were heard or sent then.
        self.record: Callable[[float, list[bytes]], None] = lambda now_s, frames: None
        self._clock = clock
        self._parser = Parser()
        self._copies: dict[tuple[int, int], CopyFilter] = defaultdict(CopyFilter)
        self._reopen_at_s = -float("inf")

    def fileno(self) -> int:
        return self.transport.fileno()

    def open_if_due(self) -> None:
        if self.is_open or self._clock() < self._reopen_at_s:
            return
        try:
            self.transport.open()
        except OSError as error:
            self._fail(error)
        else:
            self.is_open, self._parser = True, Parser()

    def receive(self) -> list[Packet]:
        """Returns every new packet that is waiting, oldest first."""
        packets: list[Packet] = []
        try:
            for _ in range(_MAX_READS):
                chunk = self.transport.read()
                self.bytes_heard += len(chunk)
                self.error = ""
                packets += self._parser.feed(chunk)
                if self.transport.is_stream and len(chunk) < _SHORT_READ:
                    break
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)
        if self.signer:
            heard = len(packets)
            packets = [packet for packet in packets if self.signer.admit(packet.frame)]
            self.packets_rejected += heard - len(packets)
        self.packets_heard += len(packets)
        now_s = self._clock()
        news, frames = [], []
        for packet in packets:
            if self._copies[packet.sysid, packet.component].admit(packet, now_s):
                news.append(packet)
                if packet.name != "SETUP_SIGNING":  # which holds a key
                    frames.append(packet.frame)
        self.record(now_s, frames)
        return news

    def send(
        self, encoder: Encoder, name: str, fields: dict[str, Any], until_s: float = math.inf
    ) -> None:
        """Sends one message, unless the clock has passed `until_s`.

        The clock is read just before the write, since the process may have stalled.
        """
        if not self.is_open:
            return
        frame = encoder.encode(name, fields, self.signer)
        if (now_s := self._clock()) > until_s:
            return
        try:
            self.transport.write(frame)
        except BlockingIOError:
            return
        except OSError as error:
            self._fail(error)
        else:
            self.record(now_s, [frame])

    def diagnosis(self) -> str:
        """The likeliest reason why a vehicle is not heard here."""
        name = self.transport.name
        if self.error:
            return f"{name}: {self.error}. Check the address, the cable and the other end"
        if self.packets_rejected > self.packets_heard:
            return f"{name}: packets fail the signing check. Check the key and this machine's clock"
        if self.packets_heard:
            return f"{name} carries MAVLink, but not from that autopilot. Check the sysid"
        if self.bytes_heard:
            return f"{name} carries bytes that are not MAVLink. Check the baud rate and protocol"
        return f"{name} is silent. {self.transport.advice}"

    def close(self) -> None:
        self.is_open = False
        self.transport.close()

    def _fail(self, error: OSError) -> None:
        self.error = error.strerror or str(error)
        self._reopen_at_s = self._clock() + _REOPEN_AFTER_S
        self.close()
