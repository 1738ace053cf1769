"""An autopilot's parameters, under the names and units of ArduPilot 4.6."""

from dataclasses import dataclass, field

# For each renamed parameter: its name after 4.6, and how many old units make one new unit.
_RENAMED = {
    "SYSID_THISMAV": ("MAV_SYSID", 1),
    "SYSID_MYGCS": ("MAV_GCS_SYSID", 1),
    "SR0_POSITION": ("MAV1_POSITION", 1),
    "ANGLE_MAX": ("ATC_ANGLE_MAX", 100),
    "WPNAV_SPEED": ("WP_SPD", 100),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 100),
    "WPNAV_ACCEL": ("WP_ACC", 100),
    "RTL_ALT": ("RTL_ALT_M", 100),
    "RTL_ALT_FINAL": ("RTL_ALT_FINAL_M", 100),
    "RTL_CLIMB_MIN": ("RTL_CLIMB_MIN_M", 100),
}
_OLD_NAMES = {new: old for old, (new, _) in _RENAMED.items()}


class Unknown(LookupError):
    """Something about an aircraft could not be read. The argument says what."""


def spellings(name: str, value: float = 0.0) -> dict[str, float]:
    """Returns a parameter's value under each name that it has had, in that name's unit.

    The name that was given comes first.
    """
    if name in _RENAMED:
        new, unit = _RENAMED[name]
        return {name: value, new: value / unit}
    if old := _OLD_NAMES.get(name):
        return {name: value, old: value * _RENAMED[old][1]}
    return {name: value}


@dataclass
class Parameters:
    values: dict[str, float] = field(default_factory=dict)  # under the aircraft's own names
    is_complete: bool = False  # if true, a missing name is one that the firmware lacks

    def get(self, name: str) -> float | None:
        own = self.own_name(name)
        return spellings(own, self.values[own])[name] if own in self.values else None

    def __getitem__(self, name: str) -> float:
        if (value := self.get(name)) is None:
            raise Unknown(name)
        return value

    def __contains__(self, name: str) -> bool:
        return self.own_name(name) in self.values

    def optional(self, name: str, otherwise: float = 0.0) -> float:
        """Reads a parameter that some builds and versions lack.

        Returns `otherwise` if the firmware is known to lack it. Raises Unknown if it may only be
        unread.
        """
        return otherwise if self.is_complete and name not in self else self[name]

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise Unknown(missing[0])

    def has_bit(self, name: str, bit: int) -> bool:
        return bool(int(self.optional(name)) >> bit & 1)

    def without_bit(self, name: str, bit: int) -> float:
        return int(self[name]) & ~(1 << bit)

    def own_name(self, name: str) -> str:
        """Returns the name that this aircraft's firmware uses for a parameter."""
        if name in self.values:
            return name
        return next((each for each in spellings(name) if each in self.values), name)

    def quote(self, name: str) -> str:
        """Returns "NAME is value", with the name and unit that a ground station would show."""
        own = self.own_name(name)
        return f"{own} is {self.values[own]:g}" if own in self.values else f"there is no {name}"
