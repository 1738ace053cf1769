"""Aircraft as their owners set them up. A new case is one row: see tests/support/setups.py."""

import math
import re
from collections import deque

import numpy as np
import pytest

from autopilot_bridge.codec import Encoder
from autopilot_bridge.messages import mavlink, text_of
from ctaa_hil import Law
from tests.support import ailments
from tests.support.bench import altered, spread_m
from tests.support.setups import (
    CIRCLE,
    COPTER,
    HEADING,
    INCLUSION,
    INCLUSION_CIRCLE,
    KEEP_OUT,
    KEEP_OUT_CIRCLE,
    SHAPES,
    TEAM,
    Row,
    box,
    cases,
    run_row,
)

pytestmark = pytest.mark.whole

WIDE = (INCLUSION, box(-1600, -1000, 1300, 1000))
NO_COMPASS = {"COMPASS_ENABLE": 0, "COMPASS_USE": 0, "COMPASS_USE2": 0, "COMPASS_USE3": 0}
SWITCH = {"safety.engage_channel": 7}
QUICK = {"threats": [], "guidance.law": "direct"}
TWO_COPTERS = {
    "vehicles": [
        {"name": "primary", "sysid": 1, "start": [-125, 0], "goal": [125, 0], "altitude_m": 10},
        {"name": "b", "sysid": 2, "start": [-125, 22], "goal": [125, 22], "altitude_m": 30},
    ]
}
GUSTY = {"wind": {"speed_mps": 6, "from_deg": 330, "gust_mps": 5}}


def fence_off(at, parts=0):
    at.command(mavlink.MAV_CMD_DO_FENCE_ENABLE, 0, parts)


def setting(name, value):
    return lambda at: at.set_parameter(name, value)


def holding(channel, pulse_us):
    return lambda at: at.hold_channel(channel, pulse_us)


def stop_at_3_m(at):
    yield from at.until(lambda: at.tap.state.position and at.tap.state.position.height_m > 3)
    at.stop.set()


def came_straight_down(at, result):
    at.run_for(40)
    assert at.tap.state.position.height_m < 0.5 and spread_m(at.tap.positions()) < 10


def small_board(at):
    """Hides what a 1 MB board lacks, and refuses its commands."""

    def rewrite(packet):
        if packet.name == "PARAM_VALUE" and text_of(packet.fields().param_id) == "GUIDED_P":
            return b""
        if packet.name == "COMMAND_ACK" and 43000 <= packet.fields().command <= 43002:
            return altered(packet, result=mavlink.MAV_RESULT_UNSUPPORTED)
        return packet.frame

    at.tap.rewrite = rewrite


def late_copies(at, lost=0.0):
    chance, copies = np.random.default_rng(1), deque()

    def rewrite(packet):
        now_s, due = at.fleet.time_s, b""
        copies.append((now_s + chance.uniform(0.4, 1.6), packet.frame))
        while copies[0][0] <= now_s:
            due += copies.popleft()[1]
        return packet.frame * (chance.random() >= lost) + due

    at.tap.rewrite = rewrite


def sent_to_a_place(at, north_m=400, select_first=False):
    yield from at.take_off()
    if select_first:
        at.select("GUIDED")
        yield from at.wait(0.7)
    at.fly_to_here(0, north_m, at.tap.state.position.height_m, change_mode=not select_first)


def guided_then_switch(at):
    yield from at.take_off_and_engage()
    yield from at.wait(10)
    assert at.tap.commanding() == [] and at.tap.said("RC channel 7 is off")
    at.hold_channel(7, 2000)


def switch_then_guided(at):
    at.hold_channel(7, 2000)
    yield from at.take_off_and_engage()


def throttle_up(at):
    yield from at.take_off_and_engage()
    at.hold_channel(3, 1800)


def unseen(name, value):
    return lambda at: at.tamper("PARAM_VALUE") or at.set_parameter(name, value)


def nudge_the_stick(at):
    at.hold_channel(1, 1650)
    yield from at.wait(1.5)
    at.hold_channel(1, 1500)


def goes_there(north_m, within_m):
    def check(at, result):
        at.run_for(70)
        assert math.dist(at.tap.state.position[1:3], (0, north_m)) < within_m

    return check


def never_commanded(at, result):
    assert at.tap.commanding() == []


def fence_is_on(at, result):
    assert at.tap.state.fence_on


def is_valid(at, result):
    assert result["valid"] and result["invalid_because"] is None, result["invalid_because"]


def is_marked(word):
    def check(at, result):
        assert not result["valid"] and word in result["invalid_because"]

    return check


def used_only_common_commands(at, result):
    assert not [each for each in at.tap.fields_sent("COMMAND_LONG") if each.command >= 43000]
    assert all(abs(each.height_m - 100) < 4 for each in at.tap.positions(at.started_s))
    is_valid(at, result)


def rose_vertically(at, result):
    low = [each for each in at.tap.positions() if each.height_m < 25]
    assert spread_m(low) < 10 and not at.tap.state.on_rotors
    assert all(each.speed_mps > 19 for each in at.tap.positions(at.started_s))


def sent_no_heading(at, result):
    assert not [each for each in at.tap.fields_sent("COMMAND_LONG") if each.command == 43002]


def stayed_south_of(north_m):
    def check(at, result):
        at.run_for(40)
        assert north_m - 150 < max(each.north_m for each in at.tap.positions()) < north_m

    return check


def kept_off(centre_m, radius_m):
    def check(at, result):
        at.run_for(60)
        after = at.tap.positions(at.tap.commanding()[0])
        assert min(math.dist(each[1:3], centre_m) for each in after) > radius_m
        assert at.tap.state.mode in ("LOITER", "BRAKE") and result["valid"]

    return check


def warns_of(words):
    def check(at, result):
        assert any(words in each["text"] for each in result["events"])

    return check


def held_within_its_model(at, result):
    reach_m = at.flight.controllers[0].surroundings.paths.hold_reach_m
    held_s = at.tap.entered_s("LOITER", at.started_s)
    at.run_for(60)
    assert at.tap.state.airspeed_mps > 26
    assert 0.6 * reach_m < spread_m(at.tap.positions(held_s)) < reach_m


def no_ground_station(at):
    at.has_ground_station = False
    at.run_for(1)


def only_mavproxy(at):
    at.encoder = Encoder(255, 230)


def was_called(*calls):
    """At a severity that Mission Planner shows."""

    def check(at, result):
        at.run_for(1)
        heard = at.ground_station_heard("STATUSTEXT")
        shown = [
            text_of(each.text) for each in heard if each.severity <= mavlink.MAV_SEVERITY_WARNING
        ]
        for words in set(calls):
            assert sum(bool(re.search(words, each)) for each in shown) >= calls.count(words), shown

    return check


def slow_to_take_off(at):
    yield from at.until(lambda: at.tap.said("ready"))
    yield from at.wait(20)
    yield from at.take_off_and_engage()


def gale(at):
    at.set_parameter("SIM_WIND_DIR", 90)
    at.set_parameter("SIM_WIND_SPD", 18)


def radio_is_full(at):
    at.script(ailments.full_radio(at))
    at.run_for(10)


class North(Law):
    def steer(self, situation):
        return self.turn_toward(math.pi / 2, situation)


NO_FENCE = ("NO-GO", "onboard fence")
# fmt: off
FENCES = [
    Row("no fence", listed=("WARN", "onboard fence", "FENCE_ENABLE")),
    Row("heading, no fence", changes=HEADING, listed=(*NO_FENCE, "FENCE_ENABLE")),
    Row("heading, circle", CIRCLE, ("GO", "onboard fence"), "goal", changes=HEADING, then=is_valid),
    Row("heading, polygon", SHAPES, ("GO", "onboard fence"), changes=HEADING, fence=(WIDE,)),
    Row("heading, inclusion circle", SHAPES, ("GO", "onboard fence"), changes=HEADING,
        fence=((INCLUSION_CIRCLE, (0, 0), 1800),)),
    Row("heading, fence switched off", CIRCLE, (*NO_FENCE, "switched off"), changes=HEADING,
        before=fence_off),
    Row("heading, only a keep-out", SHAPES, (*NO_FENCE, "not enclose"), changes=HEADING,
        fence=((KEEP_OUT, box(900, 600, 1000, 700)),)),
    Row("heading, only a ceiling", CIRCLE | {"FENCE_TYPE": 1, "FENCE_ALT_MAX": 150},
        (*NO_FENCE, "FENCE_TYPE"), changes=HEADING),
    Row("heading, polygon not in FENCE_TYPE", CIRCLE | {"FENCE_TYPE": 8}, NO_FENCE, changes=HEADING,
        fence=(WIDE,)),
    *(Row(f"heading, FENCE_ACTION {n}", CIRCLE | {"FENCE_ACTION": n}, (*NO_FENCE, "FENCE_ACTION"),
          changes=HEADING) for n in (0, 2, 6, 7)),
    Row("heading, sides switched off", CIRCLE | {"FENCE_TYPE": 3, "FENCE_ALT_MAX": 150}, (),
        "command_failed", changes=HEADING, before=lambda at: fence_off(at, 2), mode="LOITER",
        then=sent_no_heading),
    Row("heading, only the ground-station failsafe",
        {"SYSID_MYGCS": 1, "FS_GCS_ENABL": 1, "FS_LONG_ACTN": 1}, NO_FENCE, changes=HEADING),
    Row("heading, fence comes on at take-off", CIRCLE | {"FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 1},
        ("WARN", "onboard fence", "FENCE_AUTOENABLE"), "goal", changes=HEADING, takeoff=True),
    Row("heading, fence switched off in the air", CIRCLE, (), "setup_no_go", changes=HEADING,
        during=fence_off, within_s=1.5, mode="LOITER"),
    Row("heading, FENCE_ACTION changed in the air", CIRCLE, (), "setup_no_go", changes=HEADING,
        during=setting("FENCE_ACTION", 6), within_s=1.5, mode="LOITER"),
    Row("bank, fence switched off in the air", CIRCLE, ("WARN", "onboard fence", "switched off"),
        "goal", during=fence_off),
    Row("a keep-out drawn on the goal", SHAPES, (), "setup_no_go", fence=(WIDE,), within_s=9,
        during=lambda at: at.upload_fence(WIDE, (KEEP_OUT, box(480, -50, 520, 50)))),
    Row("a keep-out drawn on the route", SHAPES, (), "goal", fence=(WIDE,), changes=QUICK,
        during=lambda at: at.upload_fence(WIDE, (KEEP_OUT, box(180, -50, 220, 50))),
        then=kept_off((200, 0), 50)),
    Row("ceiling under the mission", CIRCLE | {"FENCE_TYPE": 3, "FENCE_ALT_MAX": 90},
        ("NO-GO", "fence heights", "FENCE_ALT_MAX")),
    Row("ceiling just over the mission", CIRCLE | {"FENCE_TYPE": 3, "FENCE_ALT_MAX": 108},
        ("GO", "fence heights"), "goal"),
    Row("no ceiling", CIRCLE, ("WARN", "fence ceiling", "FENCE_TYPE 3, FENCE_ALT_MAX 120"),
        changes={"safety.max_altitude_m": 120}),
    Row("floor over the mission", CIRCLE | {"FENCE_TYPE": 10, "FENCE_ALT_MIN": 96},
        ("NO-GO", "fence heights", "FENCE_ALT_MIN")),
    Row("ceiling that comes on when armed", {"FENCE_AUTOENABLE": 3, "FENCE_TYPE": 1},
        ("NO-GO", "fence heights", "FENCE_ALT_MAX")),
    Row("circle short of the line-up", CIRCLE | {"FENCE_RADIUS": 750},
        ("NO-GO", "fence area", "FENCE_RADIUS")),
    Row("keep-out on the route", SHAPES, ("GO", "fence area"), "goal", changes=QUICK,
        fence=(WIDE, (KEEP_OUT_CIRCLE, (200, 30), 40)), then=kept_off((200, 30), 40)),
    Row("keep-out beside the course", SHAPES, (), "goal", then=kept_off((-330, -130), 60),
        fence=(WIDE, (KEEP_OUT_CIRCLE, (-330, -130), 60))),
    Row("copter, keep-out on the route", SHAPES, (), "goal", COPTER, QUICK,
        fence=(WIDE, (KEEP_OUT_CIRCLE, (-70, 0), 15)), then=kept_off((-70, 0), 15)),
    Row("a hold wider than the field", {"WP_LOITER_RAD": 800},
        ("NO-GO", "hand-back", "WP_LOITER_RAD")),
    Row("its hold is widened in the air", ends="setup_no_go", within_s=1.5,
        during=setting("WP_LOITER_RAD", 800)),
    Row("a return circle over the fence", {"RTL_RADIUS": 850}, ("WARN", "way home", "RTL_RADIUS"),
        "goal", changes=QUICK | {"after": "return"}, mode="LOITER"),
    Row("a take-off toward the fence", {"TKOFF_DIST": 1300}, ("NO-GO", "climb-out", "TKOFF_DIST"),
        takeoff=True),
    Row("inclusions that intersect", SHAPES, ("NO-GO", "fence area"),
        fence=(WIDE, (INCLUSION, box(-200, -200, 200, 200)))),
    Row("inclusions that unite", SHAPES | {"FENCE_OPTIONS": 2}, ("GO", "fence area"),
        fence=(WIDE, (INCLUSION, box(-200, -200, 200, 200)))),
    Row("a fence inside the mission's", SHAPES, ("WARN", "fence area"), "timeout", law=North,
        fence=((INCLUSION, box(-1600, -1000, 1300, 450)),), changes={"time_limit_s": 60},
        then=stayed_south_of(450)),
    Row("a breach", CIRCLE, (), "fence_breached", within_s=1.5,
        during=unseen("FENCE_RADIUS", 100), mode="RTL"),
    Row("a fence shrunk in the air", CIRCLE, (), "handed_back", within_s=1.5, mode="RTL",
        during=setting("FENCE_RADIUS", 100), builtin=False),  # which breaches before it announces
    Row("copter, stock fence", {"FENCE_ENABLE": 1}, ("WARN", "fence area"), "goal", COPTER),
    Row("copter, low ceiling", {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 31},
        ("NO-GO", "fence heights", "FENCE_ALT_MAX"), mission=COPTER),
    Row("copter, fence comes on at take-off", {"FENCE_AUTOENABLE": 1}, (), "goal", COPTER, QUICK,
        takeoff=True, then=fence_is_on),
]
FAILSAFES = [
    *(Row(f"armed on a hill, {name}", {}, ("NO-GO", "home", "through the ceiling"), mission=name,
          changes={"home": (300, 0), "origin.elevation_m": 544, "safety.max_altitude_m": top_m})
      for name, top_m in (("gauntlet-single", 120), (COPTER, 60))),
    Row("armed away from home", {}, ("WARN", "home", "300 m"), changes={"home": (300, 0)}),
    Row("a flat battery that counts from boot",
        {"SIM_BATT_VOLTAGE": 10.2, "BATT_LOW_MAH": 500, "BATT_FS_LOW_ACT": 1},
        ("WARN", "battery", "10.2 V"), then=warns_of("battery failsafe: goes only by the charge")),
    Row("ADS-B receiver", {"ADSB_TYPE": 1}, ("WARN", "ADS-B", "ADSB_TYPE")),
    Row("copter, no arming checks", {"ARMING_CHECK": 0}, ("WARN", "arming checks"), mission=COPTER),
    Row("no arming checks", {"ARMING_CHECK": 0}, ("WARN", "arming checks", "ARMING_CHECK")),
    Row("throttle stick up", {}, ("WARN", "throttle stick"), "goal", changes=QUICK,
        during=holding(3, 2000), then=held_within_its_model),
    Row("a full radio", {}, ("NO-GO", "telemetry rate", "full buffer"), before=radio_is_full),
    Row("glides when we exit", {"SYSID_MYGCS": 1, "FS_GCS_ENABL": 2, "FS_LONG_ACTN": 2},
        ("NO-GO", "ground-station failsafe", "FS_LONG_ACTN is 2")),
    Row("watches our sysid", {"SYSID_MYGCS": 1, "FS_GCS_ENABL": 1, "FS_LONG_ACTN": 1},
        ("WARN", "ground-station failsafe", "SYSID")),
    Row("THR_FAILSAFE 2", {"THR_FAILSAFE": 2}, ("WARN", "RC failsafe", "THR_FAILSAFE"), "rc_lost",
        during=setting("SIM_RC_FAIL", 1), within_s=2.5, mode="RTL"),
    Row("THR_FAILSAFE 0", {"THR_FAILSAFE": 0}, ("WARN", "RC failsafe", "THR_FAILSAFE"), "rc_lost",
        during=setting("SIM_RC_FAIL", 1), within_s=2.5, mode="RTL"),
    Row("FS_SHORT_ACTN 3", {"FS_SHORT_ACTN": 3, "FS_LONG_TIMEOUT": 20}, (), "rc_lost",
        during=setting("SIM_RC_FAIL", 1), within_s=4, mode="RTL", builtin=False),
    *(Row(f"FS_LONG_ACTN {n}", {"FS_LONG_ACTN": n}, ("WARN", "RC failsafe", "FS_LONG_ACTN"))
      for n in (0, 2, 3, 4)),
    Row("FS_LONG_ACTN 1", {"FS_LONG_ACTN": 1}, ("GO", "RC failsafe")),
    Row("battery action with no level", {"BATT_FS_LOW_ACT": 1},
        ("WARN", "battery failsafe", "BATT_LOW_VOLT", "BATT_LOW_MAH")),
    Row("battery level with no action", {"BATT_LOW_MAH": 500},
        ("WARN", "battery failsafe", "BATT_FS_LOW_ACT")),
    Row("battery level and action", {"BATT_LOW_VOLT": 10.5, "BATT_FS_LOW_ACT": 1},
        ("GO", "battery failsafe")),
    Row("LOITER blocked", {"FLTMODE_GCSBLOCK": 1 << 10}, ("WARN", "modes", "FLTMODE_GCSBLOCK"),
        "goal", changes=QUICK, mode="RTL", builtin=False),
    Row("team, stock RTL", listed=("NO-GO", "RTL height", "RTL_ALTITUDE"), mission=TEAM,
        changes={"after": "return"}),
    Row("team, own heights", {"RTL_ALTITUDE": -1}, ("GO", "RTL height"), mission=TEAM),
    Row("team, climbs to return", {"RTL_ALTITUDE": -1, "RTL_CLIMB_MIN": 15},
        ("NO-GO", "RTL height", "RTL_CLIMB_MIN"), mission=TEAM),
    Row("copters under RTL_ALT", {"RTL_ALT": 3000}, ("NO-GO", "RTL height", "RTL_ALT"),
        mission=COPTER, changes=TWO_COPTERS),
    Row("RTL through the ceiling",
        CIRCLE | {"FENCE_TYPE": 3, "FENCE_ALT_MAX": 120, "RTL_ALTITUDE": 130},
        ("NO-GO", "RTL height", "RTL_ALTITUDE")),
    Row("copter carries on without RC", {"FS_OPTIONS": 4}, ("WARN", "RC failsafe", "FS_OPTIONS"),
        "failsafe", COPTER, during=setting("SIM_RC_FAIL", 1), within_s=2.5, mode="RTL"),
    Row("copter keeps a setpoint", {"GUID_TIMEOUT": 60}, mission=COPTER,
        listed=("NO-GO", "setpoint time-out", "GUID_TIMEOUT")),
    Row("copter drifts", {"GUID_OPTIONS": 32}, ("NO-GO", "velocity control"), mission=COPTER),
    Row("copter's turn", listed=("NO-GO", "turn", "WP", "_ACC"), mission=COPTER,
        changes={"airframe.max_turn_rate_dps": 34.4}),
]
AIRCRAFT = [
    Row("1 MB board", ends="goal", before=small_board, then=used_only_common_commands),
    Row("1 MB board, heading", CIRCLE, ("NO-GO", "heading channel", "GUIDED_P"), changes=HEADING,
        before=small_board),
    Row("stock take-off", ends="goal", takeoff=True, then=is_valid),
    Row("take-off above the mission", {"TKOFF_ALT": 150}, (), "goal", takeoff=True),
    Row("engaged high above the mission", ends="goal", changes={"vehicles.0.altitude_m": 25},
        then=is_valid),
    Row("no airspeed sensor, throttle up", {"ARSPD_USE": 0}, ("WARN", "airspeed sensor"),
        "speed_not_held", during=lambda at: at.hold_channel(3, 1800), then=is_marked("speed")),
    Row("no airspeed sensor, throttle up from the first", {"ARSPD_USE": 0},
        ("WARN", "airspeed sensor"), "handed_back", pilot=throttle_up, then=is_marked("speed")),
    Row("no compass", NO_COMPASS, ("WARN", "EKF"), "goal"),
    Row("no compass, take-off", NO_COMPASS, ("WARN", "EKF"), "goal", takeoff=True),
    Row("near the stall", {"AIRSPEED_MIN": 20}, ("NO-GO", "bank", "AIRSPEED_MIN")),
    Row("ROLL_LIMIT_DEG lowered in the air", ends="setup_no_go", within_s=1.5, mode="LOITER",
        during=setting("ROLL_LIMIT_DEG", 20)),
    Row("QuadPlane that hovers", {"Q_GUIDED_MODE": 1}, kind="quadplane",
        listed=("NO-GO", "wing-borne flight", "Q_GUIDED_MODE")),
    Row("QuadPlane that starts to hover", ends="not_following", kind="quadplane", within_s=15,
        during=unseen("Q_GUIDED_MODE", 1)),
    Row("QuadPlane, take-off", ends="goal", kind="quadplane", takeoff=True, then=rose_vertically),
    Row("QuadPlane, stopped as it lifts off", ends="stop_requested", kind="quadplane", takeoff=True,
        before=lambda at: at.script(stop_at_3_m(at)), mode="QLAND", then=came_straight_down),
    Row("QuadPlane, pilot", ends="goal", mission="gauntlet-quadplane", then=is_valid),
    Row("plane for a QuadPlane", listed=("NO-GO", "airframe"), mission="gauntlet-quadplane",
        kind="plane"),
    Row("helicopter", listed=("NO-GO", "airframe", "helicopter"), mission=COPTER,
        before=lambda at: at.tamper("HEARTBEAT", type=mavlink.MAV_TYPE_HELICOPTER)),
    Row("copter, pilot", ends="goal", mission=COPTER, then=is_valid),
    Row("copter in a gale", ends="blown_away", mission=COPTER, changes=QUICK, within_s=16,
        during=gale, then=was_called("TAKE OVER: wind .* from (08|09|10)0"), builtin=False),
    Row("gusts", ends="goal", changes=GUSTY, then=is_valid),
    Row("copter in gusts", ends="goal", mission=COPTER, changes=GUSTY, then=is_valid),
]
COMMAND = [
    Row("fly to here while we wait", ends="refused", pilot=sent_to_a_place, mode="GUIDED",
        then=never_commanded),
    Row("GUIDED, then fly to here", ends="refused", then=never_commanded,
        pilot=lambda at: sent_to_a_place(at, select_first=True)),
    Row("copter, fly to here while we wait", ends="refused", mission=COPTER, then=never_commanded,
        pilot=lambda at: sent_to_a_place(at, 60)),
    Row("fly to here while engaged", ends="sent_elsewhere", within_s=0.8, mode="GUIDED",
        during=lambda at: at.fly_to_here(0, 500, 100), then=goes_there(500, 150)),
    Row("fly to here on the heading channel", CIRCLE, (), "sent_off_heading", changes=HEADING,
        during=lambda at: at.fly_to_here(0, 500, 100), within_s=1.5, mode="LOITER"),
    Row("copter, fly to here while engaged", ends="sent_elsewhere", mission=COPTER, within_s=0.8,
        during=lambda at: at.fly_to_here(0, 60, 30), mode="GUIDED"),
    Row("GUIDED, then the switch", ends="goal", changes=SWITCH, pilot=guided_then_switch),
    Row("the switch, then GUIDED, then off", ends="switched_off", changes=SWITCH, within_s=2,
        pilot=switch_then_guided, during=holding(7, 1000), mode="LOITER"),
    Row("a switch that the receiver lacks", listed=("NO-GO", "engage switch"),
        changes={"safety.engage_channel": 15}),
    Row("a nudge of the stick", ends="goal", during=nudge_the_stick, then=is_marked("sticks")),
    Row("a nudge with no mixing", {"STICK_MIXING": 0}, (), "goal", during=nudge_the_stick,
        then=is_valid),
    Row("the stick held over", ends="not_following", during=holding(1, 1900), within_s=15),
    Row("no ground station", listed=("NO-GO", "ground station", "safety.ground_station: false"),
        before=no_ground_station),
    Row("no ground station, as the mission says", ends="goal", before=no_ground_station,
        changes=QUICK | {"safety.ground_station": False}),
    Row("MAVProxy as the ground station", listed=("WARN", "ground station", "--target-system 1"),
        before=only_mavproxy),
    Row("a port that does not forward", {"SERIAL1_OPTIONS": 1 << 10},
        ("NO-GO", "ground station", "OPTIONS"), builtin=False),
    Row("the ground station is lost", ends="goal", changes=QUICK,
        during=lambda at: setattr(at, "has_ground_station", False),
        then=warns_of("no ground station")),
    Row("ready is shown, and again", ends="goal", changes=QUICK, pilot=slow_to_take_off,
        then=was_called("ready", "ready")),
    Row("no-go is shown", {"AIRSPEED_MIN": 20}, ("NO-GO", "bank"), then=was_called("no-go")),
    Row("late copies", ends="goal", before=late_copies, then=is_valid),
    Row("late copies of lost packets", ends="goal", before=lambda at: late_copies(at, lost=0.2)),
]
# fmt: on


@pytest.mark.parametrize(("row", "backend"), cases(FENCES + FAILSAFES + AIRCRAFT + COMMAND))
def test_an_owners_aircraft(row, backend, tmp_path):
    run_row(row, backend, tmp_path)
