"""Simulated teammates for a real aircraft: at its field, and on its clock."""

import threading

from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.link import Link
from autopilot_bridge.transports import SocketTransport
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.preflight.survey import HEARTBEAT_LIMIT_S
from ctaa_hil.launch.connections import Connections
from ctaa_hil.mission.model import Mission
from sitl.fleet import Fleet

_LOCATE_LIMIT_S = 50.0
_POLL_S = 0.01


def with_simulated(mission: Mission, names: set[str]) -> Mission:
    vehicles = tuple(
        each.model_copy(update={"simulated": each.name in names}) for each in mission.vehicles
    )
    if all(each.simulated for each in vehicles):
        raise BadInput("--simulate: that is the whole team. Leave out --connect to simulate all.")
    return mission.model_copy(update={"vehicles": vehicles})


def wait_for_elevation(
    mission: Mission, connections: Connections, stop: threading.Event
) -> Mission:
    """Returns the mission with its elevation taken from the real aircraft's home.

    Waits for that aircraft's position. A mission that states its elevation is returned as it is.
    """
    hub, since_s = connections.hub, connections.clock()
    real = next(iter(hub.vehicles.values()))
    while mission.origin.elevation_m is None and not stop.is_set():
        waited_s, at = connections.clock() - since_s, real.state.position
        if real.link is None and waited_s > HEARTBEAT_LIMIT_S:
            raise CannotFly(hub.why_unheard(real.sysid))
        if at and (real.state.ekf_ok or waited_s > _LOCATE_LIMIT_S):
            ground = {"elevation_m": round(at.altitude_msl_m - at.height_m)}
            return mission.model_copy(update={"origin": mission.origin.model_copy(update=ground)})
        if waited_s > _LOCATE_LIMIT_S:
            break  # the pre-flight checks will say what the aircraft lacks
        hub.maintain()
        connections.wait()
    return mission


class Teammates:
    """Runs a simulated fleet on the first real aircraft's clock, at most one step ahead of it."""

    def __init__(self, mission: Mission, connections: Connections, fleet: Fleet) -> None:
        self.failure = ""
        self._hub, self._fleet, clock = connections.hub, fleet, connections.clock
        self._real = next(iter(self._hub.vehicles.values()))
        self._ahead_s = self._real.now_s - fleet.time_s
        for sysid, relay in fleet.relays.items():
            link = Link(SocketTransport(f"simulated sysid {sysid}", relay.attach()), clock)
            self._hub.add_apart(link, Vehicle(sysid, mission.frame, clock))

    def wait(self) -> None:
        """Steps the fleet if it is behind the real aircraft, and then receives packets.

        Each call takes at most one step, so the real aircraft's packets never wait for longer.
        """
        is_behind = self._fleet.time_s + self._ahead_s < self._real.now_s and not self.failure
        if is_behind:
            try:
                self._fleet.advance()
            except Exception as error:  # the teammates fall silent, and the real aircraft flies on
                self.failure = str(error)
        self._hub.receive(0 if is_behind else _POLL_S)
