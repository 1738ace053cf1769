"""One autopilot, seen from its companion computer."""

import cmath
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from autopilot_bridge.clash import SysidClashDetector
from autopilot_bridge.codec import MAGIC_V1, Encoder, Packet
from autopilot_bridge.commands import Command, CommandQueue
from autopilot_bridge.dead_man import DeadMansHandle
from autopilot_bridge.firmware import is_autopilot, mode_number
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.link import Clock, Link
from autopilot_bridge.messages import mavlink
from autopilot_bridge.pings import Pings
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.profile_reader import READ_MESSAGES, ProfileReader
from autopilot_bridge.state import READERS, Position, Target, VehicleState
from autopilot_bridge.streams import Streams
from autopilot_bridge.terrain import TerrainReader

# We send with the vehicle's own sysid. As sysid 255 we would mask the ground-station failsafe.
COMPANION_COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
_LISTENER_COMPONENT = mavlink.MAV_COMP_ID_ADSB
_HEARTBEAT_PERIOD_S = 1.0
_LEAST_PING_PERIOD_S = 0.2
_FORGOTTEN_AFTER_S = 3.0
_SETPOINT_LIFE_S = 1.0
_GROUND_STATION_LOST_AFTER_S = 8.0  # it heartbeats once a second, and a radio loses some


class ModeChange(NamedTuple):
    mode: str
    height_m: float  # 0 unless it is armed


class Vehicle:
    def __init__(
        self, sysid: int, frame: LocalFrame, clock: Clock, listen_only: bool = False
    ) -> None:
        self.sysid = sysid
        self.state = VehicleState(frame)
        self.profile = AircraftProfile(self.state)
        self.profile_reader = ProfileReader(self.profile, self.send_to_autopilot)
        self.terrain_reader = TerrainReader(self.state, self.send)
        self.dead_man = DeadMansHandle(self.send_to_autopilot, lambda: self.now_s)
        self.link: Link | None = None
        self.encoder = Encoder(sysid, _LISTENER_COMPONENT if listen_only else COMPANION_COMPONENT)
        self.commands = CommandQueue(lambda command: self.send_to_autopilot(*command.message()))
        self.streams = Streams(self.commands)
        self.own_mode: Callable[[], int] = lambda: 0  # the `custom_mode` of our heartbeat
        self.clash = ""  # set when a second autopilot uses this sysid
        self.lean_rad = 0j  # how far a copter leans, and toward where: east + j north
        self.pings = Pings(sysid, clock)
        self.delay_s = 0.0  # the least of the last round trips, which is the link's own share
        # What has arrived since the reader last emptied these.
        self.new_positions: deque[Position] = deque(maxlen=3000)
        self.new_modes: deque[ModeChange] = deque(maxlen=100)
        self.new_targets: deque[Target] = deque(maxlen=100)
        self._clock, self._listen_only = clock, listen_only
        self._autopilot_component = 0
        self._to_tally: list[Packet] = []
        self._clash_detector = SysidClashDetector()
        self._heartbeat_at_s = self._position_at_s = self._ground_station_at_s = -math.inf
        self._heard_since_s = clock()
        self._greeted_at_s = self._pinged_at_s = -math.inf
        self._mode_true_at_s = -math.inf
        self._timer_s, self._timer_set_at_s = 0.0, clock()
        self._boot_to_timer_s = self._rc_lost_at_s = 0.0

    @property
    def now_s(self) -> float:
        """A timer that follows the vehicle's clock, and runs on through silence and reboots."""
        return self._timer_s + self._clock() - self._timer_set_at_s

    @property
    def heartbeat_age_s(self) -> float:
        return self._clock() - self._heartbeat_at_s

    @property
    def mode_age_s(self) -> float:
        """The longest time that can have passed since the mode in `state` was true.

        A heartbeat may have waited long in some buffer. But a heartbeat that follows the echo of a
        ping was sent after that ping.
        """
        return self._clock() - self._mode_true_at_s

    @property
    def unheard_for_s(self) -> float:
        """How long our pings have gone unanswered, while the autopilot itself was heard."""
        return self._heartbeat_at_s - max(self.pings.echo_at_s, self._heard_since_s)

    @property
    def position_age_s(self) -> float:
        state = self.state
        if state.position is None or state.boot_s is None:
            return math.inf
        by_our_clock_s = self._clock() - self._position_at_s
        by_its_clock_s = state.boot_s - state.position.boot_s
        return by_our_clock_s if by_our_clock_s > by_its_clock_s else by_its_clock_s

    @property
    def rc_lost_for_s(self) -> float:
        return self.now_s - self._rc_lost_at_s if self.state.rc_lost else 0.0

    @property
    def hears_ground_station(self) -> bool:
        """Whatever passes a ground station's heartbeat to us passes our status texts to it."""
        return self.now_s < self._ground_station_at_s + _GROUND_STATION_LOST_AFTER_S

    def hear_ground_station(self, link: Link) -> None:
        if link is self.link:
            self._ground_station_at_s = self.now_s

    def handle(self, packet: Packet, link: Link) -> None:
        """Takes any packet that bears this vehicle's sysid."""
        if packet.name == "HEARTBEAT" and not self._accept_heartbeat(packet, link):
            return
        if link is not self.link or packet.component != self._autopilot_component:
            if packet.name == "TIMESYNC":  # perhaps another copy's ping, forwarded to us
                self.pings.hear(packet.fields().ts1, is_echo=False)
            return
        self._to_tally.append(packet)
        if packet.name in READERS:
            self._update_state(packet)
        elif packet.name == "COMMAND_ACK":
            ack = packet.fields()
            if ack.target_component in (0, self.encoder.component):
                self.commands.acknowledge(ack.command, ack.result)
        elif packet.name == "TIMESYNC" and (sync := packet.fields()).tc1:
            self.pings.hear(sync.ts1, is_echo=True)
            self.delay_s = min(self.pings.round_trips_s, default=0.0)

    def maintain(self, links: list[Link]) -> None:
        """Sends what is due: our heartbeat, a ping, stream requests and retries."""
        self._tally()
        now_s = self.now_s
        if now_s - self._greeted_at_s >= _HEARTBEAT_PERIOD_S:
            self._greeted_at_s = now_s
            heartbeat = {
                "type": mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
                "autopilot": mavlink.MAV_AUTOPILOT_INVALID,
                "custom_mode": self.own_mode(),
                "system_status": mavlink.MAV_STATE_ACTIVE,
                "mavlink_version": 3,
            }
            # Until the vehicle is found, greet every link: a UDP server waits to be spoken to.
            for link in [self.link] if self.link else links:
                link.send(self.encoder, "HEARTBEAT", heartbeat)
            if not self._listen_only:
                self.ping()
        if self.link and not self._listen_only:
            if self.unheard_for_s > 2 * _HEARTBEAT_PERIOD_S:  # loss alone must not look like that
                self.ping()
            self.streams.maintain(now_s, self.state.firmware, self.position_age_s)
            self.commands.send_due(now_s)
            self.dead_man.maintain()
            if self.mode_age_s < _FORGOTTEN_AFTER_S:  # so a silence means no such parameter
                self.profile_reader.maintain(now_s)
                self.terrain_reader.maintain(now_s)
                self.profile.terrain = self.terrain_reader.terrain

    def send(self, name: str, fields: dict[str, Any]) -> None:
        if self.link:
            self.link.send(self.encoder, name, fields)

    def send_setpoint(self, name: str, fields: dict[str, Any]) -> None:
        """Sends a setpoint, unless the position that it was worked out from has grown old."""
        self.send_to_autopilot(name, fields, self._position_at_s + _SETPOINT_LIFE_S)

    def send_to_autopilot(
        self, name: str, fields: dict[str, Any], until_s: float = math.inf
    ) -> None:
        fields["target_system"], fields["target_component"] = self.sysid, self._autopilot_component
        if self.link:
            self.link.send(self.encoder, name, fields, until_s)

    def command(self, command_id: int, *parameters: float) -> Command:
        return self.commands.submit(Command(command_id, parameters))

    def set_mode(self, name: str) -> Command:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return self.command(
            mavlink.MAV_CMD_DO_SET_MODE, custom, mode_number(self.state.firmware, name)
        )

    def ping(self) -> None:
        if self.now_s - self._pinged_at_s >= _LEAST_PING_PERIOD_S:
            self._pinged_at_s = self.now_s
            self.send("TIMESYNC", {"ts1": self.pings.next_number()})

    def tell_ground_station(self, text: str, severity: int) -> None:
        self.send("STATUSTEXT", {"severity": severity, "text": text.encode("ascii", "replace")})

    def _tally(self) -> None:
        """Does the part of hearing packets that no setpoint has to wait for."""
        for packet in self._to_tally:
            self.streams.count(packet.name)
            self._clash_detector.hear(packet)
            if packet.name in READ_MESSAGES:
                self.profile_reader.hear(packet.name, packet.fields())
            elif packet.name == "ATTITUDE":
                self.lean_rad = _lean_rad(packet.fields())
            elif packet.name == "TERRAIN_REPORT":
                self.terrain_reader.hear(packet.fields())
            elif packet.name == "NAMED_VALUE_FLOAT":
                self.dead_man.hear(packet.fields())
        self._to_tally.clear()
        if self.link and self._clash_detector.is_clash:
            self.clash = f"two autopilots use sysid {self.sysid} on {self.link.transport.name}"

    def _accept_heartbeat(self, packet: Packet, link: Link) -> bool:
        beat = packet.fields()
        if not is_autopilot(beat.type, beat.autopilot):
            return False
        if self.link is None:
            self.link, self._autopilot_component = link, packet.component
        elif link is not self.link:
            self.clash = (
                f"sysid {self.sysid} speaks on both {self.link.transport.name} "
                f"and {link.transport.name}"
            )
            return False
        if packet.component == self._autopilot_component:
            if self.heartbeat_age_s > _FORGOTTEN_AFTER_S:
                self.streams.restart()
                self._heard_since_s = self._clock()
            self._heartbeat_at_s, self._mode_true_at_s = self._clock(), self.pings.echoed_sent_at_s
            self.encoder.use_mavlink1 = packet.frame[0] == MAGIC_V1
            self.profile_reader.reads_fence = not self.encoder.use_mavlink1
        return True

    def _update_state(self, packet: Packet) -> None:
        state = self.state
        mode, position, boot_s, reboots = state.mode, state.position, state.boot_s, state.reboots
        had_rc, target = not state.rc_lost, state.target
        READERS[packet.name](state, packet.fields())
        if had_rc and state.rc_lost:
            self._rc_lost_at_s = self.now_s
        if state.reboots > reboots:
            self.streams.restart()
        if state.boot_s is not None and state.boot_s != boot_s:
            if boot_s is None or state.reboots > reboots:
                self._boot_to_timer_s = self.now_s - state.boot_s
            self._timer_s = state.boot_s + self._boot_to_timer_s
            self._timer_set_at_s = self._clock()
        if state.position and state.position is not position:
            self._position_at_s = self._clock()
            self.new_positions.append(state.position)
        if state.target is None:  # as after a change of mode
            self.new_targets.clear()
        elif state.target is not target:
            self.new_targets.append(state.target)
        if mode and state.mode != mode:  # the mode that we find it in is no change
            height_m = state.position.height_m if state.position and state.armed else 0.0
            self.new_modes.append(ModeChange(state.mode, height_m))


def _lean_rad(attitude: Any) -> complex:
    lean_rad = -complex(attitude.pitch, attitude.roll)  # forward + j left
    is_finite = math.isfinite(attitude.pitch + attitude.roll + attitude.yaw)
    return lean_rad * cmath.rect(1, math.pi / 2 - attitude.yaw) if is_finite else 0j
