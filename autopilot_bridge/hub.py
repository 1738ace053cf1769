"""Several links and the vehicles on them: one link each, or several on one."""

import select
from collections.abc import Callable, Iterable

from autopilot_bridge.codec import Packet
from autopilot_bridge.firmware import is_autopilot
from autopilot_bridge.link import Link
from autopilot_bridge.messages import mavlink
from autopilot_bridge.vehicle import Vehicle


class Hub:
    """Passes each packet to the vehicle that sent it."""

    def __init__(self, links: Iterable[Link], vehicles: Iterable[Vehicle]) -> None:
        self.links = list(links)
        self.vehicles = {vehicle.sysid: vehicle for vehicle in vehicles}
        self.listeners: dict[str, Callable[[Packet], None]] = {}  # by message, from any sender
        self.other_autopilots: set[int] = set()  # their sysids
        # The MAV_TYPE of every other sender of heartbeats, by its sysid and component.
        self.neighbours: dict[tuple[int, int], int] = {}
        self._own_links: dict[int, Link] = {}

    def add_apart(self, link: Link, vehicle: Vehicle) -> None:
        """Adds a vehicle with a link of its own, which no other vehicle may use.

        So nothing that is meant for a simulated vehicle can reach a real one with the same sysid.
        """
        self.links.append(link)
        self.vehicles[vehicle.sysid], self._own_links[vehicle.sysid] = vehicle, link

    def receive(self, timeout_s: float) -> None:
        """Waits for packets, then drains the links, so that each vehicle's state is its newest."""
        open_links = [link for link in self.links if link.is_open]
        for link in select.select(open_links, [], [], timeout_s)[0]:
            for packet in link.receive():
                vehicle = self.vehicles.get(packet.sysid)
                if vehicle and self._own_links.get(packet.sysid, link) is link:
                    vehicle.handle(packet, link)
                elif packet.name == "HEARTBEAT":
                    self._hear_neighbour(packet, link)
                if packet.name in self.listeners:
                    self.listeners[packet.name](packet)

    def maintain(self) -> None:
        for link in self.links:
            link.open_if_due()
        shared = [link for link in self.links if link not in self._own_links.values()]
        for sysid, vehicle in self.vehicles.items():
            vehicle.maintain([self._own_links[sysid]] if sysid in self._own_links else shared)

    def why_unheard(self, sysid: int) -> str:
        reasons = "; ".join(link.diagnosis() for link in self.links)
        heard = self.other_autopilots | {n for n, vehicle in self.vehicles.items() if vehicle.link}
        others = f" (heard: {', '.join(map(str, sorted(heard)))})" if heard else ""
        return f"no heartbeat from an autopilot with sysid {sysid}. {reasons}{others}."

    def close(self) -> None:
        for link in self.links:
            link.close()

    def _hear_neighbour(self, heartbeat: Packet, link: Link) -> None:
        beat = heartbeat.fields()
        if is_autopilot(beat.type, beat.autopilot):
            self.other_autopilots.add(heartbeat.sysid)
            return
        self.neighbours[heartbeat.sysid, heartbeat.component] = beat.type
        for vehicle in self.vehicles.values() if beat.type == mavlink.MAV_TYPE_GCS else ():
            vehicle.hear_ground_station(link)
