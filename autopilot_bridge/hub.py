"""Several links and the vehicles on them: one link each, or several on one."""

import select
from collections.abc import Callable, Iterable

from autopilot_bridge.codec import Packet
from autopilot_bridge.firmware import is_autopilot
from autopilot_bridge.link import Link
from autopilot_bridge.vehicle import Vehicle


class Hub:
    def __init__(self, links: Iterable[Link], vehicles: Iterable[Vehicle]) -> None:
        self.links = list(links)
        self.vehicles = {vehicle.sysid: vehicle for vehicle in vehicles}
        self.listeners: dict[str, Callable[[Packet], None]] = {}  # by message, from any sender
        self.other_autopilots: set[int] = set()  # their sysids

    def receive(self, timeout_s: float) -> None:
        """Waits for packets, then drains the links, so that each vehicle's state is its newest."""
        open_links = [link for link in self.links if link.is_open]
        for link in select.select(open_links, [], [], timeout_s)[0]:
            for packet in link.receive():
                if vehicle := self.vehicles.get(packet.sysid):
                    vehicle.handle(packet, link)
                elif packet.name == "HEARTBEAT":
                    beat = packet.fields()
                    if is_autopilot(beat.type, beat.autopilot):
                        self.other_autopilots.add(packet.sysid)
                if listener := self.listeners.get(packet.name):
                    listener(packet)

    def maintain(self) -> None:
        for link in self.links:
            link.open_if_due()
        for vehicle in self.vehicles.values():
            vehicle.maintain(self.links)

    def why_unheard(self, sysid: int) -> str:
        reasons = "; ".join(link.diagnosis() for link in self.links)
        heard = self.other_autopilots | {n for n, vehicle in self.vehicles.items() if vehicle.link}
        others = f" (heard: {', '.join(map(str, sorted(heard)))})" if heard else ""
        return f"no heartbeat from an autopilot with sysid {sysid}. {reasons}{others}."

    def close(self) -> None:
        for link in self.links:
            link.close()
