"""ArduPilot's programs: how each is recognised, its flight modes, and how SITL runs it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache

from autopilot_bridge.messages import mavlink


@dataclass(frozen=True, eq=False)
class Firmware:
    name: str
    mav_types: tuple[int, ...]  # the MAV_TYPE values that its heartbeat may carry
    extra_rates_hz: dict[str, float] = field(default_factory=dict)

    @property
    def binary(self) -> str:
        return f"ardu{self.name}"


@dataclass(frozen=True)
class SitlModel:
    """What ArduPilot SITL must be started with to simulate one airframe."""

    firmware: Firmware
    frame: str  # SITL's --model
    bundled_defaults: str = ""  # a parameter file inside the binary
    parameters: dict[str, float] = field(default_factory=dict)  # any others needed to arm


PLANE = Firmware(
    "plane",
    (mavlink.MAV_TYPE_FIXED_WING, *range(19, 26)),  # 19 to 25 are the VTOL types
    extra_rates_hz={
        "WIND": 1.0,
        "VFR_HUD": 2.0,
        "EXTENDED_SYS_STATE": 1.0,
        "POSITION_TARGET_GLOBAL_INT": 4.0,
    },
)
COPTER = Firmware(
    "copter",
    (2, 3, 4, 13, 14, 15, 29, 35),
    # As often as positions, since our next setpoint wipes out a ground station's target.
    extra_rates_hz={"POSITION_TARGET_GLOBAL_INT": 10.0},
)
FIRMWARES = {each.name: each for each in (PLANE, COPTER)}
_NOT_FLYING = {10: "rover", 11: "rover", 12: "sub"}
PX4 = "PX4"
# Parameters that only one firmware has, by ArduPilot 4.6's source. Names joined by + count only
# together, since a sub shares the first and a rover the second.
_OWN_PARAMETERS = {
    PLANE.name: "TECS_CLMB_MAX AIRSPEED_MIN ARSPD_FBW_MIN ROLL_LIMIT_DEG Q_ENABLE",
    COPTER.name: "RTL_ALT RTL_ALT_M RTL_ALT_TYPE RTL_CONE_SLOPE RTL_LOIT_TIME GUID_TIMEOUT "
    "WPNAV_SPEED+FS_THR_ENABLE WPNAV_ACCEL+FS_THR_ENABLE WP_SPD+FS_THR_ENABLE",
    "rover": "CRUISE_SPEED CRUISE_THROTTLE ATC_STR_RAT_P TURN_RADIUS",
    "sub": "FS_LEAK_ENABLE SURFACE_DEPTH JS_GAIN_DEFAULT",
    "blimp": "MAX_VEL_XY MAX_POS_XY",
    "tracker": "SYSID_TARGET SERVO_YAW_TYPE",
    PX4: "SYS_AUTOSTART MAV_SYS_ID COM_RC_IN_MODE NAV_RCL_ACT MPC_XY_VEL_MAX FW_AIRSPD_TRIM",
}
HEIGHT_SOURCE, GPS_SOURCE = "EK3_SRC1_POSZ", 3
TELLING_PARAMETERS = " ".join(_OWN_PARAMETERS.values()).replace("+", " ").split()


def firmwares_with(names: Collection[str]) -> list[str]:
    """Each firmware that these parameters show. A sound list shows one."""
    return [
        firmware
        for firmware, signs in _OWN_PARAMETERS.items()
        if any(all(name in names for name in sign.split("+")) for sign in signs.split())
    ]


@cache
def firmware_name(mav_type: int) -> str:
    flying = (name for name, each in FIRMWARES.items() if mav_type in each.mav_types)
    return next(flying, _NOT_FLYING.get(mav_type, "other"))


def is_autopilot(mav_type: int, autopilot: int) -> bool:
    """Whether a heartbeat with these fields comes from a vehicle's autopilot.

    Ground stations, gimbals and cameras send heartbeats too, some claiming to be ArduPilot.
    """
    return bool(autopilot != mavlink.MAV_AUTOPILOT_INVALID and firmware_name(mav_type) != "other")


@cache
def _mode_names(firmware: str) -> dict[int, str]:
    prefix = f"{firmware.upper()}_MODE"
    entries = mavlink.enums.get(prefix, {})
    return {number: entry.name.removeprefix(f"{prefix}_") for number, entry in entries.items()}


def mode_name(firmware: str, number: int) -> str:
    return _mode_names(firmware).get(number, f"mode {number}")


def mode_number(firmware: str, name: str) -> int:
    """Looks up a flight mode by its MAVLink name, or by a ground station's, such as FBWA."""
    numbers = {known.replace("_", ""): number for number, known in _mode_names(firmware).items()}
    return numbers[name.replace("_", "").replace("FBW", "FLYBYWIRE")]
