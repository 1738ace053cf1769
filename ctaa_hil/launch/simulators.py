"""Chooses and configures the simulated vehicles for a mission."""

import math
from pathlib import Path
from typing import Literal

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import compass_deg
from ctaa_hil.announcements import STARTED_TEXT
from ctaa_hil.flight.setpoints import lineup_for
from ctaa_hil.mission.model import Mission, VehicleSpec
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import FOLDER_VARIABLE, find_binary
from sitl.builtin.fleet import BuiltinFleet
from sitl.faults import Fault
from sitl.fleet import Fleet
from sitl.plan import FleetPlan, SimulatedVehicle

Backend = Literal["auto", "builtin", "ardupilot"]
# Simulated aircraft climb alike, so the next may take off before the last has reached its height.
TAKEOFF_HEAD_START_M = 40.0
_ENDLESS_BATTERY_MAH = 1e6


def plan_for(
    mission: Mission,
    speedup: float | None = None,
    keep_files_in: Path | None = None,
    signing_key: bytes | None = None,
) -> FleetPlan:
    return FleetPlan(
        vehicles=tuple(
            _simulated_vehicle(mission, n, bool(keep_files_in))
            for n in range(len(mission.vehicles))
        ),
        speedup=speedup,
        seed=mission.seed,
        start_text=STARTED_TEXT.encode(),
        keep_files_in=keep_files_in,
        signing_key=signing_key,
    )


def ardupilot_binary(mission: Mission, backend: Backend) -> Path | None:
    """None means the built-in vehicle."""
    firmware = mission.flyable.firmware
    binary = None if backend == "builtin" else find_binary(firmware)
    if binary is None and backend == "ardupilot":
        raise CannotFly(
            f"{firmware.binary} is not installed. Run `ctaa-hil sitl install`, "
            f"or name its folder in {FOLDER_VARIABLE}."
        )
    return binary


def fleet_for(plan: FleetPlan, binary: Path | None) -> Fleet:
    return ArduPilotFleet(plan, binary) if binary else BuiltinFleet(plan)


def _simulated_vehicle(mission: Mission, n: int, dataflash: bool) -> SimulatedVehicle:
    vehicle, wind = mission.vehicles[n], mission.wind
    home_m = lineup_for(mission, n, alone=len(mission.vehicles) == 1).waiting_place_m
    lat_deg, lon_deg = mission.frame.to_global(home_m.real, home_m.imag)
    parameters = {
        "SIM_WIND_SPD": wind.speed_mps,
        "SIM_WIND_DIR": wind.from_deg,
        "BATT_CAPACITY": _ENDLESS_BATTERY_MAH,
        "LOG_BACKEND_TYPE": float(dataflash),  # it grows 3 MB a minute
    }
    parameters |= _as_the_manual_asks(mission, vehicle, home_m)
    faults = [
        Fault(**fault.model_dump(exclude={"vehicle"}, exclude_none=True))
        for fault in mission.faults
        if fault.strikes(vehicle.name)
    ]
    return SimulatedVehicle(
        vehicle.sysid,
        mission.flyable.sitl_model,
        lat_deg,
        lon_deg,
        compass_deg(vehicle.start_course_rad),
        parameters | mission.sitl.parameters,
        tuple(faults),
    )


def _as_the_manual_asks(
    mission: Mission, vehicle: VehicleSpec, home_m: complex
) -> dict[str, float]:
    reach_m = max(abs(complex(*corner) - home_m) for corner in mission.fence)
    return {
        "FENCE_ENABLE": 1,
        "FENCE_TYPE": 2,  # a circle about home
        "FENCE_RADIUS": math.ceil(reach_m + mission.airframe.turn_radius_m),
        "FENCE_ACTION": 1,
        "BATT_FS_LOW_ACT": 1,
    } | mission.flyable.recommended_parameters(vehicle.altitude_m)
