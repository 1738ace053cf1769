"""The go/no-go list. Each line that is not a go names its remedy."""

import math
from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from autopilot_bridge.airframes.plane import bank_for_rad
from autopilot_bridge.hub import Hub
from autopilot_bridge.streams import POSITION_RATE_HZ
from ctaa_hil.flight.survey import Survey, survey_vehicle
from ctaa_hil.guidance.fence import room_m
from ctaa_hil.mission.model import Mission

OLDEST_FIRMWARE = (4, 5, 0)  # from here on, the parameters below have these names and units
TESTED_FIRMWARE = (4, 6)
_MAX_ROUND_TRIP_S, _SLOW_ROUND_TRIP_S = 1.0, 0.5
_CIRCLE_FENCE, _POLYGON_FENCE = 2, 4
# Fence actions that leave GUIDED. ArduPlane's GUIDED actions keep the heading command alive.
_FENCE_ACTIONS = {"plane": (1, 8), "copter": (1, 2, 3, 4, 5)}


class Level(StrEnum):
    GO = "GO"
    WARN = "WARN"
    NO_GO = "NO-GO"


class Check(NamedTuple):
    level: Level
    item: str
    finding: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.item}: {self.finding}" + (f". {self.remedy}." if self.remedy else "")


def _check(item: str, ok: object, finding: str, remedy: str, level: Level = Level.NO_GO) -> Check:
    return Check(Level.GO, item, finding, "") if ok else Check(level, item, finding, remedy)


def check_vehicles(
    mission: Mission,
    hub: Hub,
    wait: Callable[[], None],
    ready_limit_s: float,
    to_arm: bool = False,
    simulated: bool = False,
) -> dict[str, list[Check]]:
    """Each vehicle's list, by name. A `simulated` one needs no fence or failsafe of its own."""
    surveys = {each.name: Survey(hub.vehicles[each.sysid]) for each in mission.vehicles}
    running = [survey_vehicle(hub, each, ready_limit_s, to_arm) for each in surveys.values()]
    while running := [procedure for procedure in running if next(procedure, True) is None]:
        hub.maintain()
        wait()
    return {name: _run_checks(each, mission, to_arm, simulated) for name, each in surveys.items()}


def _run_checks(survey: Survey, mission: Mission, to_arm: bool, simulated: bool) -> list[Check]:
    checks = [*_identity(survey, mission), *_health(survey, mission, to_arm), *_link(survey)]
    if survey.vehicle.state.kind == mission.airframe.kind:
        checks += _LIMITS[mission.airframe.kind](survey.vehicle.state.parameters, mission)
    checks += _area(survey, mission)
    return checks if simulated else checks + list(_safety_nets(survey, mission))


def _identity(survey: Survey, mission: Mission) -> Iterator[Check]:
    state, kind = survey.vehicle.state, mission.airframe.kind
    version = ".".join(map(str, state.firmware)) if state.firmware else "not reported"
    if not state.is_ardupilot or (state.firmware and state.firmware < OLDEST_FIRMWARE):
        finding = f"version {version}" if state.is_ardupilot else "another kind of autopilot"
        yield _check("firmware", False, finding, "Load ArduPilot 4.6")
    else:
        tested = state.firmware and state.firmware[:2] == TESTED_FIRMWARE
        remedy = "Only 4.6 is tested: fly this version in SITL first"
        yield _check("firmware", tested, f"version {version}", remedy, Level.WARN)
    remedy = f"Connect a {kind}, or change the mission's airframe"
    yield _check("airframe", state.kind == kind, state.kind, remedy)


def _health(survey: Survey, mission: Mission, to_arm: bool) -> Iterator[Check]:
    state = survey.vehicle.state
    finding = f"{'3D' if state.has_fix else 'no'} fix, {state.satellites} satellites"
    located = state.has_fix and state.position and state.boot_unix_us
    yield _check("GPS", located, finding, "Wait for a fix under open sky")
    finding = "has a position" if state.ekf_ok else "has no position"
    yield _check("EKF", state.ekf_ok, finding, "Wait for it to settle, and check the compass")
    if not state.armed:
        finding = "pass" if state.prearm_ok else state.last_warning or "fail"
        remedy = "Clear the autopilot's PreArm messages"
        level = Level.NO_GO if to_arm else Level.WARN
        yield _check("pre-arm checks", state.prearm_ok, finding, remedy, level)
    if state.battery_percent is None:
        yield _check("battery", False, "not measured", "Set BATT_MONITOR", Level.WARN)
    else:
        enough = state.battery_percent >= mission.safety.min_battery_percent
        yield _check("battery", enough, f"{state.battery_percent}%", "Fit a charged battery")


def _link(survey: Survey) -> Iterator[Check]:
    vehicle = survey.vehicle
    rate_hz = vehicle.streams.position_rate_hz or 0.0
    remedy = "Use a faster link, or stop the ground station from setting stream rates"
    finding = f"{rate_hz:.1f} of {POSITION_RATE_HZ:.0f} positions a second"
    yield _check("telemetry rate", rate_hz >= POSITION_RATE_HZ / 2, finding, remedy)
    trip_s = min(vehicle.round_trips_s, default=math.inf)
    finding = f"{trip_s * 1000:.0f} ms there and back" if vehicle.round_trips_s else "no echo"
    level = Level.NO_GO if trip_s > _MAX_ROUND_TRIP_S else Level.WARN
    remedy = "Wire the computer to the autopilot, and check the signing key"
    yield _check("link delay", trip_s <= _SLOW_ROUND_TRIP_S, finding, remedy, level)
    capacity = vehicle.link.transport.bytes_per_s if vehicle.link else None
    finding = f"{survey.bytes_per_s:.0f}{f' of {capacity:.0f}' if capacity else ''} bytes a second"
    roomy = not capacity or survey.bytes_per_s < 0.8 * capacity
    remedy = "Raise the baud rate, or lower that port's SRn_ rates"
    yield _check("bandwidth", roomy, finding, remedy, Level.WARN)


def _plane_limits(known: dict[str, float], mission: Mission) -> Iterator[Check]:
    frame = mission.airframe
    low, high = known.get("AIRSPEED_MIN", math.nan), known.get("AIRSPEED_MAX", math.nan)
    finding = f"{frame.speed_mps:g} m/s, within limits of {low:g} and {high:g}"
    remedy = "Set speed_mps between AIRSPEED_MIN and AIRSPEED_MAX"
    fits = low <= frame.speed_mps <= high
    yield _check("speed", fits, finding if fits else finding.replace("within", "outside"), remedy)
    bank_deg = math.degrees(bank_for_rad(frame.max_turn_rate_rps, frame.speed_mps, frame.turn_gain))
    limit_deg = known.get("ROLL_LIMIT_DEG", math.nan)
    finding = f"needs {bank_deg:.0f} degrees, ROLL_LIMIT_DEG is {limit_deg:g}"
    yield _check("bank", bank_deg <= limit_deg, finding, "Lower max_turn_rate_dps")
    if len(mission.vehicles) > 1:
        keeps = known.get("RTL_ALTITUDE", 0.0) < 0
        finding = "each keeps its own" if keeps else "teammates would return at one height"
        yield _check("RTL height", keeps, finding, "Set RTL_ALTITUDE to -1", Level.WARN)


def _copter_limits(known: dict[str, float], mission: Mission) -> Iterator[Check]:
    frame = mission.airframe
    top_mps = known.get("WP_SPD", known.get("WPNAV_SPEED", math.nan) / 100)
    finding = f"{frame.speed_mps:g} m/s, the autopilot's limit is {top_mps:g}"
    yield _check("speed", frame.speed_mps <= top_mps, finding, "Lower speed_mps")
    turn_mps2 = frame.speed_mps * frame.max_turn_rate_rps
    top_mps2 = known.get("WP_ACC", known.get("WPNAV_ACCEL", math.nan) / 100)
    finding = f"needs {turn_mps2:.1f} m/s^2, the autopilot's limit is {top_mps2:g}"
    yield _check("turn", turn_mps2 <= top_mps2, finding, "Lower max_turn_rate_dps")


_LIMITS = {"plane": _plane_limits, "copter": _copter_limits}


def _area(survey: Survey, mission: Mission) -> Iterator[Check]:
    state, fence_m = survey.vehicle.state, np.array(mission.fence)
    if state.position:
        inside_m = room_m(state.position.east_m, state.position.north_m, fence_m)
        finding = f"{abs(inside_m):.0f} m {'inside' if inside_m > 0 else 'outside'} the fence"
        # A runway beside the area is usual: the pilot flies in before selecting GUIDED.
        near = -inside_m < np.ptp(fence_m, axis=0).max()
        remedy = "Engage only inside it" if near else "Set the mission's origin to this field"
        yield _check("area", inside_m > 0, finding, remedy, Level.WARN if near else Level.NO_GO)


def _safety_nets(survey: Survey, mission: Mission) -> Iterator[Check]:
    vehicle, state = survey.vehicle, survey.vehicle.state
    known = state.parameters
    shapes = int(known.get("FENCE_TYPE", 0)) if known.get("FENCE_ENABLE") else 0
    fenced = known.get("FENCE_ACTION") in _FENCE_ACTIONS.get(state.kind, ()) and (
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
        yield _check("onboard fence", fenced, finding, remedy)
    else:
        yield _check("onboard fence", fenced, finding, remedy, Level.WARN)
    if shapes & _CIRCLE_FENCE and state.home_m:
        reach_m = max(math.dist(state.home_m, each.goal) for each in mission.vehicles)
        radius_m = known.get("FENCE_RADIUS", math.nan)
        finding = f"{radius_m:.0f} m, and a goal is {reach_m:.0f} m from home"
        yield _check("fence radius", radius_m > reach_m, finding, "Raise FENCE_RADIUS", Level.WARN)
    radio = "THR_FAILSAFE" if state.kind == "plane" else "FS_THR_ENABLE"
    for item, name in (("RC failsafe", radio), ("battery failsafe", "BATT_FS_LOW_ACT")):
        finding = "on" if known.get(name) else "off"
        yield _check(item, known.get(name), finding, f"Set {name}", Level.WARN)
