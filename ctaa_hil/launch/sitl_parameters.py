"""The parameters set on a simulated aircraft, beyond ArduPilot's defaults and its model's."""

import math
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from autopilot_bridge.fence import CEILING, HOME_CIRCLE, SHAPES
from autopilot_bridge.parameters import Parameters, spellings
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.state import VehicleState
from ctaa_hil.airframes import identify
from ctaa_hil.checklist import Level
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.checks import check_identity
from ctaa_hil.launch.sitl_home import Stand, stand_for
from ctaa_hil.launch.sitl_model import sitl_model_of
from ctaa_hil.mission.formats.parameter_file import read_profile
from ctaa_hil.mission.model import Mission
from sitl.builtin.autopilot import default_parameters

_ENDLESS_BATTERY_MAH = 1e6
_STOCK_FENCE_MARGIN_M = 2.0
_VOLTAGES = {"BATT_LOW_VOLT": 10.5, "BATT_CRT_VOLT": 10.0}  # for SITL's three cells


class SimulatedAircraft(NamedTuple):
    stand: Stand
    parameters: dict[str, float]
    profile: AircraftProfile


def carried_parameters(mission: Mission) -> dict[str, float]:
    """The parameters that a simulator takes from the real aircraft's `sitl.parameter_file`.

    These are its limits, fence and failsafes, but none of its hardware or tuning.
    """
    if mission.sitl.parameter_file is None:
        return {}
    path, airframe = Path(mission.sitl.parameter_file), mission.flyable
    real = read_profile(path, mission.frame)
    for check in check_identity(real, mission):
        if check.level is Level.NO_GO:
            raise BadInput(f"sitl.parameter_file: {path}: {check}")
    if (kind := identify(real)[0]) != mission.airframe.kind:
        raise BadInput(f"sitl.parameter_file: {path} is a {kind}'s. Set airframe.kind to {kind}.")
    names = {real.parameters.own_name(name) for name in airframe.limit_parameters.split()}
    carried = {name: value for name, value in real.parameters.values.items() if name in names}
    if (types := int(carried.get("FENCE_TYPE", 0))) & SHAPES and not types & HOME_CIRCLE:
        # The simulator has no fence items, and will not arm on an empty fence.
        carried["FENCE_TYPE"] = types - SHAPES + HOME_CIRCLE
        carried.pop("FENCE_RADIUS", None)
    # The real voltages are for another battery, so only whether they are set carries over.
    return carried | {
        name: volts if real.parameters[name] > 0 else 0.0
        for name, volts in _VOLTAGES.items()
        if name in real.parameters
    }


def carried_note(mission: Mission, lacking: Container[str]) -> tuple[str, ...]:
    carried = carried_parameters(mission)
    if mission.sitl.parameter_file is None:
        return ()
    overridden = {each for name in mission.sitl.parameters for each in spellings(name)}
    taken = [
        f"{name} {value:g}"
        for name, value in sorted(carried.items())
        if name not in lacking and name not in overridden
    ]
    text = f"took from {Path(mission.sitl.parameter_file).name}: {', '.join(taken) or 'nothing'}"
    left = [name for name in sorted(carried) if name in lacking]
    return (f"{text}. This simulator lacks {', '.join(left)}" if left else text,)


def simulated_profile(mission: Mission, parameters: dict[str, float]) -> AircraftProfile:
    """Predicts the simulated aircraft's profile with `parameters` set, without starting it."""
    model = sitl_model_of(mission)
    values = default_parameters(model)
    values |= {k: v for k, v in (model.parameters | parameters).items() if k in values}
    status = VehicleState(mission.frame, model.firmware.name, is_ardupilot=True)
    whole = Parameters(values, is_complete=True)
    return AircraftProfile(status, whole, (), is_live=False, elevation_m=mission.elevation_m)


def simulated_aircraft(assignment: Assignment) -> SimulatedAircraft:
    mission, carried = assignment.mission, carried_parameters(assignment.mission)
    homeless = simulated_profile(mission, _parameters(assignment, carried, 0j))
    stand = stand_for(assignment, assignment.own_paths(homeless, mission.flyable))
    parameters = _parameters(assignment, carried, stand.home_m)
    profile = simulated_profile(mission, parameters)
    profile.status.home_m = (stand.home_m.real, stand.home_m.imag)
    return SimulatedAircraft(stand, parameters, profile)


def _parameters(
    assignment: Assignment, carried: dict[str, float], home_m: complex
) -> dict[str, float]:
    mission, merged = assignment.mission, dict[str, float]()
    world = {"BATT_CAPACITY": _ENDLESS_BATTERY_MAH}
    for layer in (world, _as_the_manual_asks(assignment, home_m), carried, mission.sitl.parameters):
        for name, value in layer.items():
            merged |= spellings(name, value)  # under the name that each version uses
    return merged


def _as_the_manual_asks(assignment: Assignment, home_m: complex) -> dict[str, float]:
    mission = assignment.mission
    reach_m = max(abs(complex(*corner) - home_m) for corner in mission.fence)
    margin_m = mission.flyable.height_margin_m + _STOCK_FENCE_MARGIN_M
    lowest_ceiling_m = assignment.spec.altitude_m + margin_m  # that pre-flight would pass
    return {
        "FENCE_ENABLE": 1,
        "FENCE_TYPE": HOME_CIRCLE | CEILING,
        "FENCE_ALT_MAX": max(mission.airspace.ceiling_m, lowest_ceiling_m),
        "FENCE_RADIUS": math.ceil(1.01 * reach_m + mission.airframe.turn_radius_m),
        "FENCE_ACTION": 1,
        "BATT_MONITOR": 4,
        "BATT_LOW_VOLT": _VOLTAGES["BATT_LOW_VOLT"],
    } | mission.flyable.recommended_parameters(assignment.spec.altitude_m)
