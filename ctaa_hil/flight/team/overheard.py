"""The teammates that other processes fly, as far as they are heard on our links."""

import math
from collections.abc import Callable

from autopilot_bridge.codec import Packet
from autopilot_bridge.hub import Hub
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.state import Position, VehicleState
from autopilot_bridge.vehicle import COMPANION_COMPONENT
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.run.announcements import AnnouncedOutcome, Started, StateChange, parse_text
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.pulse import unpacked_pulse
from ctaa_hil.run.radio import READY_MESSAGE, Ready, read_packet

_MESSAGES = ("HEARTBEAT", "GLOBAL_POSITION_INT", "GPS_RAW_INT", "SYSTEM_TIME", "STATUSTEXT")
_FRESH_S = 2.0  # a shared radio carries fewer positions than our own link does
_SILENT_AFTER_S = 5.0


class OverheardTeammate:
    """One aircraft, and the `fly` process that steers it."""

    def __init__(self, spec: VehicleSpec, state: VehicleState, clock: Callable[[], float]) -> None:
        self.spec, self.state, self._clock = spec, state, clock
        self.has_finished = self.has_given_way = False
        self.ready_unix_s = 0  # the start that it has proposed, if it has
        self.should_give_way_since_s = math.inf
        self._supervisor: State | None = None
        self._position_at_s = self._pulse_at_s = -math.inf

    @property
    def position(self) -> Position | None:
        """None unless it is fresh."""
        return self.state.position if self._clock() < self._position_at_s + _FRESH_S else None

    @property
    def is_lost_in_the_air(self) -> bool:
        return self.state.airborne and self._clock() > self._position_at_s + _SILENT_AFTER_S

    @property
    def supervisor_state(self) -> State | None:
        """None until its process has passed the pre-flight checks, or if that has fallen silent."""
        return self._supervisor if self._clock() < self._pulse_at_s + _SILENT_AFTER_S else None

    @property
    def has_left(self) -> bool:
        """Whether its process has given the aircraft up, or has fallen silent."""
        is_flown = self.supervisor_state in (State.STANDBY, State.ENGAGED)
        return self._supervisor is not None and not is_flown

    def hear(self, packet: Packet) -> None:
        if packet.name == READY_MESSAGE:
            if isinstance(ready := read_packet(packet), Ready):
                self.ready_unix_s = ready.start_unix_s
        elif packet.name == "STATUSTEXT":
            said = parse_text(text_of(packet.fields().text))
            if isinstance(said, AnnouncedOutcome | Started):
                self.has_finished = isinstance(said, AnnouncedOutcome)
            if isinstance(said, StateChange) and said.state is not State.RELEASED:
                self.has_given_way = said.event is Event.TOO_CLOSE
        elif packet.component == mavlink.MAV_COMP_ID_AUTOPILOT1:
            before = self.state.position
            self.state.update(packet.name, packet.fields())
            if self.state.position is not before:
                self._position_at_s = self._clock()
        elif packet.component == COMPANION_COMPONENT and packet.name == "HEARTBEAT":
            pulse = unpacked_pulse(packet.fields().custom_mode)
            self._supervisor, self._pulse_at_s = pulse.state if pulse else None, self._clock()


class Overheard:
    """Listens for each teammate in `flown_elsewhere`. We ask those aircraft for nothing."""

    def __init__(self, mission: Mission, hub: Hub) -> None:
        own = hub.vehicles[mission.vehicles[0].sysid]
        self.teammates = [
            OverheardTeammate(spec, VehicleState(mission.frame), lambda: own.now_s)
            for spec in mission.flown_elsewhere or ()
        ]
        self.on_news: Callable[[OverheardTeammate], None] = lambda teammate: None
        if self.teammates:
            hub.listeners |= dict.fromkeys((*_MESSAGES, READY_MESSAGE), self._hear)

    @property
    def unheard(self) -> list[VehicleSpec]:
        """The real teammates whose place is not known."""
        specs = (each.spec for each in self.teammates if each.position is None)
        return [spec for spec in specs if not spec.simulated]

    def _hear(self, packet: Packet) -> None:
        for teammate in self.teammates:
            if teammate.spec.sysid == packet.sysid:
                teammate.hear(packet)
                self.on_news(teammate)
