"""A mission as a person would write it: only what is not a default, and with comments."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import yaml

from ctaa_hil.mission.model import Mission

_WIDTH = 100
_REMARKS = {
    "origin": "Positions are [east, north] in metres from here.",
    "home": "Where it takes off, and where RTL goes.",
    "fence": "The field.",
    "vehicles": "Heights are in metres above home.",
    "wind": "There is room for this much from any side. Only a simulator uses from_deg.",
    "sitl": "A simulated aircraft takes these limits, for a rehearsal.",
}
_PLACES = ("home", "start", "goal", "route", "path")


def short_mission_text(mission: Mission, heading: Sequence[str]) -> str:
    tree = mission.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    tree["guidance"] = {"law": mission.guidance.law} | tree.get("guidance", {})
    tree["wind"] = mission.wind.model_dump(include={"speed_mps", "from_deg"}) | tree.get("wind", {})
    for written, vehicle in zip(tree["vehicles"], mission.vehicles, strict=True):
        written["altitude_m"] = vehicle.altitude_m
    lines = [line for text in heading for line in _comment(text)]
    for key in (key for key in Mission.model_fields if key in tree):
        value = _tidy(tree[key], key)
        lines += _comment(_REMARKS.get(key, ""))
        if isinstance(value, list) and isinstance(value[0], dict):
            lines += [f"{key}:", *(f"  - {_flow(item)}" for item in value)]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    printable = "".join(char if char.isprintable() else "?" for char in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _flow(value: Any) -> str:
    width = _WIDTH - 8 if isinstance(value, list | dict) else math.inf
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=width
    )
    return text.strip()[1:-1].replace("\n", "\n ")


def _tidy(value: Any, key: str) -> Any:
    if isinstance(value, dict):
        return {name: _tidy(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_tidy(item, key) for item in value]
    if isinstance(value, float):
        value = round(value, 1 if key in _PLACES else 7)
        return int(value) if value == int(value) else value
    return value
