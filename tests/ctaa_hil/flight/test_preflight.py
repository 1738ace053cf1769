"""The go/no-go list, for vehicles whose health or link is wrong in one way each."""

import re

import pytest

from autopilot_bridge.messages import mavlink
from ctaa_hil import load_mission
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.checks import check_vehicles
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.mission.files import changed
from tests.support.bench import GAUNTLETS, Bench

WIDE = {"FENCE_ENABLE": 0}
UNREADY = {"onboard_control_sensors_health": 0xFFFFFFFF & ~mavlink.MAV_SYS_STATUS_PREARM_CHECK}
PLANE_4_5 = ("AUTOPILOT_VERSION", {"flight_sw_version": 0x040507FF})
OUTSIDE = "WARN onboard fence, WARN way home, NO-GO climb-out"


def not_go(
    kind="plane",
    parameters=None,
    changes=None,
    tamper=None,
    to_arm=True,
    faults=(),
    link_bytes_per_s=None,
):
    setup = {"sitl.parameters": parameters or {}, "faults": list(faults)}
    with Bench(load_mission(GAUNTLETS.get(kind, kind), setup), "builtin") as bench:
        bench.mission = changed(bench.mission, changes or {})
        bench.connect()
        if tamper:
            bench.tamper(tamper[0], **tamper[1])
        hub, wait = bench.connections.hub, bench.connections.wait
        hub.links[0].transport.bytes_per_s = link_bytes_per_s
        team = assignments(bench.mission, to_arm, has_pilot=False)
        lists = check_vehicles(team, hub, wait, 50, lambda *_: None, Overheard(bench.mission, hub))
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
        ({"kind": "gauntlet-quadplane"}, ""),
        ({"changes": {"guidance.channel": "heading"}}, ""),
        ({"changes": {"origin.lat": -35.373}, "parameters": WIDE}, f"{OUTSIDE}, WARN area"),
        ({"changes": {"origin.lat": -35.4}, "parameters": WIDE}, f"{OUTSIDE}, NO-GO area"),
        ({"parameters": {"SIM_RC_FAIL": 1}}, "WARN RC"),
        ({"parameters": {"COMPASS_ENABLE": 0}}, "WARN EKF"),
        ({"changes": {"safety.engage_channel": 8}}, ""),
        ({"changes": {"safety.engage_channel": 9}}, "NO-GO engage switch"),
        ({"link_bytes_per_s": 5760}, ""),
        ({"link_bytes_per_s": 1000}, "WARN bandwidth"),
        ({"tamper": ("HOME_POSITION", {})}, "NO-GO onboard fence, NO-GO fence area"),
        ({"tamper": ("AUTOPILOT_VERSION", {"flight_sw_version": 0x040409FF})}, "NO-GO firmware"),
        ({"tamper": ("AUTOPILOT_VERSION", {"flight_sw_version": 0x040500FF})}, "WARN firmware"),
        ({"tamper": ("AUTOPILOT_VERSION", {})}, "WARN firmware"),
        ({"tamper": ("SYSTEM_TIME", {"time_unix_usec": 0})}, "NO-GO GPS"),
        ({"tamper": ("GPS_RAW_INT", {"fix_type": 2})}, "NO-GO GPS"),
        ({"tamper": ("EKF_STATUS_REPORT", {"flags": 1})}, "NO-GO EKF"),
        ({"tamper": ("SYS_STATUS", UNREADY)}, "NO-GO pre-arm checks"),
        ({"tamper": ("SYS_STATUS", UNREADY), "to_arm": False}, "WARN pre-arm checks"),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": 20})}, ""),
        ({"tamper": ("SYS_STATUS", {"voltage_battery": 10_900})}, ""),
        ({"tamper": ("SYS_STATUS", {"voltage_battery": 10_700})}, "WARN battery"),
        ({"tamper": ("SYS_STATUS", {"voltage_battery": 10_700, "battery_remaining": 40})}, ""),
        ({"changes": {"origin.elevation_m": 575}}, ""),
        ({"changes": {"origin.elevation_m": 570}}, "WARN home"),
        (
            {"changes": {"origin.elevation_m": 560, "safety.max_altitude_m": 120}},
            "WARN fence ceiling, NO-GO home",
        ),
        ({"changes": {"origin.elevation_m": 640, "safety.min_altitude_m": 50}}, "NO-GO home"),
        ({"changes": {"home": (300, 300)}}, "WARN home"),
        (
            {"changes": {"guidance.channel": "heading"}, "tamper": PLANE_4_5},
            "WARN firmware, NO-GO heading channel",
        ),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": 19})}, "NO-GO battery"),
        ({"tamper": ("SYS_STATUS", {"battery_remaining": -1})}, "WARN battery"),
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
    foreign = not_go(tamper=("HEARTBEAT", {"autopilot": 12}))
    assert foreign.startswith("NO-GO firmware") and "speed" not in foreign  # its names may differ


def test_an_autopilot_that_does_not_answer_is_unknown_and_so_no_go():
    found = not_go(tamper=("TIMESYNC", {}))
    assert "NO-GO speed" in found and found.endswith("NO-GO link delay")


def test_a_no_go_keeps_the_aircraft_on_the_ground(backend):
    mission = load_mission("gauntlet-single", {"sitl.parameters.ROLL_LIMIT_DEG": 30})
    with Bench(mission, backend) as bench:
        assert "ROLL_LIMIT_DEG is 30" in bench.fly()["stopped_by"]
        assert not bench.tap.state.armed and bench.tap.commanding() == []


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        (
            {"lat": 52.779, "lon": -0.712},
            "16,9.. km from the mission's origin, 52.779000, -0.712000",
        ),
        ({"lat": 35.363261, "lon": 149.16523}, "7,8.. km .* minus sign"),
    ],
)
def test_an_aircraft_far_from_the_origin_is_told_where_each_is(origin, words):
    with Bench(load_mission("gauntlet-single"), "builtin") as bench:
        bench.mission = changed(bench.mission, {"origin": origin})
        assert re.search(f"it is at -35.36.*, 149.15.*{words}", bench.fly()["stopped_by"])


def test_a_swapped_origin_is_named():
    with Bench(
        load_mission("gauntlet-single", {"origin": {"lat": 52, "lon": -1}}), "builtin"
    ) as bench:
        bench.mission = changed(bench.mission, {"origin": {"lat": -1, "lon": 52}})
        assert "seem to be swapped" in bench.fly()["stopped_by"]
