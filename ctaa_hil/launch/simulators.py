"""Chooses and configures the simulated vehicles for a mission."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from autopilot_bridge.atmosphere import gust_time_s
from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.geodesy import compass_deg
from ctaa_hil.flight.assignment import Assignment, assignments
from ctaa_hil.flight.context import FlightOptions
from ctaa_hil.launch.sitl_model import dynamics_of, simulated_response, sitl_model_of
from ctaa_hil.launch.sitl_parameters import carried_parameters, simulated_aircraft
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.mission.model import Mission, VehicleSpec
from ctaa_hil.run.announcements import Started
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import FOLDER_VARIABLE, find_binary
from sitl.builtin.fleet import BuiltinFleet
from sitl.faults import Fault
from sitl.fleet import Fleet
from sitl.plan import FleetPlan, SimulatedVehicle

Backend = Literal["auto", "builtin", "ardupilot"]
# Simulated aircraft climb alike, so the next may take off before the last has reached its height.
_TAKEOFF_HEAD_START_M = 40.0


def plan_for(
    mission: Mission,
    speedup: float | None = None,
    keep_files_in: Path | None = None,
    signing_key: bytes | None = None,
) -> FleetPlan:
    """Plans a fleet of the vehicles that the mission marks as simulated, or of all if none is."""
    team = assignments(mission)
    chosen = [each for each in team if each.spec.simulated] or team
    return FleetPlan(
        vehicles=tuple(_simulated_vehicle(each, bool(keep_files_in)) for each in chosen),
        speedup=speedup,
        seed=mission.seed,
        start_text=Started().text.encode(),
        keep_files_in=keep_files_in,
        signing_key=signing_key,
        required_names=tuple(mission.sitl.parameters),
    )


def simulated_options(law: ChosenLaw) -> FlightOptions:
    """The options for vehicles that we start. Their flight differs in nothing else."""
    return FlightOptions(
        law, takeoff=True, has_pilot=False, takeoff_head_start_m=_TAKEOFF_HEAD_START_M
    )


def ardupilot_binary(mission: Mission, backend: Backend) -> Path | None:
    """The ArduPilot SITL binary to run, or None to use the built-in vehicle."""
    firmware = mission.flyable.firmware
    binary = None if backend == "builtin" else find_binary(firmware)
    if backend == "builtin" and mission.sitl.own_model:
        raise BadInput("--model: only ArduPilot flies a JSBSim aircraft. Use --aircraft here.")
    if dynamics_of(mission) and binary and not find_spec("jsbsim"):
        raise CannotFly("JSBSim is not installed. Run `pip install 'ctaa-hil[jsbsim]'`.")
    if binary is None and (backend == "ardupilot" or mission.sitl.own_model):
        raise CannotFly(
            f"{firmware.binary} is not installed. Run `ctaa-hil sitl install`, "
            f"or name its folder in {FOLDER_VARIABLE}."
        )
    return binary


def fleet_for(plan: FleetPlan, binary: Path | None) -> Fleet:
    return ArduPilotFleet(plan, binary) if binary else BuiltinFleet(plan)


def _simulated_vehicle(assignment: Assignment, dataflash: bool) -> SimulatedVehicle:
    mission = assignment.mission
    vehicle, ((home_m, heading_rad), parameters, _) = (
        assignment.spec,
        simulated_aircraft(assignment),
    )
    lat_deg, lon_deg = mission.frame.to_global(home_m.real, home_m.imag)
    carried = carried_parameters(mission)
    setup = SimulatedVehicle(
        vehicle.sysid,
        sitl_model_of(mission),
        lat_deg,
        lon_deg,
        compass_deg(heading_rad),
        {"LOG_BACKEND_TYPE": float(dataflash)} | parameters,
        names_to_find=(*carried, *mission.sitl.parameters),
        elevation_m=mission.elevation_m,
        warmer_k=mission.warmer_k or 0.0,
        gust_lasts_s=gust_time_s(vehicle.altitude_m, mission.airframe.speed_mps),
        dynamics=dynamics_of(mission),
    )
    if mission.airframe.measured or setup.dynamics:
        response = simulated_response(mission)
        share = response.true_airspeed_mps / mission.true_airspeed_mps(setup.warmer_k)
        setup = replace(setup, response=response, speed_share=share)
    return in_weather_of(mission, vehicle, setup)


def in_weather_of(mission: Mission, spec: VehicleSpec, setup: SimulatedVehicle) -> SimulatedVehicle:
    """Returns `setup` with the mission's wind, and with the faults that strike this vehicle."""
    faults = tuple(
        Fault(**fault.model_dump(exclude={"vehicle"}, exclude_none=True))
        for fault in mission.faults
        if fault.strikes(spec.name)
    )
    wind = {"SIM_WIND_SPD": mission.wind.speed_mps, "SIM_WIND_DIR": mission.wind.from_deg}
    parameters = setup.parameters | wind
    parameters |= {name: value for name, value in mission.sitl.parameters.items() if name in wind}
    return replace(setup, parameters=parameters, faults=faults, gust_mps=mission.wind.gust_mps)
