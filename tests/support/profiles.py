"""Pictures of aircraft, for checks that need no link."""

from types import SimpleNamespace

from autopilot_bridge.fence import FenceShape
from autopilot_bridge.parameters import Parameters
from autopilot_bridge.profile import AircraftProfile
from autopilot_bridge.state import Position, VehicleState
from autopilot_bridge.vehicle import Vehicle
from ctaa_hil import load_mission
from ctaa_hil.airframes import AIRFRAMES
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.checks import check_setup
from ctaa_hil.run.events import State
from sitl.builtin.autopilot import default_parameters

MISSIONS = {
    "plane": "gauntlet-single",
    "copter": "gauntlet-copter",
    "quadplane": "gauntlet-quadplane",
}
NETS = {
    "FENCE_ENABLE": 1,
    "FENCE_TYPE": 3,
    "FENCE_ALT_MAX": 150,
    "FENCE_RADIUS": 2000,
    "BATT_FS_LOW_ACT": 1,
    "BATT_LOW_VOLT": 10,
    "FS_LONG_ACTN": 1,
    "RTL_ALTITUDE": -1,
    "THROTTLE_NUDGE": 0,
}
AFTER_4_6 = {"SYSID_THISMAV": None, "MAV_SYSID": 1}


def sound_aircraft(kind, parameters=(), shapes=(), **status):
    """One that is GO on every line, but for `parameters`. A value of None removes one."""
    model = AIRFRAMES[kind].sitl_model
    values = default_parameters(model)
    values |= {name: NETS[name] for name in NETS.keys() & values} | dict(parameters)
    well = {
        "firmware": model.firmware.name,
        "is_ardupilot": True,
        "version": (4, 6, 3),
        "fence_on": bool(values["FENCE_ENABLE"]),
        "compass_fitted": True,
        "airspeed_sensor_in_use": True,
        "home_m": (0.0, 0.0),
        "position": Position(0, 0, 0, 7, 507, 0, 0, 0, 0),
    }
    state = VehicleState(load_mission(MISSIONS[kind]).frame, **well | status)
    known = Parameters({k: v for k, v in values.items() if v is not None}, is_complete=True)
    return AircraftProfile(state, known, shapes and tuple(FenceShape(*each) for each in shapes))


def airborne_aircraft(kind="plane", changes=None, parameters=(), place_m=0j, course_rad=0.0):
    """An `Aircraft` in GUIDED with no link, its assignment, and its clock's time in a list."""
    mission, clock_s = load_mission(MISSIONS[kind], changes), [0.0]
    (assignment,) = assignments(mission)
    height_m, speed_mps = assignment.spec.altitude_m, mission.airframe.speed_mps
    at = Position(
        0, place_m.real, place_m.imag, height_m, 500 + height_m, course_rad, speed_mps, 0, 0
    )
    vehicle = Vehicle(1, mission.frame, lambda: clock_s[0])
    vehicle.profile = sound_aircraft(kind, parameters, mode="GUIDED", armed=True, position=at)
    vehicle.state, vehicle._heartbeat_at_s = vehicle.profile.status, 0.0
    return Aircraft(vehicle, assignment), assignment, clock_s


def checks_of(aircraft, kind, changes=None, takes_off=False, teammates_m=()):
    mission = load_mission(MISSIONS[kind], changes)
    others = [mission.vehicles[0].model_copy(update={"altitude_m": each}) for each in teammates_m]
    mission = mission.model_copy(update={"flown_elsewhere": tuple(others) or None})
    return check_setup(aircraft, assignments(mission, takes_off)[0])


def not_go(checks):
    """As "WARN item, NO-GO item". It also sees that each line is whole."""
    assert all(each.finding and bool(each.remedy) == (each.level != "GO") for each in checks)
    assert not [each for each in checks if "None" in str(each)]
    return ", ".join(f"{each.level} {each.item}" for each in checks if each.level != "GO")


def steered(**changes):
    """Stands in for the controller of a plane on its run, for a monitor to watch."""
    aircraft, assignment, _ = airborne_aircraft()
    parts = {"aircraft": aircraft, "vehicle": aircraft.vehicle, "assignment": assignment}
    phase = {"state": State.ENGAGED, "in_play": True, "is_measured_at": lambda at: True}
    return SimpleNamespace(**parts | phase | {"surroundings": None} | changes)
