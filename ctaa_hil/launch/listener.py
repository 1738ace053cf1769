"""How `watch` and `tell` appear on a link: as neither an aircraft nor a ground station."""

import math
import time
from collections.abc import Sequence

from autopilot_bridge.codec import Encoder
from autopilot_bridge.link import Link
from autopilot_bridge.messages import mavlink
from autopilot_bridge.transports import UdpOutTransport

_SYSID = 254  # no aircraft's, and not 255, whose heartbeat would mask the ground-station failsafe
_GREETING_PERIOD_S = 1.0
_GREETING = {
    "type": mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    "autopilot": mavlink.MAV_AUTOPILOT_INVALID,
    "mavlink_version": 3,
}


class Greeter:
    """Sends a heartbeat only to a UDP server, which waits to be spoken to."""

    def __init__(self, component: int = mavlink.MAV_COMP_ID_USER1) -> None:
        self.encoder, self._greeted_at_s = Encoder(_SYSID, component), -math.inf

    def greet_if_due(self, links: Sequence[Link]) -> None:
        if (now_s := time.monotonic()) > self._greeted_at_s + _GREETING_PERIOD_S:
            self._greeted_at_s = now_s
            for link in links:
                if isinstance(link.transport, UdpOutTransport):
                    link.send(self.encoder, "HEARTBEAT", _GREETING)
