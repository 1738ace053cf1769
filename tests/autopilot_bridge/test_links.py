"""What goes wrong on links, over real sockets and pseudo-terminals."""

import errno
import os
import pty
import socket
import termios
import time
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest

from autopilot_bridge.clash import SysidClashDetector
from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Reply
from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Link
from autopilot_bridge.messages import mavlink
from autopilot_bridge.transports import SocketTransport
from autopilot_bridge.urls import transport_for
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.airframes import AIRFRAMES
from sitl.builtin.autopilot import Autopilot
from sitl.plan import SimulatedVehicle
from tests.support.radio import free_udp_port

FRAME = LocalFrame(10, 20)


class Rig(ExitStack):
    """A hub, and autopilots whose bytes the test carries. Each step is 0.1 s."""

    def __init__(self, transports, autopilots=(1,), wanted=(1,)):
        super().__init__()
        self.now_s, self.sent = 0.0, []
        self.autopilots = [
            Autopilot(SimulatedVehicle(n, AIRFRAMES["plane"].sitl_model, 10, 20, 0), 1_800_000_000)
            for n in autopilots
        ]
        clock = lambda: self.now_s  # noqa: E731
        self.hub = Hub(
            [Link(each, clock) for each in transports], [Vehicle(n, FRAME, clock) for n in wanted]
        )
        self.vehicle = self.hub.vehicles[wanted[0]]
        self.callback(self.hub.close)
        self.hub.maintain()

    def run(self, seconds, write=lambda data: None, read=lambda: b""):
        for _ in range(round(seconds * 10)):
            self.now_s += 0.1
            heard = b""
            with suppress(BlockingIOError):
                while chunk := read():
                    heard += chunk
            self.sent += Parser().feed(heard)
            for autopilot in self.autopilots:
                autopilot.hear(heard)
                autopilot.step()
                if frames := autopilot.take_output():
                    write(b"".join(frames))
            self.hub.receive(0.002)
            self.hub.maintain()

    def run_on(self, end, seconds):
        self.run(seconds, end.send, lambda: end.recv(65536, socket.MSG_DONTWAIT))


def paired(**options):
    ours, theirs = socket.socketpair()
    rig = Rig([SocketTransport("pair", ours)], **options)
    return rig, rig.enter_context(theirs)


@pytest.mark.parametrize(
    "url", ["tcp:host", "udp:5", "tcp:h:0", "http://h:1", "/dev/x,fast", "x.elf", ""]
)
def test_a_bad_address_is_refused_with_the_forms(url):
    with pytest.raises(BadInput, match="tcp:HOST:PORT"):
        transport_for(url)


@pytest.mark.parametrize(
    ("url", "device", "baud"),
    [
        ("/dev/ttyUSB0:57600", "/dev/ttyUSB0", 57600),
        ("serial:///dev/ttyUSB0:921600", "/dev/ttyUSB0", 921600),
        ("Serial:/dev/ttyAMA0, 115200", "/dev/ttyAMA0", 115200),
        ("/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0", None, 57600),
    ],
)
def test_a_serial_device_as_people_write_it(url, device, baud):
    port = transport_for(url)._port
    assert (port.port, port.baudrate) == (device or url, baud)


def test_tcpout_connects():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"tcpout://127.0.0.1:{server.getsockname()[1]}"
        with Rig([transport_for(url)]) as rig, server.accept()[0] as end:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            rig.run_on(end, 12)
            assert rig.vehicle.state.position


def test_tcpin_waits_for_a_client_and_then_for_the_next():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    with Rig([transport_for(f"tcpin::{address[1]}")]) as rig:
        for _ in range(2):
            rig.run(2)
            assert rig.vehicle.position_age_s > 1
            with socket.create_connection(address, 5) as end:
                end.settimeout(None)
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                rig.run_on(end, 12)
                assert rig.vehicle.position_age_s < 0.5


def test_a_silent_udp_port_gets_advice_that_fits_it():
    with Rig([transport_for(f"udpin::{free_udp_port()}")]) as rig:
        assert "firewall" in rig.hub.why_unheard(1) and "baud" not in rig.hub.why_unheard(1)


def test_a_late_copy_of_a_lost_heartbeat_does_not_bring_an_old_mode_back():
    rig, end = paired()
    with rig:
        rig.run_on(end, 12)
        rig.autopilots[0]._set_mode((1, 15))
        (lost,) = rig.autopilots[0].take_output()
        rig.autopilots[0]._set_mode((1, 12))
        rig.run_on(end, 1)
        end.send(lost)
        rig.run_on(end, 1)
        assert [each.mode for each in rig.vehicle.new_modes] == ["LOITER"]


def test_heartbeats_that_come_round_again_are_not_copies():
    rig, end = paired(autopilots=())
    with rig:
        frames, encoder = [], Encoder(1, 1)
        rig.hub.links[0].record = lambda _, new: frames.extend(new)
        for _ in range(600):
            end.send(encoder.encode("HEARTBEAT", {"type": 1, "autopilot": 3}))
            rig.hub.receive(1)
        assert len(frames) == 600


def test_a_program_given_as_an_address_is_not_run(tmp_path):
    program = tmp_path / "bin" / "trap.elf"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    program.chmod(0o755)
    with Rig([transport_for(str(program))]) as rig:
        rig.run(1)
        assert rig.hub.links[0].error and not (tmp_path / "ran").exists()


def test_udp_listens_on_loopback_unless_told_otherwise():
    port = free_udp_port()
    with (
        Rig([transport_for(f"udpin::{port}")]) as rig,
        socket.socket(type=socket.SOCK_DGRAM) as end,
    ):
        assert rig.hub.links[0].transport._socket.getsockname() == ("127.0.0.1", port)
        end.connect(("127.0.0.1", port))
        rig.run_on(end, 12)
        assert rig.vehicle.state.position


def test_udpout_speaks_first():
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        with Rig([transport_for(f"udpout:127.0.0.1:{end.getsockname()[1]}")]) as rig:
            end.connect(end.recvfrom(999)[1])
            rig.run_on(end, 12)
            assert rig.vehicle.state.position


def test_a_closed_tcp_link_is_reported_idles_reconnects_and_asks_for_rates_again(capfd):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        with Rig([transport_for(f"tcp:127.0.0.1:{server.getsockname()[1]}")]) as rig:
            with server.accept()[0] as end:
                rig.run_on(end, 12)
            rig.run(0.2)
            assert not rig.hub.links[0].is_open and rig.hub.links[0].error
            began_s = time.monotonic()
            rig.hub.receive(0.05)
            assert time.monotonic() - began_s >= 0.04  # it waits, and does not spin
            rig.run(4)
            rig.autopilots[0]._intervals_ms = {"HEARTBEAT": 1000}
            with server.accept()[0] as end:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                rig.run_on(end, 3)
            assert rig.vehicle.position_age_s < 0.5
    assert capfd.readouterr() == ("", "")


def test_a_serial_device_that_vanishes_is_opened_again(tmp_path):
    device = tmp_path / "ttyUSB0"
    with Rig([transport_for(f"{device},57600")]) as rig:
        for _ in range(2):
            rig.run(1)
            assert "ttyUSB0" in rig.hub.links[0].diagnosis() and rig.vehicle.position_age_s > 0.9
            master, slave = pty.openpty()
            os.set_blocking(master, False)
            device.symlink_to(os.ttyname(slave))
            rig.run(1)
            rig.run(
                12,
                lambda data, end=master: os.write(end, data),
                lambda end=master: os.read(end, 4096),
            )
            assert rig.vehicle.position_age_s < 0.5
            device.unlink()
            os.close(master)
            os.close(slave)


def test_a_wrong_baud_rate_is_named():
    rig, end = paired()
    with rig:
        rig.run(3, lambda data: end.send(bytes(byte & 0x78 for byte in data)))
        assert "baud rate" in rig.hub.why_unheard(1)


def test_other_heartbeats_are_not_taken_for_the_vehicles():
    rig, end = paired()
    with rig:
        for component, kind, autopilot in ((190, 6, 3), (154, 26, 8), (100, 30, 8)) * 2:
            fields = {"type": kind, "autopilot": autopilot, "custom_mode": 15, "base_mode": 128}
            end.send(Encoder(1, component).encode("HEARTBEAT", fields))
            rig.hub.receive(1)
            assert (rig.vehicle.state.mode, rig.vehicle.state.armed) in (
                ("", False),
                ("MANUAL", False),
            )
            rig.run_on(end, 1)
        assert rig.vehicle.state.mode == "MANUAL" and not rig.vehicle.new_modes


def test_two_vehicles_on_one_link_do_not_mix():
    rig, end = paired(autopilots=(1, 2), wanted=(1, 2))
    with rig:
        rig.run_on(end, 2)
        good, bad = rig.hub.vehicles[2].set_mode("LOITER"), rig.hub.vehicles[1].set_mode("ACRO")
        rig.run_on(end, 1)
        assert (good.reply, bad.reply) == (Reply.ACCEPTED, Reply.REFUSED)
        assert [each.state.mode for each in rig.hub.vehicles.values()] == ["MANUAL", "LOITER"]
        assert {p.fields().target_system for p in rig.sent if p.name == "COMMAND_LONG"} == {1, 2}


@pytest.mark.parametrize("head_start_steps", [0, 100, 1000])
def test_two_vehicles_with_one_sysid_are_named(head_start_steps):
    rig, end = paired(autopilots=(1, 1))
    with rig:
        rig.autopilots[1].frame = LocalFrame(10.001, 20)
        for _ in range(head_start_steps):
            rig.autopilots[1].step()
        rig.run_on(end, 14)
        assert "sysid 1" in rig.vehicle.clash


def test_one_sysid_on_two_links_is_named():
    (a, far_a), (b, far_b) = socket.socketpair(), socket.socketpair()
    with (
        Rig([SocketTransport("A", a), SocketTransport("B", b)]) as rig,
        closing(far_a),
        closing(far_b),
    ):
        rig.run(2, lambda data: (far_a.send(data), far_b.send(data)))
        assert rig.vehicle.clash == "sysid 1 speaks on both A and B"


def test_a_slow_reader_gets_the_newest_position():
    rig, end = paired()
    with rig:
        rig.run_on(end, 12)
        for _ in range(300):
            rig.autopilots[0].step()
        end.sendall(b"".join(rig.autopilots[0].take_output()))
        rig.hub.receive(1)
        assert rig.vehicle.state.position.boot_s == 42


def test_a_command_is_retried_and_silence_names_signing():
    rig, end = paired()
    with rig:
        rig.run_on(end, 2)
        lucky = rig.vehicle.set_mode("LOITER")
        rig.run(2.5, end.send, lambda: end.recv(9999, socket.MSG_DONTWAIT) and b"")
        rig.run_on(end, 1.5)
        assert lucky.reply is Reply.ACCEPTED and lucky.tries > 2
        unlucky = rig.vehicle.set_mode("RTL")
        rig.run(12, end.send)
        assert unlucky.reply is Reply.UNANSWERED and "signing" in str(unlucky)


def test_an_ack_for_another_component_does_not_answer_our_command():
    rig, end = paired()
    with rig:
        rig.run_on(end, 2)
        command, autopilot = rig.vehicle.set_mode("LOITER"), Encoder(1, 1)
        rig.hub.maintain()
        for component, reply in ((190, Reply.PENDING), (191, Reply.ACCEPTED)):
            ack = {"command": command.id, "target_system": 1, "target_component": component}
            end.send(autopilot.encode("COMMAND_ACK", ack))
            rig.hub.receive(1)
            assert command.reply is reply


def test_our_heartbeat_keeps_to_the_vehicles_time():
    rig, end = paired()
    with rig:
        rig.run_on(end, 2)
        rig.sent.clear()
        for _ in range(300):
            rig.now_s -= 0.09  # the vehicle runs at ten times our clock
            rig.run_on(end, 0.1)
        assert len([packet for packet in rig.sent if packet.name == "HEARTBEAT"]) >= 27


def test_a_signing_key_is_never_recorded():
    rig, end = paired()
    with rig:
        frames = []
        rig.hub.links[0].record = lambda _, new: frames.extend(new)
        end.send(Encoder(255, 190).encode("SETUP_SIGNING", {"secret_key": (7,) * 32}))
        rig.run_on(end, 1)
        assert frames and bytes([7] * 32) not in b"".join(frames)


def suspects(detector, number):
    detector.hear(SimpleNamespace(sequence=number % 256))
    return detector.is_clash


def test_no_length_of_silence_is_taken_for_a_second_autopilot():
    for lost in range(256):
        detector = SysidClashDetector()
        numbers = [*range(100), *range(100 + lost, 200 + lost)]
        assert not any(suspects(detector, n) for n in numbers)


@pytest.mark.parametrize("apart", [0, 5, 100])
def test_two_autopilots_that_speak_in_bursts_are_noticed(apart):
    detector = SysidClashDetector()
    numbers = [at + n + by for at in range(0, 200, 8) for by in (0, apart) for n in range(8)]
    assert any(suspects(detector, n) for n in numbers)


def test_no_command_uses_up_its_tries_before_the_vehicle_is_found():
    rig, end = paired(autopilots=())
    with rig:
        command = rig.vehicle.command(mavlink.MAV_CMD_REQUEST_MESSAGE, 148)
        rig.run_on(end, 60)
        assert command.reply is Reply.PENDING and rig.vehicle.streams.unanswered is None


def test_a_serial_device_that_vanishes_as_it_is_set_up_is_opened_again(monkeypatch):
    def vanish(*_):
        raise termios.error(errno.EIO, "Input/output error")

    master, slave = pty.openpty()
    monkeypatch.setattr(termios, "tcflush", vanish)
    with Rig([transport_for(f"{os.ttyname(slave)},57600")]) as rig:
        rig.run(3)
        assert "Input/output error" in rig.hub.links[0].diagnosis()
        monkeypatch.undo()
        os.set_blocking(master, False)
        rig.run(12, lambda data: os.write(master, data), lambda: os.read(master, 4096))
        assert rig.vehicle.position_age_s < 0.5
    os.close(master)
    os.close(slave)
