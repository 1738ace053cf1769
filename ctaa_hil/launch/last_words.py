"""Tells the ground why `fly` has stopped, when it has no flight or even no mission to do it by."""

import select
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from autopilot_bridge.codec import MAGIC_V1, Encoder, Packet
from autopilot_bridge.errors import BadInput
from autopilot_bridge.firmware import is_autopilot
from autopilot_bridge.link import Link
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from autopilot_bridge.vehicle import COMPANION_COMPONENT
from ctaa_hil.launch.listener import Greeter
from ctaa_hil.run.announcements import StopReason

_LISTENING_S = 2.2  # for two of an autopilot's heartbeats


def say_to_ground(urls: Sequence[str], key_file: Path | None, reason: str) -> None:
    """It speaks as the companion of the first autopilot that it hears on each link."""
    key = None
    with suppress(BadInput):  # which may be the reason
        key = load_key(key_file)
    for url in urls:
        with suppress(BadInput), closing(Link(transport_for(url), time.monotonic, key)) as link:
            if beat := _first_heartbeat(link):
                encoder = Encoder(beat.sysid, COMPANION_COMPONENT)
                encoder.use_mavlink1 = beat.frame[0] == MAGIC_V1
                for call in StopReason.in_parts(reason):
                    text = call.text.encode("ascii", "replace")
                    link.send(encoder, "STATUSTEXT", {"severity": call.severity, "text": text})
                time.sleep(0.1)  # or closing a serial port could drop them


def _first_heartbeat(link: Link) -> Packet | None:
    greeter, until_s = Greeter(), time.monotonic() + _LISTENING_S
    link.open_if_due()
    while link.is_open and time.monotonic() < until_s:
        greeter.greet_if_due([link])
        for packet in link.receive() if select.select([link], [], [], 0.1)[0] else ():
            if packet.name == "HEARTBEAT" and is_autopilot(
                (beat := packet.fields()).type, beat.autopilot
            ):
                return packet
    return None
