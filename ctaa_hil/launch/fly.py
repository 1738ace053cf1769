"""Flies a mission and writes its run folder."""

import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from autopilot_bridge.dronekit import DroneKitTransport, is_dronekit_vehicle
from autopilot_bridge.errors import BadInput
from autopilot_bridge.signing import load_key
from autopilot_bridge.urls import transport_for
from ctaa_hil import folders
from ctaa_hil.flight.context import FlightOptions, ThreatChoice
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.flight.result import flight_result
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.launch.connections import build_flight, connect_to, connect_to_fleet, warm_up
from ctaa_hil.launch.simulators import (
    Backend,
    ardupilot_binary,
    fleet_for,
    plan_for,
    simulated_options,
)
from ctaa_hil.launch.sitl_parameters import carried_note, carried_parameters
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.mission.files import load_mission, mission_text
from ctaa_hil.mission.law_choice import LawChoice, choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.pursuers import emulator, nominal
from sitl.fleet import Fleet

_FAULTS_IGNORED = "warning: only `sitl up` acts on a mission's faults"
Watcher = Callable[[Flight, str], AbstractContextManager[Any]]


@dataclass(frozen=True)
class FlyRequest:
    mission: Mission
    law: LawChoice = None
    out: Path | None = None
    backend: Backend = "auto"
    speedup: float | None = None
    dataflash: bool = False
    connect: Sequence[Any] = ()
    only: str | None = None
    takeoff: bool = False
    shadow: bool = False
    start_unix_s: float | None = None
    threats: ThreatChoice = "auto"
    key_file: Path | None = None
    stop: threading.Event | None = None


@dataclass
class FinishedRun:
    folder: Path
    result: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def fly(
    mission: str | Path | Mission,
    *,
    connect: Any = (),
    takeoff: bool = False,
    shadow: bool = False,
    sitl: Backend = "auto",
    speedup: float | None = None,
    law: LawChoice = None,
    out: str | Path | None = None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """Flies a mission as `ctaa-hil fly` does, and returns what it writes to result.json.

    `connect` is a link address or a DroneKit Vehicle, or a list of them. Without it, simulated
    vehicles are started. Setting `stop`, or a SIGINT or SIGTERM, hands the aircraft back.
    """
    request = FlyRequest(
        mission if isinstance(mission, Mission) else load_mission(mission),
        law=law,
        out=None if out is None else Path(out),
        backend=sitl,
        speedup=speedup,
        connect=connect if isinstance(connect, list | tuple) else [connect],
        takeoff=takeoff,
        shadow=shadow,
        stop=stop,
    )
    return fly_and_record(request).result


def fly_and_record(request: FlyRequest, watch: Watcher = lambda *_: nullcontext()) -> FinishedRun:
    _check_request(request)
    folders.require_unused(request.out)
    mission, law = choose_law(request.mission.part_for(request.only), request.law)
    simulated = not request.connect
    options = _options(request, law)
    # Everything that can be refused is refused before a folder or a process exists.
    for assignment in options.assignments(mission):
        assignment.lineup()
    if simulated:
        carried_parameters(mission)
    for threat in mission.threats if simulated else ():
        emulator(threat, nominal(threat))
    transports = [
        DroneKitTransport(each) if is_dronekit_vehicle(each) else transport_for(str(each))
        for each in request.connect
    ]
    key = None if simulated else load_key(request.key_file)
    binary = ardupilot_binary(mission, request.backend) if simulated else None
    warm_up(mission, law)

    with stop_on_signals(request.stop) as stop:
        flown = FinishedRun(folders.new_folder(request.out, "runs", mission.name))
        with ExitStack() as stack:
            if simulated:
                fleet = _start_fleet(stack, request, mission, binary, flown.folder)
                options = replace(options, notes=carried_note(mission, fleet.lacking_names))
                connections = connect_to_fleet(mission, fleet)
                backend, where = fleet.backend, fleet.description
            else:
                connections, backend = connect_to(mission, transports, key), "vehicle"
                where = ", ".join(transport.name for transport in transports)
            stack.callback(connections.hub.close)
            _save(flown, write_heading, mission, backend)
            recorder = Recorder(flown.folder)
            stack.callback(recorder.close)
            flight = build_flight(mission, options, connections, recorder, stop)
            with watch(flight, where):
                flight.run()
        flight.context.log.keep_recording()
        flown.result = flight_result(flight, backend) | {
            "recording_failed": recorder.failure or None
        }
        _save(flown, lambda folder: folders.write_json(folder / folders.RESULT, flown.result))
    if recorder.failure:
        flown.warnings.append(f"the recording in {flown.folder} is cut short: {recorder.failure}")
    return flown


def _options(request: FlyRequest, law: LawFactory) -> FlightOptions:
    if not request.connect:
        return replace(simulated_options(law), threats=request.threats)
    return FlightOptions(
        law,
        takeoff=request.takeoff,
        shadow=request.shadow,
        notes=(_FAULTS_IGNORED,) if request.mission.part_for(request.only).faults else (),
        other_heights_m=request.mission.heights_without(request.only),
        start_unix_s=request.start_unix_s,
        threats=request.threats,
    )


def _start_fleet(
    stack: ExitStack, request: FlyRequest, mission: Mission, binary: Path | None, folder: Path
) -> Fleet:
    kept = folder.absolute() / "ardupilot" if request.dataflash else None
    try:
        return stack.enter_context(fleet_for(plan_for(mission, request.speedup, kept), binary))
    except BadInput:  # only the simulator knows its parameters, and the folder holds nothing yet
        folders.give_up(folder, kept)
        raise


def _check_request(request: FlyRequest) -> None:
    if request.backend not in ("auto", "builtin", "ardupilot"):
        raise BadInput(f"--sitl {request.backend}: choose auto, builtin or ardupilot.")
    if request.speedup is not None and not 0.1 <= request.speedup <= 1000:
        raise BadInput(f"--speedup {request.speedup}: choose from 0.1 to 1000.")
    if request.takeoff and request.shadow:
        raise BadInput("--shadow commands nothing, so it cannot --takeoff. Choose one.")
    for_simulators = {
        "--sitl": request.backend != "auto",
        "--speedup": request.speedup,
        "--dataflash": request.dataflash,
    }
    for_links = {
        "--as": request.only,
        "--shadow": request.shadow,
        "--start-at": request.start_unix_s,
        "--threats feed": request.threats == "feed",
        "--signing-key": request.key_file,
    }
    for flag, given in (for_simulators if request.connect else for_links).items():
        if given:
            fit = "cannot go with" if request.connect else "needs"
            raise BadInput(f"{flag} {fit} --connect. `ctaa-hil sitl up` starts vehicles for that.")


def write_heading(folder: Path, mission: Mission, backend: str) -> None:
    manifest = {
        "format": folders.RUN_FORMAT,
        "ctaa_hil": version("ctaa-hil"),
        "backend": backend,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    folders.write_atomically(folder / folders.MISSION, mission_text(mission))
    folders.write_json(folder / folders.MANIFEST, manifest)


def _save(flown: FinishedRun, write: Callable[..., None], *arguments: Any) -> None:
    """A full disk costs the record, never the flight or its printed result."""
    try:
        write(flown.folder, *arguments)
    except OSError as error:
        flown.warnings.append(f"could not write to {flown.folder}: {error.strerror}")
