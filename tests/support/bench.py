"""Simulated vehicles with a wiretap, so that tests can assert what the aircraft really did."""

import math
import select
import threading
import time
from contextlib import ExitStack
from dataclasses import replace

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Command
from autopilot_bridge.firmware import mode_number
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.signing import Signer
from autopilot_bridge.state import READERS, VehicleState
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.result import flight_result
from ctaa_hil.launch.connections import connect_to_fleet, run_context
from ctaa_hil.launch.simulators import ardupilot_binary, fleet_for, plan_for, simulated_options
from ctaa_hil.launch.warm_up import processes_of, warm_up
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.run.record import RunMetadata
from sitl.faults import parameter_message
from sitl.ground_station import GroundStation
from tests.support.versions import as_known_to

TRUE_PER_INDICATED = 1.068  # at the simulators' field
GAUNTLETS = {"plane": "gauntlet-single", "copter": "gauntlet-copter"}
GROUND_STATION = {"type": mavlink.MAV_TYPE_GCS, "autopilot": mavlink.MAV_AUTOPILOT_INVALID}
_SETPOINTS = (
    "SET_ATTITUDE_TARGET",
    "SET_POSITION_TARGET_LOCAL_NED",
    "SET_POSITION_TARGET_GLOBAL_INT",
)
_COMMANDING = ("SET_", "PARAM_SET", "MISSION_", "RC_")
_NOT_COMMANDING = (
    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
    mavlink.MAV_CMD_REQUEST_MESSAGE,
    mavlink.MAV_CMD_DO_AUX_FUNCTION,  # which only the dead man's handle reads
)


class Tap:
    """One vehicle: all that it says, and all that we send it, before any injected fault."""

    def __init__(self, fleet, relay, frame):
        self.state = VehicleState(frame)
        self.track, self.modes, self.sent = [], [], []
        self.steered_at_s = -math.inf
        self.deaf_s = (math.inf, math.inf)  # from when until when nothing that we sent arrived
        self.truth = []  # each a time, a place and an altitude, after `watch_truth`
        self.true_velocities_mps, self.airspeeds_mps = [], []
        self.rewrite = lambda packet: packet.frame  # tampers with the downlink
        self._fleet, self._relay = fleet, relay
        self._downlink, relay.downlink = relay.downlink, self._hear_vehicle
        self._read, relay._read = relay._read, self._hear_client

    def _hear_vehicle(self, frames, now_s):
        packets = Parser().feed(b"".join(frames))
        for packet in packets:
            position, mode = self.state.position, self.state.mode
            if packet.name in READERS and packet.sysid == self._relay.setup.sysid:
                self.state.update(packet.name, packet.fields())
            if self.state.position and self.state.position is not position:
                self.track.append((now_s, self.state.position))
            if packet.name == "SIM_STATE":
                true = packet.fields()
                place_m = self.state.frame.to_local(true.lat_int / 1e7, true.lon_int / 1e7)
                self.truth.append((now_s, complex(*place_m), true.alt))
                self.true_velocities_mps.append(complex(true.ve, true.vn))
            if packet.name == "VFR_HUD":
                self.airspeeds_mps.append((now_s, packet.fields().airspeed))
            if self.state.mode != mode:
                self.modes.append((now_s, self.state.mode))
        self._downlink([self.rewrite(packet) for packet in packets], now_s)

    def _hear_client(self, client):
        packets = self._read(client)
        self.sent += [(self._fleet.time_s, packet) for packet in packets]
        if any(packet.name in _SETPOINTS for packet in packets):
            self.steered_at_s = self._fleet.time_s
        return packets

    def command(self, command_id, *values, place=None):
        """As a pilot or a ground station would."""
        self._relay.injector.send(
            Command(command_id, values, place).message(self._relay.setup.sysid, 1)
        )

    def watch_truth(self):
        self.command(
            mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SIM_STATE, 100_000
        )

    def select(self, mode):
        self.command(
            mavlink.MAV_CMD_DO_SET_MODE, 1, mode_number(self._relay.setup.model.firmware.name, mode)
        )

    def commanding(self, after_s=-1.0):
        """When we sent anything that could move the aircraft or change its settings."""
        return [
            time_s
            for time_s, packet in self.sent
            if time_s > after_s
            and (
                (packet.name.startswith(_COMMANDING) and "REQUEST" not in packet.name)
                or (
                    packet.name in ("COMMAND_LONG", "COMMAND_INT")
                    and packet.fields().command not in _NOT_COMMANDING
                )
            )
        ]

    def fields_sent(self, name):
        return [packet.fields() for _, packet in self.sent if packet.name == name]

    def said(self, text):
        return any(text in text_of(fields.text) for fields in self.fields_sent("STATUSTEXT"))

    def positions(self, after_s=-1.0, before_s=math.inf):
        return [position for time_s, position in self.track if after_s < time_s <= before_s]

    def at(self, time_s):
        return min(self.track, key=lambda each: abs(each[0] - time_s))[1]

    def entered_s(self, mode, after_s=-1.0):
        return next(time_s for time_s, name in self.modes if name == mode and time_s >= after_s)


class Bench(ExitStack):
    def __init__(self, mission, backend, speedup=None, key=None, fleet=None):
        super().__init__()
        self.mission, self.backend, self.stop = mission, backend, threading.Event()
        plan = plan_for(mission, speedup, signing_key=key)
        self.fleet = self.enter_context(
            fleet or fleet_for(plan, ardupilot_binary(mission, backend))
        )
        self.taps = [Tap(self.fleet, relay, mission.frame) for relay in self.fleet.relays.values()]
        self.tap = self.taps[0]
        self.each_step = self._serve = lambda: None
        self._cues, self._scripts = [], []

    def listen(self, has_ground_station=True):
        """As `sitl up` does."""
        for relay in self.fleet.relays.values() if has_ground_station else ():
            relay.ground_station = relay.ground_station or GroundStation(lambda text: None)
        return [
            word for relay in self.fleet.relays.values() for word in ("--connect", relay.listen())
        ]

    def add_ground_station(self, key=None):
        """On the first vehicle's own port, so that the autopilot forwards it to its others."""

        def beat():
            encoder, signer = Encoder(253, 190), key and Signer(key)
            while True:
                frame = encoder.encode("HEARTBEAT", GROUND_STATION, signer)
                self.fleet.relays[1].injector._output += frame
                yield from self.wait(1)

        self.script(beat())

    def at(self, mission_s, action):
        self._cues.append((mission_s, action))

    def script(self, steps):
        """Runs a generator, a little at each step of the simulator."""
        self._scripts.append(steps)

    def wait(self, duration_s):
        end_s = self.fleet.time_s + duration_s
        yield from self.until(lambda: self.fleet.time_s >= end_s)

    def until(self, done):
        while not done():
            yield

    def run_scripts(self):
        for steps in list(self._scripts):
            if next(steps, True):
                self._scripts.remove(steps)
        self.each_step()

    def fly(self, law=None, folder=None, **options):
        """Flies in this process, in step with the simulator."""
        mission, factory = choose_law(self.mission, law)
        for each in processes_of(mission, factory):
            self.callback(each.finish)
        warm_up(mission, factory)
        connections = connect_to_fleet(mission, self.fleet)
        self.callback(connections.hub.close)

        def wait():
            assert self.fleet.time_s < 900, f"the flight does not end: {self.last_words()}"
            clock = self.flight.context.clock
            if not self.flight.context.scorer.has_begun and self.tap.track:
                heard_s, position = self.tap.track[-1]  # by the vehicle's clock, not the link's
                self.started_s = heard_s - position.boot_s + clock.start_s
                self.started_s -= clock.offsets_s.get(self.mission.vehicles[0].sysid, 0.0)
            for cue in [cue for cue in self._cues if clock.mission_s >= cue[0]]:
                self._cues.remove(cue)
                cue[1]()
            self.run_scripts()
            connections.wait()

        options = replace(simulated_options(factory), **options)
        self.flight = Flight(connections.hub, wait, connections.clock, self.stop)
        metadata = RunMetadata(backend=self.fleet.backend, shadow=options.shadow)
        with self.flight.guarded():
            self.flight.fly(run_context(mission, options, connections, metadata, folder))
        self.flight.context.log.recorder.close()
        self.fleet.advance()  # so that the tap hears our last words
        return flight_result(self.flight).as_json()

    def last_words(self):
        entries = [each for each in self.flight.context.log.record.notes if each.kind != "progress"]
        return [(each.clock_s, each.text) for each in entries[-5:]]

    def connect(self):
        """Our end of the link with no flight behind it, for tests of one part."""
        self.connections = connect_to_fleet(self.mission, self.fleet)
        hub = self.connections.hub
        self.callback(hub.close)

        def serve():
            hub.receive(0)
            hub.maintain()

        self._serve = serve
        return hub.vehicles[self.mission.vehicles[0].sysid]

    def set_parameter(self, name, value):
        for pair in as_known_to(self.backend, {name: value}).items():
            self.fleet.relays[1].injector.send(parameter_message(1, *pair))

    def tamper(self, name, **changes):
        """Alters that message on its way to us. With no changes, it is lost."""

        def rewrite(packet):
            if packet.name != name:
                return packet.frame
            return altered(packet, **changes) if changes else b""

        self.tap.rewrite = rewrite

    def run_until(self, done, limit_s=400):
        deadline_s, wall_deadline_s = self.fleet.time_s + limit_s, time.monotonic() + 250
        while not done():
            assert self.fleet.time_s < deadline_s and time.monotonic() < wall_deadline_s, (
                f"still waiting, with modes {self.tap.modes} and {self.tap.state.position}"
            )
            self.run_scripts()
            self._wait_for_late_setpoints()
            self.fleet.advance()
            self._serve()

    def _wait_for_late_setpoints(self):
        """At 15 times real time, a busy machine's hiccup would look like a process that is gone."""
        for tap, relay in zip(self.taps, self.fleet.relays.values(), strict=True):
            if relay._listener and 0.25 < self.fleet.time_s - tap.steered_at_s < 0.45:
                select.select(relay.sockets, [], [], 0.2)

    def run_in_real_time(self, done, speedup):
        """For a fleet that has no pace of its own, beside another process."""
        began_s, from_s = time.monotonic(), self.fleet.time_s

        def is_done():
            time.sleep(max((self.fleet.time_s - from_s) / speedup - time.monotonic() + began_s, 0))
            return done()

        self.run_until(is_done, 200 * speedup)

    def run_for(self, duration_s):
        end_s = self.fleet.time_s + duration_s
        self.run_until(lambda: self.fleet.time_s >= end_s, duration_s + 1)

    def pilot_takes_off(self):
        """Leaves the first vehicle in the air, in a mode that is not GUIDED."""
        tap, is_plane = self.tap, self.mission.airframe.kind == "plane"
        for message_id in (1, 24, 33):
            tap.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 100_000)
        self.run_until(lambda: self.fleet.time_s > (25 if is_plane else 45) and tap.state.prearm_ok)
        tap.select("TAKEOFF" if is_plane else "GUIDED")
        tap.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        height_m = min(self.mission.vehicles[0].altitude_m, 50)  # the stock TKOFF_ALT
        tap.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)
        self.run_until(lambda: tap.state.position.height_m > 0.95 * height_m)
        tap.select("LOITER" if is_plane else "BRAKE")
        self.run_for(1)


def altered(packet, **changes):
    encoder = Encoder(packet.sysid, packet.component)
    encoder._sequence = packet.sequence
    return encoder.encode(packet.name, packet.fields()._asdict() | changes)


def spread_m(positions):
    return max(math.dist(positions[0][1:3], each[1:3]) for each in positions)


def outcomes(result):
    """Of a result, or of its JSON."""
    vehicles = (result if isinstance(result, dict) else result.as_json())["vehicles"]
    return [vehicle["outcome"] for vehicle in vehicles]
