"""Chooses and configures the simulated vehicles for a mission."""

from pathlib import Path
from typing import Literal

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import compass_deg
from ctaa_hil.analysis.start import STARTED_TEXT
from ctaa_hil.flight.steering import lineup_for
from ctaa_hil.mission.model import Mission
from sitl.ardupilot.fleet import ArduPilotFleet
from sitl.ardupilot.locate import BINARIES, FOLDER_VARIABLE, find_binary
from sitl.builtin.fleet import BuiltinFleet
from sitl.faults import Fault
from sitl.fleet import Fleet
from sitl.plan import Berth, FleetPlan

Backend = Literal["auto", "builtin", "ardupilot"]
_ENDLESS_BATTERY_MAH = 1e6


def plan_for(
    mission: Mission,
    speedup: float | None = None,
    keep_files_in: Path | None = None,
    signing_key: bytes | None = None,
) -> FleetPlan:
    return FleetPlan(
        berths=tuple(_berth(mission, n, bool(keep_files_in)) for n in range(len(mission.vehicles))),
        speedup=speedup,
        seed=mission.seed,
        start_text=STARTED_TEXT.encode(),
        keep_files_in=keep_files_in,
        signing_key=signing_key,
    )


def ardupilot_binary(mission: Mission, backend: Backend) -> Path | None:
    """None means the built-in vehicle."""
    kind = mission.airframe.kind
    binary = None if backend == "builtin" else find_binary(kind)
    if binary is None and backend == "ardupilot":
        raise CannotFly(
            f"{BINARIES[kind]} is not installed. Run `ctaa-hil sitl install`, "
            f"or name its folder in {FOLDER_VARIABLE}."
        )
    return binary


def fleet_for(plan: FleetPlan, binary: Path | None) -> Fleet:
    return ArduPilotFleet(plan, binary) if binary else BuiltinFleet(plan)


def _berth(mission: Mission, n: int, dataflash: bool) -> Berth:
    vehicle, wind = mission.vehicles[n], mission.wind
    home_m = lineup_for(mission, n, alone=len(mission.vehicles) == 1).waiting_place_m
    lat_deg, lon_deg = mission.frame.to_global(home_m.real, home_m.imag)
    parameters = {
        "SIM_WIND_SPD": wind.speed_mps,
        "SIM_WIND_DIR": wind.from_deg,
        "BATT_CAPACITY": _ENDLESS_BATTERY_MAH,
        "LOG_BACKEND_TYPE": float(dataflash),  # it grows 3 MB a minute
    }
    if mission.airframe.kind == "plane":
        # RTL keeps each plane's own height, so that teammates stay apart.
        parameters |= {"TKOFF_ALT": vehicle.altitude_m, "RTL_ALTITUDE": -1.0}
    faults = [
        Fault(**fault.model_dump(exclude={"vehicle"}, exclude_none=True))
        for fault in mission.faults
        if fault.strikes(vehicle.name)
    ]
    return Berth(
        vehicle.sysid,
        mission.airframe.kind,
        lat_deg,
        lon_deg,
        compass_deg(vehicle.start_course_rad),
        parameters | mission.sitl.parameters,
        tuple(faults),
    )
