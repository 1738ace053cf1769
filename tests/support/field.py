"""An aircraft as its owner has set it up, with a pilot and a ground station on another port.

The product's launcher has no part in the command line or the parameters. Only its lock-step and
its relay are borrowed, so that a flight takes seconds and can be tapped.
"""

import socket
import subprocess
import time
from contextlib import suppress
from dataclasses import replace

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Command
from autopilot_bridge.firmware import mode_number
from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.messages import layout_by_name, mavlink
from autopilot_bridge.parameters import spellings
from autopilot_bridge.processes import end_with_parent
from ctaa_hil.airframes import AIRFRAMES
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.instance import Instance
from sitl.ardupilot.locate import find_binary
from sitl.ardupilot.process import SitlProcess
from sitl.builtin.fleet import BuiltinFleet
from sitl.faults import parameter_message
from sitl.plan import FleetPlan, SimulatedVehicle
from tests.support.bench import GROUND_STATION, Bench
from tests.support.processes import ROOT
from tests.support.radio import free_udp_port
from tests.support.versions import as_known_to

DEAD_MAN = ROOT / "autopilot_bridge" / "dead_man.lua"
_CALIBRATED = {
    f"INS_ACC{n}{what}_{axis}": value
    for n in ("", "2")
    for what, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}
_PLANE_FILE = "@ROMFS/models/plane.parm,"
# SITL's model, the file that comes with it, and what else it takes to arm.
_MODELS = {
    "plane": ("plane", _PLANE_FILE, {}),
    "copter": ("+", "", _CALIBRATED | {"FRAME_CLASS": 1, "FRAME_TYPE": 0, "BATT_MONITOR": 4}),
    "quadplane": (
        "quadplane",
        _PLANE_FILE,
        {"Q_ENABLE": 1, "Q_ASSIST_SPEED": 16, "AIRSPEED_MIN": 13, "SCHED_LOOP_RATE": 300},
    ),
}
_FENCE = {"mission_type": mavlink.MAV_MISSION_TYPE_FENCE}


def _install(scripts, folder):
    """So that they load in the order given. ArduPilot takes them as the folder lists them."""
    folder.mkdir()
    for n in range(len(scripts)):
        (folder / f"script{n}.lua").touch()
    for path, text in zip(list(folder.iterdir()), scripts, strict=True):
        path.write_text(text)


class OwnersProcess(SitlProcess):
    def __init__(self, setup, kind, folder, ports, unix_s, scripts):
        model, bundled, _ = _MODELS[kind]
        folder.mkdir()
        values = setup.parameters | spellings("SR0_POSITION", 10)
        (folder / "own.parm").write_text("".join(f"{k} {v}\n" for k, v in values.items()))
        _install(scripts, folder / "scripts")
        command = [
            *(find_binary(setup.model.firmware), "-w", f"--model={model}", "--speedup=100"),
            f"--home={setup.lat_deg},{setup.lon_deg},{setup.elevation_m},{setup.heading_deg}",
            *(f"--defaults={bundled}own.parm", f"--sysid={setup.sysid}", f"--start-time={unix_s}"),
            *(f"--serial{n}=tcpclient:127.0.0.1:{port}" for n, port in enumerate(ports)),
            *(f"--serial{n}=none" for n in (2, 5, 6, 7, 8)),
            f"--rc-in-port={free_udp_port()}",
        ]
        self._console, self.is_paused = folder / "console.txt", False
        with self._console.open("wb") as console:
            self._process = subprocess.Popen(
                command, cwd=folder, stdout=console, stderr=console, preexec_fn=end_with_parent
            )


class OwnersArduPilots(ArduPilotFleet):
    def __init__(self, plan, kind, folder, scripts):
        super().__init__(plan, find_binary(plan.vehicles[0].model.firmware))
        self._kind, self._folder, self._pilot_ports, self._scripts = kind, folder, {}, scripts
        self.ground_station_log, self._parser = [], Parser()  # a tlog's records, of the first

    def _start(self, cleanup):
        unix_s = int(time.time())
        for setup in self.plan.vehicles:
            instance = self._instances[setup.sysid] = Instance()
            cleanup.callback(instance.close)
            listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
            listener.settimeout(30)
            self._pilot_ports[setup.sysid] = listener
            ports, folder = (
                (instance.port, listener.getsockname()[1]),
                self._folder / str(instance.port),
            )
            instance.process = OwnersProcess(
                setup, self._kind, folder, ports, unix_s, self._scripts
            )
            cleanup.callback(instance.process.stop)
        self._wait_for_clocks()
        for sysid, listener in self._pilot_ports.items():
            port = self._pilot_ports[sysid] = cleanup.enter_context(listener.accept()[0])
            port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def advance(self):
        super().advance()
        stamp = round(1e6 * (1.7e9 + self.time_s)).to_bytes(8, "big")
        for sysid, port in self._pilot_ports.items():
            with suppress(OSError):
                heard = port.recv(1 << 20, socket.MSG_DONTWAIT)
                packets = self._parser.feed(heard) if sysid == 1 else ()
                self.ground_station_log += [stamp + each.frame for each in packets]

    def from_pilot(self, sysid, frame):
        self._pilot_ports[sysid].sendall(frame)


class OwnersBuiltins(BuiltinFleet):
    def __init__(self, plan):
        super().__init__(plan)
        self.ground_station_log = []
        relay, send = self.relays[1], self.relays[1]._send

        def overhear(data, skip=None):
            stamp = round(1e6 * (1.7e9 + self.time_s)).to_bytes(8, "big")
            self.ground_station_log += [stamp + each.frame for each in Parser().feed(data)]
            send(data, skip)

        relay._send = overhear

    def from_pilot(self, sysid, frame):
        self.relays[sysid].injector._output += frame
        if Parser().feed(frame)[0].name in ("HEARTBEAT", "DATA32"):  # which ArduPilot passes on
            self.relays[sysid].downlink([frame], self.time_s)


class Field(Bench):
    """The first aircraft stands at the origin. `script` is the pilot, as a generator."""

    def __init__(
        self, mission, backend, folder, parameters=(), kind=None, elevation_m=584, scripts=()
    ):
        self.kind = kind or mission.airframe.kind
        own = _MODELS[self.kind][2] | {"LOG_BACKEND_TYPE": 0, "BATT_CAPACITY": 50_000}
        own |= {"SCR_ENABLE": 1} if scripts else {}
        for name, value in as_known_to(backend, parameters).items():
            own |= spellings(name, value)
        model = replace(AIRFRAMES[self.kind].sitl_model, parameters={})
        vehicles = tuple(
            SimulatedVehicle(
                each.sysid,
                model,
                *mission.frame.to_global(0.0, 40.0 * n),
                compass_deg(each.start_course_rad),
                own
                | {"SIM_WIND_SPD": mission.wind.speed_mps, "SIM_WIND_DIR": mission.wind.from_deg},
                gust_mps=mission.wind.gust_mps,
                elevation_m=elevation_m,
            )
            for n, each in enumerate(mission.vehicles)
        )
        plan = FleetPlan(vehicles, seed=mission.seed)
        is_real = backend == "ardupilot"
        fleet = (
            OwnersArduPilots(plan, self.kind, folder, scripts) if is_real else OwnersBuiltins(plan)
        )
        super().__init__(mission, backend, fleet=fleet)
        self.encoder, self._sticks = Encoder(255, 190), {}
        self._sticks_due_s = self._heartbeat_due_s = 0.0
        self.each_step, self._is_transmitting, self.has_ground_station = self._play, True, True
        self.run_for(12)

    def fly(self, law=None, takeoff=False, **options):
        options |= {"has_pilot": True, "takeoff_head_start_m": float("inf")}
        return super().fly(law, takeoff=takeoff, **options)

    def send(self, name, **fields):
        fields |= {"target_system": 1, "target_component": 1}
        self.fleet.from_pilot(1, self.encoder.encode(name, fields))

    def command(self, command_id, *values, place=None):
        name, fields = Command(command_id, values, place).message()
        self.send(name, **fields)

    def select(self, mode):
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, mode_number(self.tap.state.firmware, mode))

    def set_parameter(self, name, value):
        ((name, value),) = as_known_to(self.backend, {name: value}).items()
        for pair in spellings(name, value).items():
            self.send("PARAM_SET", **parameter_message(1, *pair)[1])

    def hold_channel(self, channel, pulse_us):
        self._sticks[f"chan{channel}_raw"], self._sticks_due_s = pulse_us, 0.0

    def switch_transmitter(self, is_on):
        self._is_transmitting = is_on
        self.set_parameter("SIM_RC_FAIL", int(not is_on))

    def ask_for(self, name, rate_hz):
        self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, layout_by_name(name).id, 1e6 / rate_hz)

    def ground_station_heard(self, name, first=0):
        records = self.fleet.ground_station_log[first:]
        packets = Parser().feed(b"".join(each[8:] for each in records))
        return [each.fields() for each in packets if each.name == name]

    def fly_to_here(self, east_m, north_m, height_m, change_mode=True):
        place = (*self.mission.frame.to_global(east_m, north_m), height_m)
        self.command(mavlink.MAV_CMD_DO_REPOSITION, -1, change_mode, place=place)

    def upload_fence(self, *shapes):
        """Each shape is a command and its corners, or a command, a centre and a radius."""
        items = [
            (command, radius_m[0] if radius_m else len(points_m), point_m)
            for command, points_m, *radius_m in shapes
            for point_m in ([points_m] if radius_m else points_m)
        ]
        self.send("MISSION_COUNT", count=len(items), **_FENCE)
        for n, (command, size, point_m) in enumerate(items):
            yield from self.wait(0.3)
            x, y = (round(each * 1e7) for each in self.mission.frame.to_global(*point_m))
            self.send("MISSION_ITEM_INT", seq=n, command=command, param1=size, x=x, y=y, **_FENCE)
        yield from self.wait(1)

    def take_off(self, cue="ready"):
        """Once we say that we are ready. It ends in the air, in a mode that is not GUIDED."""
        state, is_plane = self.tap.state, self.kind != "copter"
        yield from self.until(lambda: (not cue or self.tap.said(cue)) and state.prearm_ok)
        height_m = 45 if is_plane else self.mission.vehicles[0].altitude_m
        self.select("TAKEOFF" if self.kind == "plane" else "GUIDED")
        self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        yield from self.until(lambda: state.armed)
        self.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)
        yield from self.until(lambda: state.position.height_m > 0.95 * height_m)
        yield from self.wait(4)
        self.select("LOITER" if is_plane else "BRAKE")
        yield from self.wait(15 if self.kind == "quadplane" else 3)

    def take_off_and_engage(self):
        yield from self.take_off()
        self.select("GUIDED")

    def _play(self):
        if self.fleet.time_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = self.fleet.time_s + 1
            beat = self.encoder.encode("HEARTBEAT", GROUND_STATION)
            for sysid in self.fleet.relays if self.has_ground_station else ():
                self.fleet.from_pilot(sysid, beat)
        if self._is_transmitting and self._sticks and self.fleet.time_s >= self._sticks_due_s:
            self._sticks_due_s = self.fleet.time_s + 0.5
            self.send("RC_CHANNELS_OVERRIDE", **self._sticks)
