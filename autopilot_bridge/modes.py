"""ArduPilot's flight modes, by airframe."""

from functools import cache

from autopilot_bridge.messages import mavlink

_PLANE_TYPES = {mavlink.MAV_TYPE_FIXED_WING, *range(19, 26)}  # 19 to 25 are the VTOL types
_COPTER_TYPES = {2, 3, 4, 13, 14, 15, 29, 35}
_OTHER_KINDS = {10: "rover", 11: "rover", 12: "sub"}


def kind_of(mav_type: int) -> str:
    if mav_type in _PLANE_TYPES:
        return "plane"
    return "copter" if mav_type in _COPTER_TYPES else _OTHER_KINDS.get(mav_type, "other")


def is_autopilot(mav_type: int, autopilot: int) -> bool:
    """Ground stations, gimbals and cameras send heartbeats too, some claiming to be ArduPilot."""
    return bool(autopilot != mavlink.MAV_AUTOPILOT_INVALID and kind_of(mav_type) != "other")


@cache
def _names(kind: str) -> dict[int, str]:
    prefix = f"{kind.upper()}_MODE"
    entries = mavlink.enums.get(prefix, {})
    return {number: entry.name.removeprefix(f"{prefix}_") for number, entry in entries.items()}


def mode_name(kind: str, number: int) -> str:
    return _names(kind).get(number, f"mode {number}")


def mode_number(kind: str, name: str) -> int:
    return {known: number for number, known in _names(kind).items()}[name]
