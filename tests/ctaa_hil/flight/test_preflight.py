"""The go/no-go list, for vehicles that are wrong in one way each."""

import pytest

from ctaa_hil import load_mission
from ctaa_hil.flight.preflight import check_vehicles
from ctaa_hil.mission.files import changed
from tests.support.bench import GAUNTLETS, Bench

HEADING = {"guidance.channel": "heading"}
WATCHES_US = {"FENCE_ENABLE": 0, "SYSID_MYGCS": 1, "FS_GCS_ENABL": 1, "FS_LONG_ACTN": 1}
WIDE = {"FENCE_RADIUS": 9000}
UNREADY = {"onboard_control_sensors_health": 0}


def not_go(kind="plane", parameters=None, changes=None, tamper=None, to_arm=True, faults=()):
    setup = {"sitl.parameters": parameters or {}, "faults": list(faults)}
    with Bench(load_mission(GAUNTLETS.get(kind, kind), setup), "builtin") as bench:
        bench.mission = changed(bench.mission, changes or {})
        bench.connect()
        if tamper:
            bench.tamper(tamper[0], **tamper[1])
        hub, wait = bench.connections.hub, bench.connections.wait
        lists = check_vehicles(bench.mission, hub, wait, 50, to_arm)
        assert bench.tap.commanding() == []
    checks = lists["primary"]
    assert all(each.finding and bool(each.remedy) == (each.level != "GO") for each in checks)
    return ", ".join(f"{each.level} {each.item}" for each in checks if each.level != "GO")


@pytest.mark.parametrize(
    ("setup", "expected"),
    [
        ({}, ""),
        ({"kind": "copter"}, ""),
        ({"kind": "gauntlet-team"}, ""),
        ({"changes": HEADING}, ""),
        ({"parameters": {"AIRSPEED_MIN": 22, "AIRSPEED_MAX": 22, "RTL_ALTITUDE": 100}}, ""),
        ({"parameters": {"AIRSPEED_MIN": 23}}, "NO-GO speed"),
        ({"parameters": {"AIRSPEED_MAX": 21}}, "NO-GO speed"),
        ({"parameters": {"ROLL_LIMIT_DEG": 39}}, ""),
        ({"parameters": {"ROLL_LIMIT_DEG": 38}}, "NO-GO bank"),
        ({"kind": "gauntlet-team", "parameters": {"RTL_ALTITUDE": 0}}, "WARN RTL height"),
        ({"kind": "copter", "parameters": {"WPNAV_SPEED": 500, "WPNAV_ACCEL": 120}}, ""),
        ({"kind": "copter", "parameters": {"WPNAV_SPEED": 499}}, "NO-GO speed"),
        ({"kind": "copter", "parameters": {"WPNAV_ACCEL": 119}}, "NO-GO turn"),
        ({"kind": "copter", "parameters": {"FS_THR_ENABLE": 0}}, "WARN RC failsafe"),
        ({"parameters": {"THR_FAILSAFE": 0}}, "WARN RC failsafe"),
        ({"parameters": {"BATT_FS_LOW_ACT": 0}}, "WARN battery failsafe"),
        ({"parameters": {"FENCE_ENABLE": 0}}, "WARN onboard fence"),
        ({"parameters": {"FENCE_RADIUS": 1200}}, "WARN fence radius"),
        ({"parameters": {"FENCE_ENABLE": 0}, "changes": HEADING}, "NO-GO onboard fence"),
        ({"parameters": {"FENCE_ACTION": 6}, "changes": HEADING}, "NO-GO onboard fence"),
        ({"parameters": {"FENCE_TYPE": 4}, "changes": HEADING}, "NO-GO onboard fence"),
        ({"parameters": {"FENCE_TYPE": 1, "FENCE_TOTAL": 5}}, "WARN onboard fence"),
        ({"parameters": {"FENCE_TYPE": 4, "FENCE_TOTAL": 5}, "changes": HEADING}, ""),
        ({"parameters": WATCHES_US, "changes": HEADING}, "WARN onboard fence"),
        *(
            ({"parameters": WATCHES_US | {name: 0}, "changes": HEADING}, "NO-GO onboard fence")
            for name in ("SYSID_MYGCS", "FS_GCS_ENABL", "FS_LONG_ACTN")
        ),
        ({"changes": {"origin.lat": -35.373}, "parameters": WIDE}, "WARN area"),
        ({"changes": {"origin.lat": -35.4}, "parameters": WIDE}, "NO-GO area"),
        ({"tamper": ("AUTOPILOT_VERSION", {"flight_sw_version": 0x040409FF})}, "NO-GO firmware"),
        ({"tamper": ("AUTOPILOT_VERSION", {"flight_sw_version": 0x040500FF})}, "WARN firmware"),
        ({"tamper": ("AUTOPILOT_VERSION", {})}, "WARN firmware"),
        ({"tamper": ("SYSTEM_TIME", {"time_unix_usec": 0})}, "NO-GO GPS"),
        ({"tamper": ("GPS_RAW_INT", {"fix_type": 2})}, "NO-GO GPS"),
        ({"tamper": ("EKF_STATUS_REPORT", {"flags": 1})}, "NO-GO EKF"),
        ({"tamper": ("SYS_STATUS", UNREADY)}, "NO-GO pre-arm checks"),
        ({"tamper": ("SYS_STATUS", UNREADY), "to_arm": False}, "WARN pre-arm checks"),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": 20})}, ""),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": 19})}, "NO-GO battery"),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": -1})}, "WARN battery"),
        ({"tamper": ("TIMESYNC", {})}, "NO-GO link delay"),
        ({"faults": [{"kind": "delay", "delay_s": 0.3}]}, "WARN link delay"),
        ({"faults": [{"kind": "delay", "delay_s": 0.6}]}, "NO-GO link delay"),
    ],
    ids=str,
)
def test_each_fault_is_named(setup, expected):
    assert not_go(**setup) == expected


def test_another_airframe_or_autopilot_is_named_first():
    copter = {"airframe.kind": "copter", "airframe.speed_mps": 5}
    assert not_go(changes=copter).startswith("NO-GO airframe")
    assert not_go(tamper=("HEARTBEAT", {"autopilot": 12})).startswith("NO-GO firmware")


def test_a_no_go_keeps_the_aircraft_on_the_ground(backend):
    mission = load_mission("gauntlet-single", {"sitl.parameters.ROLL_LIMIT_DEG": 30})
    with Bench(mission, backend) as bench:
        assert "ROLL_LIMIT_DEG is 30" in bench.fly()["stopped_by"]
        assert not bench.tap.state.armed and bench.tap.commanding() == []
