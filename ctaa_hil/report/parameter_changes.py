"""Writes parameter changes as a file that a ground station can load."""

import textwrap
from pathlib import Path

from autopilot_bridge.messages import mavlink
from ctaa_hil.flight.preflight.parameter_fixes import ParameterChange, ParameterFixes

LOOSENS = "LOOSENS A LIMIT"
_QGROUNDCONTROL_SUFFIX = ".params"
_WIDTH = 100


def changes_text(fixes: ParameterFixes, path: Path, mission_name: str, sysid: int) -> str:
    """The file's text: QGroundControl's format for a .params file, and otherwise NAME,VALUE.

    Each remark has a line of its own, since Mission Planner skips a row with anything after it.
    """
    lines = _remark(f"Parameter changes for the mission {mission_name}, from `ctaa-hil check`.")
    lines += _remark("Save your parameters first. Read each change, load this file, and reboot.")
    for change in fixes.changes:
        lines += ["#", *_remark(change_words(change))]
        if path.suffix.lower() == _QGROUNDCONTROL_SUFFIX:
            # QGroundControl converts each value to the type that the aircraft reports for it.
            ids, kind = (sysid, mavlink.MAV_COMP_ID_AUTOPILOT1), mavlink.MAV_PARAM_TYPE_REAL32
            lines.append("\t".join(map(str, (*ids, change.name, _number(change.value), kind))))
        else:
            lines.append(f"{change.name},{_number(change.value)}")
    if fixes.left:
        lines += ["#", *_remark("Left for you, since no file can settle these:")]
        lines += [line for each in fixes.left for line in _remark(f"{each.level} {each}")]
    return "\n".join(lines) + "\n"


def change_words(change: ParameterChange) -> str:
    was = "" if change.was is None else f" from {_number(change.was)}"
    words = f"{change.name}{was} to {_number(change.value)}, for {change.reason}."
    return f"{LOOSENS}: {words}" if change.loosens else words


def _number(value: float) -> str:
    return f"{value:.10g}"


def _remark(text: str) -> list[str]:
    """Plain ASCII, since MAVProxy reads the file in the computer's own encoding."""
    plain = "".join(char if char.isascii() and char.isprintable() else "?" for char in text)
    return textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
