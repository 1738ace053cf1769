"""Each rule about an aircraft's parameters, on both sides of its limit."""

import pytest

from autopilot_bridge.parameters import Parameters
from ctaa_hil.airframes import AIRFRAMES
from tests.support.profiles import AFTER_4_6, MISSIONS, checks_of, not_go, sound_aircraft

HEADING = {"changes": {"guidance.channel": "heading"}}
TEAM, LOWEST, LAUNCH = {"teammates_m": (70, 130)}, {"teammates_m": (130,)}, {"takes_off": True}
CEILING = {"changes": {"safety.max_altitude_m": 120}}
LATE_FLOOR = {"FENCE_AUTOENABLE": 1, "FENCE_TYPE": 11, "FENCE_ALT_MIN": 60}
NO_VOLTS = {"BATT_LOW_VOLT": 0}
NEW_COPTER = {"WPNAV_SPEED": None, "WPNAV_ACCEL": None, "RTL_ALT": None, "RTL_ALT_M": 15}
NEW_COPTER |= {"WP_SPD": 10, "WP_ACC": 2.5}
# The parameters that differ, the lines that are then not GO, and what else is asked.
# fmt: off
EITHER = [
    ({}, ""),
    ({"BATT_MONITOR": 0}, "WARN battery failsafe"),
    ({"BATT_FS_LOW_ACT": 0}, "WARN battery failsafe"),
    (NO_VOLTS, "WARN battery failsafe"),
    ({"BATT_LOW_TIMER": 0}, "WARN battery failsafe"),
    ({"BATT_LOW_TIMER": 1, "BATT_LOW_VOLT": 1}, ""),
    (NO_VOLTS | {"BATT_LOW_MAH": 1}, "WARN battery failsafe"),
    ({"ADSB_TYPE": 1}, "WARN ADS-B"),
    ({"ARMING_CHECK": 0}, "WARN arming checks"),
    ({"ARMING_CHECK": 1046}, "WARN arming checks"),
    ({"ARMING_CHECK": None, "ARMING_SKIPCHK": 0}, ""),
    ({"ARMING_CHECK": None, "ARMING_SKIPCHK": -1}, "WARN arming checks"),
    (NO_VOLTS | {"BATT_LOW_MAH": 500, "BATT_MONITOR": 3}, "WARN battery failsafe"),
    (NO_VOLTS | {"BATT_CRT_VOLT": 9, "BATT_FS_CRT_ACT": 2}, ""),
    ({"SYSID_MYGCS": 1}, ""),
    ({"RC_OPTIONS": 36}, "WARN RC failsafe"),
    ({"BATT_FS_LOW_ACT": 6, "RTL_ALT_FINAL": 3000}, "WARN failsafe descent", {"teammates_m": (5,)}),
    ({"BATT_FS_CRT_ACT": 6}, "", {"teammates_m": (200,)}),
    ({"AVD_ENABLE": 1}, "WARN other overrides"),
    ({"AFS_ENABLE": 1}, "WARN other overrides"),
    ({"RALLY_TOTAL": 1}, "WARN RTL height"),
    ({"RALLY_TOTAL": 1}, "NO-GO RTL height", {"teammates_m": (200,)}),
    ({"BATT_MONITOR": None}, "NO-GO battery failsafe"),
]
PLANE = [
    ({"THROTTLE_NUDGE": 1}, "WARN throttle stick"),
    ({"AIRSPEED_MAX": 22}, ""),
    ({"AIRSPEED_MAX": 21}, "NO-GO speed"),
    ({"AIRSPEED_MIN": 22}, "WARN speed", {"changes": {"airframe.max_turn_rate_dps": 8.9}}),
    ({"AIRSPEED_MIN": 23}, "NO-GO speed, NO-GO bank"),
    ({"AIRSPEED_MIN": 18.3}, ""),
    ({"AIRSPEED_MIN": 18.4}, "WARN speed"),
    ({"AIRSPEED_MIN": 19.4}, "WARN speed"),
    ({"AIRSPEED_MIN": 19.6}, "WARN speed, NO-GO bank"),
    ({"SERIAL2_OPTIONS": 1 << 12}, ""),
    ({"SERIAL2_OPTIONS": 1 << 10}, "WARN MAVLink ports"),
    (AFTER_4_6 | {"SERIAL2_OPTIONS": 1 << 12}, "NO-GO MAVLink ports"),
    (AFTER_4_6 | {"SERIAL2_OPTIONS": 1 << 10}, "NO-GO MAVLink ports"),
    (AFTER_4_6 | {"MAV3_OPTIONS": 1 << 2}, ""),
    (AFTER_4_6 | {"MAV3_OPTIONS": 1 << 1}, "WARN MAVLink ports"),
    ({"FENCE_ALT_MAX": 150}, "WARN fence ceiling", {"changes": {"safety.max_altitude_m": 149}}),
    ({"MIN_GROUNDSPEED": 11}, ""),
    ({"MIN_GROUNDSPEED": 12}, "WARN speed"),
    ({"ROLL_LIMIT_DEG": 39}, ""),
    ({"ROLL_LIMIT_DEG": 38}, "NO-GO bank"),
    ({"GUIDED_P": None}, ""),
    ({"GUIDED_P": None}, "NO-GO heading channel", HEADING),
    ({"GUIDED_P": 2001}, "", HEADING),
    ({"GUIDED_P": 1999}, "NO-GO heading channel", HEADING),
    *(({"GUIDED_TIMEOUT": s}, "") for s in (0.5, 3)),
    *(({"GUIDED_TIMEOUT": s}, "WARN setpoint time-out") for s in (3.5, 5)),
    *(({"GUIDED_TIMEOUT": s}, "NO-GO setpoint time-out") for s in (0, 6)),
    ({"FLTMODE_GCSBLOCK": 1 << 10}, "WARN modes"),
    ({"FLTMODE_GCSBLOCK": 1 << 13}, ""),
    *(({"FLTMODE_GCSBLOCK": 1 << bit}, "NO-GO modes", LAUNCH) for bit in (11, 13)),
    *(({"THR_FAILSAFE": n}, "WARN RC failsafe") for n in (0, 2)),
    *(({"FS_LONG_ACTN": n}, "WARN RC failsafe") for n in (0, 2, 3, 4, 5)),
    ({"FS_LONG_ACTN": 0, "FS_SHORT_ACTN": 1}, ""),
    ({"FS_LONG_ACTN": 2, "FS_SHORT_ACTN": 1, "CHUTE_ENABLED": 1}, "WARN RC failsafe"),
    ({"FS_LONG_ACTN": 3, "CHUTE_ENABLED": 1}, ""),
    ({"FS_LONG_ACTN": 5} | AFTER_4_6, ""),
    ({"FS_LONG_ACTN": 0} | AFTER_4_6, "WARN RC failsafe"),
    ({"FS_LONG_TIMEOUT": 30}, ""),
    ({"FS_LONG_TIMEOUT": 31}, "WARN RC failsafe"),
    ({"BATT_FS_LOW_ACT": 3, "BATT_CRT_VOLT": 9, "BATT_FS_CRT_ACT": 1}, "WARN battery failsafe"),
    ({"BATT_CRT_VOLT": 9, "BATT_FS_CRT_ACT": 3}, "WARN battery failsafe"),
    ({"BATT_FS_CRT_ACT": 3}, ""),
    *(({"BATT_FS_LOW_ACT": n}, "WARN battery failsafe") for n in (5, 7)),
    ({"BATT_FS_LOW_ACT": 5, "CHUTE_ENABLED": 1}, ""),
    ({"BATT_FS_LOW_ACT": 7} | AFTER_4_6, ""),
    ({"FS_SHORT_ACTN": 2, "FS_LONG_TIMEOUT": 10}, ""),
    ({"FS_SHORT_ACTN": 2, "FS_LONG_TIMEOUT": 11}, "WARN RC failsafe"),
    ({"FS_GCS_ENABL": 3}, "WARN ground-station failsafe"),
    ({"FS_GCS_ENABL": 1, "FS_LONG_ACTN": 0, "FS_SHORT_ACTN": 1}, "WARN ground-station failsafe"),
    *(({"TERRAIN_FOLLOW": n}, "WARN terrain following") for n in (1, 16, 64, 128)),
    ({"TERRAIN_FOLLOW": 1}, "NO-GO terrain following", TEAM),
    ({"TERRAIN_FOLLOW": 14}, ""),
    ({"TERRAIN_FOLLOW": 1, "TERRAIN_ENABLE": 0}, ""),
    (LATE_FLOOR | {"TKOFF_ALT": 65}, "", LAUNCH),
    (LATE_FLOOR | {"TKOFF_ALT": 64}, "NO-GO take-off", LAUNCH),
    (LATE_FLOOR | {"FENCE_AUTOENABLE": 3}, "", LAUNCH),
    (LATE_FLOOR, ""),
    ({"RTL_ALTITUDE": 20}, ""),
    ({"RTL_ALTITUDE": 19}, "NO-GO RTL height"),
    ({"RTL_ALTITUDE": 60}, "", {"changes": {"safety.min_altitude_m": 60}}),
    ({"RTL_ALTITUDE": 59}, "WARN RTL height", {"changes": {"safety.min_altitude_m": 60}}),
    ({"AIRSPEED_MIN": -30}, "NO-GO bank"),
    ({"FS_GCS_ENABL": 1}, ""),
    ({"FS_GCS_ENABL": 1, "SYSID_MYGCS": 1}, "WARN ground-station failsafe"),
    ({"FS_GCS_ENABL": 1, "SYSID_MYGCS": 0, "MAV_GCS_SYSID_HI": 9}, "WARN ground-station failsafe"),
    *(({"RTL_ALTITUDE": m}, "", TEAM) for m in (-1, 95, 105)),
    *(({"RTL_ALTITUDE": m}, "NO-GO RTL height", TEAM) for m in (0, 94, 106)),
    ({"RTL_ALTITUDE": 50}, "", LOWEST),
    ({"RTL_ALTITUDE": 119, "FENCE_ALT_MAX": 120}, "", CEILING),
    ({"RTL_ALTITUDE": 120, "FENCE_ALT_MAX": 120}, "NO-GO RTL height", CEILING),
    ({"RTL_CLIMB_MIN": 9, "FENCE_ALT_MAX": 120}, "WARN RTL turn", CEILING),
    ({"RTL_CLIMB_MIN": 1}, "NO-GO RTL turn", HEADING),
    ({"RTL_CLIMB_MIN": 10, "FENCE_ALT_MAX": 120}, "NO-GO RTL height, WARN RTL turn", CEILING),
    ({"RTL_ALTITUDE": 41, "FENCE_TYPE": 11, "FENCE_ALT_MIN": 40}, ""),
    ({"RTL_ALTITUDE": 40, "FENCE_TYPE": 11, "FENCE_ALT_MIN": 40}, "NO-GO RTL height"),
    ({"FLIGHT_OPTIONS": 16, "RTL_ALTITUDE": 95}, ""),
    *(
        ({"FLIGHT_OPTIONS": 16, "RTL_ALTITUDE": height_m}, "WARN RTL turn, WARN way home")
        for height_m in (-1, 96, 110)
    ),
    ({"RTL_AUTOLAND": 3}, ""),
    ({"RTL_AUTOLAND": 2}, "WARN RTL landing", LOWEST),
    ({"RTL_AUTOLAND": 2}, "NO-GO RTL landing", TEAM),
    ({"FENCE_ACTION": 8}, "NO-GO onboard fence", HEADING),
    ({"FENCE_ACTION": 8} | AFTER_4_6, "", HEADING),
    *(({"FENCE_ACTION": n}, "WARN onboard fence") for n in (6, 7)),
    *(({"FENCE_ACTION": n}, "NO-GO onboard fence", HEADING) for n in (6, 7)),
    ({"FENCE_ACTION": 6}, "WARN onboard fence, NO-GO fence return", TEAM),
    ({"FENCE_ACTION": 0}, "WARN onboard fence", TEAM),
    ({"ARSPD_FBW_MIN": 9}, "NO-GO firmware"),
    ({"Q_ENABLE": 1, "Q_GUIDED_MODE": 0, "Q_ASSIST_SPEED": 0, "Q_RTL_MODE": 0}, ""),
]
QUADPLANE = [
    ({"Q_GUIDED_MODE": 1}, "NO-GO wing-borne flight"),
    ({"Q_ASSIST_SPEED": 19.9}, ""),
    ({"Q_ASSIST_SPEED": 20.1}, "NO-GO wing-borne flight"),
    ({"Q_OPTIONS": 128}, "NO-GO wing-borne flight"),
    ({"Q_ASSIST_ALT": 90}, ""),
    ({"Q_ASSIST_ALT": 91}, "NO-GO wing-borne flight"),
    ({"Q_ASSIST_ALT": 37}, "NO-GO wing-borne flight", LAUNCH),
    (LATE_FLOOR, "", LAUNCH),
    ({"Q_RTL_MODE": 1}, "WARN RTL on rotors"),
    ({"Q_RTL_MODE": 3}, "NO-GO RTL on rotors", TEAM),
    ({"Q_TAILSIT_ENABLE": 1}, "NO-GO airframe"),
    ({"Q_TILT_ENABLE": 1}, "NO-GO airframe"),
]
COPTER = [
    ({"WPNAV_SPEED": 500, "WPNAV_ACCEL": 120, "ANGLE_MAX": 700}, ""),
    ({"WPNAV_SPEED": 499}, "NO-GO speed"),
    ({"WPNAV_ACCEL": 119}, "NO-GO turn"),
    ({"ANGLE_MAX": 695}, "NO-GO turn"),
    (NEW_COPTER, ""),
    (NEW_COPTER | {"WP_SPD": 4.9, "WP_ACC": 1.1}, "NO-GO speed, NO-GO turn"),
    ({"GUID_OPTIONS": 16}, ""),
    ({"GUID_OPTIONS": 32}, "NO-GO velocity control"),
    ({"GUID_TIMEOUT": 10}, "NO-GO setpoint time-out"),
    ({"FLTMODE_GCSBLOCK": 1 << 12}, "WARN modes"),
    ({"FLTMODE_GCSBLOCK": 1 << 4}, "NO-GO modes", LAUNCH),
    ({"FS_THR_ENABLE": 0}, "WARN RC failsafe"),
    ({"FS_OPTIONS": 20}, "WARN RC failsafe"),
    ({"BATT_FS_LOW_ACT": 5, "BATT_CRT_VOLT": 9, "BATT_FS_CRT_ACT": 1}, "WARN battery failsafe"),
    ({"FS_GCS_ENABLE": 1, "SYSID_MYGCS": 1}, "WARN ground-station failsafe"),
    ({"FS_GCS_ENABLE": 5, "SYSID_MYGCS": 1}, "NO-GO ground-station failsafe"),
    ({"RTL_ALT_TYPE": 1}, "WARN terrain following"),
    ({"BATT_LOW_VOLT": 10.5, "MOT_BAT_VOLT_MAX": 12.6}, ""),
    ({"BATT_LOW_VOLT": 10.5, "MOT_BAT_VOLT_MAX": 16.8}, "WARN battery failsafe"),
    ({"FS_EKF_THRESH": 0}, "WARN EKF failsafe"),
    ({"FS_EKF_ACTION": 2}, "WARN EKF failsafe"),
    ({"RTL_ALT": 3500, "RTL_CLIMB_MIN": 500}, "", {"teammates_m": (60,)}),
    ({"RTL_ALT": 3510}, "NO-GO RTL height", {"teammates_m": (60,)}),
    ({"RTL_CLIMB_MIN": 510}, "NO-GO RTL height", {"teammates_m": (60,)}),
    ({"RTL_ALT_FINAL": 3500}, "", {"teammates_m": (60,)}),
    ({"RTL_ALT_FINAL": 3510}, "NO-GO RTL height", {"teammates_m": (60,)}),
    ({"RTL_ALT_FINAL": 6000, "FENCE_TYPE": 3, "FENCE_ALT_MAX": 50}, "NO-GO RTL height"),
    ({"RTL_ALT_FINAL": 2750, "BATT_FS_LOW_ACT": 2}, "", {"teammates_m": (5,)}),
    ({"RTL_ALT_FINAL": 2740, "BATT_FS_LOW_ACT": 2}, "WARN RTL landing", {"teammates_m": (5,)}),
    ({"WPNAV_SPEED": 500}, "", {"changes": {"wind.speed_mps": 7.9}}),
    ({"WPNAV_SPEED": 1200}, "", {"changes": {"wind.speed_mps": 11.9}}),
    ({"WPNAV_SPEED": 1200}, "WARN wind", {"changes": {"wind": {"speed_mps": 9, "gust_mps": 3}}}),
    ({"RTL_ALT": 9000, "FENCE_TYPE": 3, "FENCE_ALT_MAX": 50}, ""),
    *(({"FENCE_ACTION": n}, "") for n in (2, 3, 4, 5)),
    ({"FENCE_ACTION": 6}, "WARN onboard fence"),
    ({"FRAME_CLASS": 6}, "NO-GO airframe"),
]
# fmt: on
ROWS = {"plane": EITHER + PLANE, "copter": EITHER + COPTER, "quadplane": QUADPLANE}


@pytest.mark.parametrize(
    ("kind", "row"), [(kind, row) for kind, rows in ROWS.items() for row in rows], ids=str
)
def test_a_parameter(kind, row):
    parameters, expected, asked = (*row, {})[:3]
    checks = checks_of(sound_aircraft(kind, parameters), kind, **asked)
    assert not_go(checks) == expected
    named = [each for each in checks if any(name in str(each) for name in parameters)]
    assert not expected or [each for each in named if each.level != "GO"]


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        ({"version": (4, 8, 0)}, ""),
        ({"version": (4, 5, 0)}, "WARN firmware"),
        ({"version": None}, "WARN firmware"),
        ({"version": (4, 4, 9)}, "NO-GO firmware"),
        ({"battery_volts": 16.8}, "WARN battery failsafe"),
        ({"is_ardupilot": False}, "NO-GO firmware"),
        ({"firmware": "rover"}, "NO-GO airframe"),
        ({"airspeed_sensor_in_use": False}, "WARN airspeed sensor"),
    ],
    ids=str,
)
def test_what_it_reports(status, expected):
    assert not_go(checks_of(sound_aircraft("plane", **status), "plane")) == expected


@pytest.mark.parametrize("kind", MISSIONS)
def test_the_checks_use_only_parameters_that_are_read(kind):
    aircraft, airframe = sound_aircraft(kind), AIRFRAMES[kind]
    read = f"{airframe.limit_parameters} {airframe.hardware_parameters}".split()
    aircraft.parameters.values = {k: v for k, v in aircraft.parameters.values.items() if k in read}
    assert not_go(checks_of(aircraft, kind)) == ""


@pytest.mark.parametrize(
    ("kind", "values", "refused"),
    [
        ("plane", {"AIRSPEED_MIN": 9, "RTL_ALTITUDE": 200}, "RTL height"),
        ("plane", {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 90}, "fence heights"),
        ("copter", {"WPNAV_ACCEL": 100}, "turn"),
    ],
)
def test_in_a_partial_file_what_is_missing_hides_no_no_go(kind, values, refused):
    aircraft = sound_aircraft(kind, fence_on=False)
    aircraft.is_live, aircraft.parameters = False, Parameters(values)
    checks = checks_of(aircraft, kind, teammates_m=(150,))
    assert [each.item for each in checks if each.level == "NO-GO"] == [refused]
    passed = {each.item for each in checks if each.level == "GO"}
    shown = {"fence ceiling"} if "FENCE_ALT_MAX" in values else set()
    assert passed == {"firmware", "airframe", "ground"} | shown


def test_a_helicopter_is_known_by_its_heartbeat_alone():
    assert not_go(checks_of(sound_aircraft("copter", mav_type=4), "copter")) == "NO-GO airframe"


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "set bit 12 of SERIALn_OPTIONS"),
        (AFTER_4_6, "set bit 2 of MAVn_OPTIONS"),
        ({"SERIAL2_OPTIONS": 1 << 12}, "keeps its rates"),
        (AFTER_4_6 | {"MAV3_OPTIONS": 1 << 2}, "keeps its rates"),
    ],
)
def test_it_names_this_versions_option_for_a_shared_port(parameters, words):
    assert words in " ".join(map(str, checks_of(sound_aircraft("plane", parameters), "plane")))
