"""Works out the parameter changes that clear an aircraft's findings. It sends none of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from autopilot_bridge.parameters import spellings
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.checklist import Check, Item, Level
from ctaa_hil.json_model import JsonModel

Checker = Callable[[AircraftProfile], Sequence[Check]]

_MAX_STEPS = 100  # far more than there are rules
# A smaller circle is only worth having if it clears the finding, which depends on the field.
_ON_TRIAL = (Item.HAND_BACK, Item.WAY_HOME)
_LEVELS = list(Level)
# The limits and protections, by the way in which a change loosens each.
_LOOSER_IF_RAISED = """
    FENCE_RADIUS FENCE_ALT_MAX ROLL_LIMIT_DEG WPNAV_SPEED WPNAV_ACCEL ANGLE_MAX
    GUID_TIMEOUT GUIDED_TIMEOUT
"""
_LOOSER_IF_LOWERED = """
    FENCE_ALT_MIN FENCE_ALT_MAX_TP FENCE_ALT_MIN_TP MIN_GROUNDSPEED FLTMODE_GCSBLOCK FLIGHT_OPTIONS
    RTL_ALT RTL_ALTITUDE RTL_ALT_FINAL RTL_CLIMB_MIN RTL_ALT_TYPE TERRAIN_FOLLOW RTL_AUTOLAND
    Q_RTL_MODE Q_OPTIONS ADSB_TYPE AVD_ENABLE
"""


class ParameterChange(JsonModel):
    """One parameter, under the name and in the unit that this aircraft's firmware uses."""

    name: str
    was: float | None  # None if a partial file does not show it
    value: float
    reason: str
    loosens: bool


@dataclass(frozen=True)
class ParameterFixes:
    """The changes for one aircraft, and the findings that would be left after them."""

    changes: list[ParameterChange]
    left: list[Check]


def mend(aircraft: AircraftProfile, check: Checker) -> ParameterFixes:
    """Clears one finding at a time, and checks again, since a change can bring new findings."""
    mended, reasons, tried = aircraft, dict[str, str](), set[Check]()
    findings = _objections(check, mended)
    for _ in range(_MAX_STEPS):
        line = next((each for each in findings if each.settings and each not in tried), None)
        if line is None:
            break
        tried.add(line)
        changed, names = _with_settings(mended, line)
        after = _objections(check, changed)
        if line.item not in _ON_TRIAL or _level_of(line.item, after) < _LEVELS.index(line.level):
            mended, findings = changed, after
            reasons |= dict.fromkeys(names, f"{line.item}: {line.finding}")
    changes = [_change(aircraft, mended, name, reason) for name, reason in reasons.items()]
    return ParameterFixes([each for each in changes if each.value != each.was], findings)


def _objections(check: Checker, aircraft: AircraftProfile) -> list[Check]:
    return [each for each in dict.fromkeys(check(aircraft)) if each.level is not Level.GO]


def _level_of(item: str, findings: Sequence[Check]) -> int:
    return max((_LEVELS.index(each.level) for each in findings if each.item == item), default=0)


def _with_settings(aircraft: AircraftProfile, line: Check) -> tuple[AircraftProfile, list[str]]:
    """Returns the aircraft as it would be with the line's settings, and the names that changed."""
    parameters, names = aircraft.parameters, []
    values = dict(parameters.values)
    for name, value in line.settings:
        is_lacking = parameters.is_complete and name not in parameters
        if not is_lacking and parameters.get(name) != value:
            own = parameters.own_name(name)
            values[own] = round(spellings(name, value)[own], 4)
            names.append(name)
    is_fenced = aircraft.status.fence_on or (aircraft.is_live and "FENCE_ENABLE" in names)
    status = replace(aircraft.status, fence_on=is_fenced)
    return replace(aircraft, parameters=replace(parameters, values=values), status=status), names


def _change(
    before: AircraftProfile, after: AircraftProfile, name: str, reason: str
) -> ParameterChange:
    own = after.parameters.own_name(name)
    was, value = before.parameters.values.get(own), after.parameters.values[own]
    may_be_higher, may_be_lower = was is None or value > was, was is None or value < was
    loosens = (may_be_higher and name in _LOOSER_IF_RAISED.split()) or (
        may_be_lower and name in _LOOSER_IF_LOWERED.split()
    )
    return ParameterChange(name=own, was=was, value=value, reason=reason, loosens=loosens)
