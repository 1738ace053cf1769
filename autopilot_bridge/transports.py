"""Byte pipes that never block. Every failure is an OSError, after which `open` may be retried."""

import errno
import ipaddress
import os
import select
import socket
import termios
from abc import ABC, abstractmethod
from typing import Any

import serial

_READ_SIZE = 65536  # any datagram fits
_STREAM_READ_SIZE = 4096  # a large buffer is slow to allocate


class Transport(ABC):
    name: str
    advice = "Check that the other end is sending"  # shown to the operator when nothing is heard
    bytes_per_s: float | None = None  # the capacity, where it is known
    heartbeats_as: int | None = None  # the sysid of a library that shares the link with us
    is_stream = True  # on a stream, a short read means that nothing is left. Not so with datagrams

    @property
    def is_local(self) -> bool:
        """Whether the other end may be a program on this computer."""
        return False

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def read(self) -> bytes:
        """Returns some of the waiting bytes. Raises BlockingIOError when there are none."""

    @abstractmethod
    def write(self, frame: bytes) -> None:
        """Sends a frame, or raises BlockingIOError when there is no room.

        It never waits for room, because a late setpoint is worse than none.
        """

    @abstractmethod
    def close(self) -> None: ...


class SocketTransport(Transport):
    """A stream socket that is already connected. It cannot be opened twice."""

    def __init__(self, name: str, connected: socket.socket | None = None) -> None:
        self.name = name
        self._socket: Any = connected

    def open(self) -> None:
        self._socket.setblocking(False)

    def fileno(self) -> int:
        return int(self._socket.fileno())

    def read(self) -> bytes:
        data: bytes = self._socket.recv(_STREAM_READ_SIZE)
        if not data:
            raise ConnectionResetError(errno.ECONNRESET, "closed by the other end")
        return data

    def write(self, frame: bytes) -> None:
        self._socket.send(frame)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()


class _NetworkTransport(SocketTransport):
    kind: socket.SocketKind

    def __init__(self, name: str, host: str, port: int) -> None:
        super().__init__(name)
        self._host, self._port = host, port
        self._resolved: Any = None

    @property
    def is_local(self) -> bool:
        address = self._resolved and ipaddress.ip_address(self._resolved[4][0])
        return bool(address and (address.is_loopback or address.is_unspecified))

    def _new_socket(self) -> Any:
        """Makes the socket and returns the address. A look-up can block, so it is done once."""
        if self._resolved is None:
            try:
                found = socket.getaddrinfo(self._host, self._port, type=self.kind)
            except UnicodeError:  # such as a name with two dots in a row
                raise OSError(errno.EINVAL, "no host can have that name") from None
            self._resolved = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._socket = socket.socket(self._resolved[0], self.kind)
        self._socket.setblocking(False)
        return self._resolved[4]


class TcpTransport(_NetworkTransport):
    kind = socket.SOCK_STREAM
    advice = "Check that this is the port that serves MAVLink, and that no other client holds it"

    def open(self) -> None:
        address = self._new_socket()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # The handshake goes on in the background, and a refusal shows at the next read.
        code = self._socket.connect_ex(address)
        if code not in (0, errno.EINPROGRESS):
            raise OSError(code, os.strerror(code))


class TcpInTransport(_NetworkTransport):
    """Listens until a client connects, and again once it has gone."""

    kind = socket.SOCK_STREAM
    advice = "Check that the other end connects to this computer's address and this port"

    def open(self) -> None:
        address = self._new_socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind(address)
        self._socket.listen(1)
        self._has_client = False

    def read(self) -> bytes:
        if not self._has_client:
            client, _ = self._socket.accept()
            self._socket.close()
            self._socket, self._has_client = client, True
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return super().read()

    def write(self, frame: bytes) -> None:
        if not self._has_client:
            raise BlockingIOError
        super().write(frame)


class UdpOutTransport(_NetworkTransport):
    advice = "Check that the other end listens on that address, and that no firewall is between"
    kind, is_stream = socket.SOCK_DGRAM, False

    def open(self) -> None:
        address = self._new_socket()
        self._socket.connect(address)  # so that only this peer is heard

    def read(self) -> bytes:
        return bytes(self._socket.recv(_READ_SIZE))


class UdpInTransport(_NetworkTransport):
    """Listens, and answers everyone heard lately: several vehicles may share the port."""

    kind, is_stream = socket.SOCK_DGRAM, False
    advice = (
        "Check that the other end sends to this port, and that no firewall is between. "
        "To hear another computer, listen on 0.0.0.0"
    )
    _MAX_PEERS = 64

    def open(self) -> None:
        address = self._new_socket()
        self._socket.bind(address)
        self._peers: dict[Any, None] = {}

    def read(self) -> bytes:
        data, peer = self._socket.recvfrom(_READ_SIZE)
        self._peers.pop(peer, None)
        self._peers[peer] = None
        if len(self._peers) > self._MAX_PEERS:
            del self._peers[next(iter(self._peers))]
        return bytes(data)

    def write(self, frame: bytes) -> None:
        for peer in self._peers:
            self._socket.sendto(frame, peer)


class SerialTransport(Transport):
    advice = "Check the wiring, the baud rate and that port's SERIALn_PROTOCOL"

    def __init__(self, name: str, device: str, baud: int) -> None:
        self.name, self.bytes_per_s = name, baud / 10
        self._port = serial.Serial(baudrate=baud, timeout=0, exclusive=True)
        self._port.port = device

    def open(self) -> None:
        try:
            self._port.open()
        except ValueError as error:  # a baud rate that the device refuses
            raise OSError(errno.EINVAL, str(error)) from None
        except termios.error as error:  # it vanished as it was being set up
            raise OSError(*error.args) from None

    def fileno(self) -> int:
        return self._port.fileno()

    def read(self) -> bytes:
        if not select.select([self], [], [], 0)[0]:
            raise BlockingIOError
        data = os.read(self.fileno(), _STREAM_READ_SIZE)
        if not data:
            raise OSError(errno.ENODEV, "the device has gone")
        return data

    def write(self, frame: bytes) -> None:
        os.write(self.fileno(), frame)  # pyserial's own write spins on a full buffer

    def close(self) -> None:
        self._port.close()
