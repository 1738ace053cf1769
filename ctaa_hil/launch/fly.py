"""Flies a mission and writes its run folder."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput, CannotFly
from ctaa_hil import folders
from ctaa_hil.flight.context import FlightOptions
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.flight.result import flight_result
from ctaa_hil.launch.connections import build_flight, warm_up
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.run_files import FinishedRun, write_heading
from ctaa_hil.launch.simulators import Backend
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.launch.vehicles import Vehicles
from ctaa_hil.mission.files import load_mission
from ctaa_hil.mission.law_choice import LawChoice, choose_law, source_digest
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.pursuers import emulator, nominal

# It is given the flight, where its vehicles are, and its folder.
Watcher = Callable[[Flight, str, Path], AbstractContextManager[Any]]


def unwatched(*_: object) -> AbstractContextManager[None]:
    return nullcontext()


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


def fly_and_record(request: FlyRequest, watch: Watcher = unwatched) -> FinishedRun:
    mission, law = choose_law(request.own_mission(), request.law)
    law_source = source_digest(request.law) if isinstance(request.law, str) else None
    folders.require_unused(request.out)
    options = request.options(law)
    require_flyable(request, mission, options)
    vehicles = Vehicles(request, mission)
    warm_up(mission, law)

    with stop_on_signals(request.stop) as stop:
        flown = FinishedRun(folders.new_folder(request.out, "runs", mission.name))
        with ExitStack() as stack:
            logs_folder = flown.folder.absolute() / "ardupilot"
            try:
                vehicles.start(stack, logs_folder, stop)
            except (BadInput, CannotFly):  # the folder holds nothing yet
                folders.give_up(flown.folder, logs_folder)
                raise
            flown.save(write_heading, mission, vehicles.backend)
            recorder = Recorder(flown.folder)
            stack.callback(recorder.close)
            options = replace(options, notes=options.notes + vehicles.notes)
            flight = build_flight(mission, options, vehicles.connections, recorder, stop)
            with watch(flight, vehicles.where, flown.folder):
                flight.run()
                flight.say_if_not_valid(flight_result(flight, vehicles.backend))
        flight.context.log.keep_recording()
        flown.result = flight_result(flight, vehicles.backend) | {"law_source": law_source}
        flown.warnings += vehicles.warnings
        flown.conclude(recorder)
    return flown


def require_flyable(request: FlyRequest, mission: Mission, options: FlightOptions) -> None:
    for assignment in options.assignments(mission):
        assignment.lineup()
    for threat in () if request.connect else mission.threats:
        emulator(threat, nominal(threat))
