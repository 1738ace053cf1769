"""The go/no-go list. Each line that is not a go names its remedy."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from autopilot_bridge.hub import Hub
from autopilot_bridge.streams import POSITION_RATE_HZ
from ctaa_hil.airspace.polygon import room_m
from ctaa_hil.checklist import Check, Level, require
from ctaa_hil.flight.survey import Survey, survey_vehicle
from ctaa_hil.mission.model import Mission

OLDEST_FIRMWARE = (4, 5, 0)  # from here on, the parameters below have these names and units
TESTED_FIRMWARE = (4, 6)
_MAX_ROUND_TRIP_S, _SLOW_ROUND_TRIP_S = 1.0, 0.5
_CIRCLE_FENCE, _POLYGON_FENCE = 2, 4


def check_vehicles(
    mission: Mission,
    hub: Hub,
    wait: Callable[[], None],
    ready_limit_s: float,
    to_arm: bool = False,
    to_steer: bool = True,
) -> dict[str, list[Check]]:
    """Each vehicle's list, by name. Its fence and failsafes matter only if we are to steer it."""
    surveys = {
        each.name: Survey(hub.vehicles[each.sysid], mission.flyable) for each in mission.vehicles
    }
    running = [survey_vehicle(hub, each, ready_limit_s, to_arm) for each in surveys.values()]
    while running := [procedure for procedure in running if next(procedure, True) is None]:
        hub.maintain()
        wait()
    return {name: _run_checks(each, mission, to_arm, to_steer) for name, each in surveys.items()}


def _run_checks(survey: Survey, mission: Mission, to_arm: bool, to_steer: bool) -> list[Check]:
    state, airframe = survey.vehicle.state, mission.flyable
    checks = [*_identity(survey, mission), *_health(survey, mission, to_arm), *_link(survey)]
    if state.firmware == airframe.firmware.name:
        in_team = len(mission.vehicles) > 1
        checks += airframe.check_limits(state.parameters, mission.envelope(0), in_team)
    checks += _area(survey, mission)
    return [*checks, *_safety_nets(survey, mission)] if to_steer else checks


def _identity(survey: Survey, mission: Mission) -> Iterator[Check]:
    state, kind = survey.vehicle.state, mission.airframe.kind
    version = ".".join(map(str, state.version)) if state.version else "not reported"
    if not state.is_ardupilot or (state.version and state.version < OLDEST_FIRMWARE):
        finding = f"version {version}" if state.is_ardupilot else "another kind of autopilot"
        yield require("firmware", False, finding, "Load ArduPilot 4.6")
    else:
        tested = state.version and state.version[:2] == TESTED_FIRMWARE
        remedy = "Only 4.6 is tested: fly this version in SITL first"
        yield require("firmware", tested, f"version {version}", remedy, Level.WARN)
    remedy = f"Connect a {kind}, or change the mission's airframe"
    yield require(
        "airframe", state.firmware == mission.flyable.firmware.name, state.firmware, remedy
    )


def _health(survey: Survey, mission: Mission, to_arm: bool) -> Iterator[Check]:
    state = survey.vehicle.state
    finding = f"{'3D' if state.has_fix else 'no'} fix, {state.satellites} satellites"
    located = state.has_fix and state.position and state.boot_unix_us
    yield require("GPS", located, finding, "Wait for a fix under open sky")
    finding = "has a position" if state.ekf_ok else "has no position"
    yield require("EKF", state.ekf_ok, finding, "Wait for it to settle, and check the compass")
    if not state.armed:
        finding = "pass" if state.prearm_ok else state.last_warning or "fail"
        remedy = "Clear the autopilot's PreArm messages"
        level = Level.NO_GO if to_arm else Level.WARN
        yield require("pre-arm checks", state.prearm_ok, finding, remedy, level)
    if state.battery_percent is None:
        yield require("battery", False, "not measured", "Set BATT_MONITOR", Level.WARN)
    else:
        enough = state.battery_percent >= mission.safety.min_battery_percent
        yield require("battery", enough, f"{state.battery_percent}%", "Fit a charged battery")


def _link(survey: Survey) -> Iterator[Check]:
    vehicle = survey.vehicle
    rate_hz = vehicle.streams.position_rate_hz or 0.0
    remedy = "Use a faster link, or stop the ground station from setting stream rates"
    finding = f"{rate_hz:.1f} of {POSITION_RATE_HZ:.0f} positions a second"
    yield require("telemetry rate", rate_hz >= POSITION_RATE_HZ / 2, finding, remedy)
    trip_s = min(vehicle.round_trips_s, default=math.inf)
    finding = f"{trip_s * 1000:.0f} ms there and back" if vehicle.round_trips_s else "no echo"
    level = Level.NO_GO if trip_s > _MAX_ROUND_TRIP_S else Level.WARN
    remedy = "Wire the computer to the autopilot, and check the signing key"
    yield require("link delay", trip_s <= _SLOW_ROUND_TRIP_S, finding, remedy, level)
    capacity = vehicle.link.transport.bytes_per_s if vehicle.link else None
    finding = f"{survey.bytes_per_s:.0f}{f' of {capacity:.0f}' if capacity else ''} bytes a second"
    roomy = not capacity or survey.bytes_per_s < 0.8 * capacity
    remedy = "Raise the baud rate, or lower that port's SRn_ rates"
    yield require("bandwidth", roomy, finding, remedy, Level.WARN)


def _area(survey: Survey, mission: Mission) -> Iterator[Check]:
    state, fence_m = survey.vehicle.state, np.array(mission.fence)
    if state.position:
        inside_m = room_m(state.position.east_m, state.position.north_m, fence_m)
        finding = f"{abs(inside_m):.0f} m {'inside' if inside_m > 0 else 'outside'} the fence"
        # A runway beside the area is usual: the pilot flies in before selecting GUIDED.
        near = -inside_m < np.ptp(fence_m, axis=0).max()
        remedy = "Engage only inside it" if near else "Set the mission's origin to this field"
        yield require("area", inside_m > 0, finding, remedy, Level.WARN if near else Level.NO_GO)


def _safety_nets(survey: Survey, mission: Mission) -> Iterator[Check]:
    vehicle, state = survey.vehicle, survey.vehicle.state
    known = state.parameters
    shapes = int(known.get("FENCE_TYPE", 0)) if known.get("FENCE_ENABLE") else 0
    fenced = known.get("FENCE_ACTION") in mission.flyable.fence_actions and (
        shapes & _CIRCLE_FENCE or (shapes & _POLYGON_FENCE and known.get("FENCE_TOTAL"))
    )
    watches_us = (
        known.get("SYSID_MYGCS", known.get("MAV_GCS_SYSID")) == vehicle.sysid
        and known.get("FS_GCS_ENABL") in (1, 2)
        and known.get("FS_LONG_ACTN") == 1
    )
    finding = "on" if fenced else "none that would end a runaway"
    remedy = "Set FENCE_ENABLE 1 and FENCE_ACTION 1, with a circle or a polygon"
    if mission.guidance.channel == "heading" and not watches_us:
        remedy += ", or use the bank channel: a heading command never expires"
        yield require("onboard fence", fenced, finding, remedy)
    else:
        yield require("onboard fence", fenced, finding, remedy, Level.WARN)
    if shapes & _CIRCLE_FENCE and state.home_m:
        reach_m = max(math.dist(state.home_m, each.goal) for each in mission.vehicles)
        radius_m = known.get("FENCE_RADIUS", math.nan)
        finding = f"{radius_m:.0f} m, and a goal is {reach_m:.0f} m from home"
        yield require("fence radius", radius_m > reach_m, finding, "Raise FENCE_RADIUS", Level.WARN)
    radio = mission.flyable.rc_failsafe_parameter
    for item, name in (("RC failsafe", radio), ("battery failsafe", "BATT_FS_LOW_ACT")):
        finding = "on" if known.get(name) else "off"
        yield require(item, known.get(name), finding, f"Set {name}", Level.WARN)
