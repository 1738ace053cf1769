"""Threat-aware guidance on ArduPilot. The names in `__all__` are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from autopilot_bridge.errors import BadInput, CannotFly
    from ctaa_hil.guidance.law import Setting
    from ctaa_hil.guidance.user import Law, Situation, Steering
    from ctaa_hil.launch.fly import fly
    from ctaa_hil.mission.files import load_mission
    from ctaa_hil.zones.csbez import csbez_margin

__all__ = [
    "BadInput",
    "CannotFly",
    "Law",
    "Setting",
    "Situation",
    "Steering",
    "csbez_margin",
    "fly",
    "load_mission",
]

# Each is imported on first use, so that `--help` does not wait for Numba.
_HOMES = {
    "autopilot_bridge.errors": ("BadInput", "CannotFly"),
    "ctaa_hil.guidance.law": ("Setting",),
    "ctaa_hil.guidance.user": ("Law", "Situation", "Steering"),
    "ctaa_hil.mission.files": ("load_mission",),
    "ctaa_hil.launch.fly": ("fly",),
    "ctaa_hil.zones.csbez": ("csbez_margin",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'ctaa_hil' has no attribute {name!r}")
