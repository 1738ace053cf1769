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
from ctaa_hil.flight.result import flight_result
from ctaa_hil.launch.connections import new_flight, run_context
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.simulators import Backend
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.launch.vehicles import Vehicles
from ctaa_hil.launch.warm_up import warmed_up
from ctaa_hil.mission.aircraft_file import with_aircraft
from ctaa_hil.mission.files import load_mission
from ctaa_hil.mission.law_choice import LawChoice, choose_law, find_law, require_declared
from ctaa_hil.mission.model import Mission
from ctaa_hil.replay.own_pursuer import PursuerChoices, with_pursuers
from ctaa_hil.replay.pursuers import emulator, own_pursuer
from ctaa_hil.run.announcements import NotValid
from ctaa_hil.run.log import FinishedRun
from ctaa_hil.run.record import Heading
from ctaa_hil.run.result import RunResult

# Shows a flight while it lasts. It is given the flight, what is flown on what, and the folder.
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
    aircraft: str | Path | None = None,
    pursuers: PursuerChoices = None,
) -> dict[str, Any]:
    """Flies a mission as `ctaa-hil fly` does, and returns what it writes to result.json.

    `connect` is a link address or a DroneKit Vehicle, or a list of them. Without it, simulated
    vehicles are started. Setting `stop`, or a SIGINT or SIGTERM, hands the aircraft back.
    `aircraft` is a file that `ctaa-hil calibrate` wrote. `pursuers` is a `Pursuer` class for every
    threat, or a dict of them by the threats' names.
    """
    loaded = mission if isinstance(mission, Mission) else load_mission(mission)
    (loaded,) = with_pursuers([loaded], pursuers, to_fly=True)
    request = FlyRequest(
        with_aircraft(loaded, None if aircraft is None else Path(aircraft)),
        law=law,
        out=None if out is None else Path(out),
        backend=sitl,
        speedup=speedup,
        connect=connect if isinstance(connect, list | tuple) else [connect],
        takeoff=takeoff,
        shadow=shadow,
        stop=stop,
    )
    return fly_and_record(request).result.as_json()


def fly_and_record(request: FlyRequest, watch: Watcher = unwatched) -> FinishedRun:
    mission = request.own_mission()
    mission, law = choose_law(mission, find_law(mission, request.law, to_fly=True))
    require_declared(request.mission, [law])
    folders.require_unused(request.out)
    options = request.options(law)
    require_flyable(request, mission, options)
    vehicles = Vehicles(request, mission)
    with warmed_up([(mission, law)]), stop_on_signals(request.stop) as stop:
        folder = folders.new_folder(request.out, "runs", mission.name)
        with ExitStack() as stack:
            logs_folder = folder.absolute() / "ardupilot"
            try:
                vehicles.start(stack, logs_folder, stop)
            except (BadInput, CannotFly):  # the folder holds nothing yet
                folders.give_up(folder, logs_folder)
                raise
            options = replace(options, notes=options.notes + vehicles.notes)
            heading = Heading.of(law, backend=vehicles.backend, shadow=options.shadow)
            context = run_context(mission, options, vehicles.connections, heading, folder)
            stack.callback(context.log.recorder.close)
            flight = new_flight(vehicles.connections, stop)
            law_text = "" if request.calibrates else f" with the {mission.guidance.law} law"
            title = f"{mission.name}{law_text} on {vehicles.where}"
            with watch(flight, title, folder):  # it lasts until there is a result to show
                try:
                    with flight.guarded():
                        flight.fly(context)
                        announce_if_not_valid(flight, flight_result(flight))
                finally:  # even a bug of ours leaves the result of what was flown
                    context.log.keep_recording()
                    flown = FinishedRun(folder, flight_result(flight))
                    context.log.conclude(flown)
    flown.warnings[:0] = vehicles.warnings
    return flown


def announce_if_not_valid(flight: Flight, result: RunResult) -> None:
    if result.started and not result.valid:
        flight.tell_ground_stations(NotValid(flight.context.run.number))


def require_flyable(request: FlyRequest, mission: Mission, options: FlightOptions) -> None:
    for assignment in options.assignments(mission):
        assignment.lineup()
    for threat in mission.threats:
        if threat.pursuer:
            own_pursuer(threat)
        elif not request.connect:
            emulator(threat)
