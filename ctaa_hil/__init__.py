"""Threat-aware guidance on ArduPilot. The names in `__all__` are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from autopilot_bridge.errors import BadInput, CannotFly
    from ctaa_hil.guidance.law import BatchLaw, Setting
    from ctaa_hil.guidance.user import Law, SeenThreat, Situation, Steering, Teammate
    from ctaa_hil.guidance.wrapping import builtin_law
    from ctaa_hil.launch.fly import fly
    from ctaa_hil.mission.benchmark import benchmark_missions
    from ctaa_hil.mission.files import load_mission
    from ctaa_hil.mission.random_layouts import random_missions
    from ctaa_hil.study.from_python import run_study
    from ctaa_hil.study.opened import open_study
    from ctaa_hil.zones.csbez import csbez_margin
    from sitl.pursuers.base import Pursuer

__all__ = [
    "BadInput",
    "BatchLaw",
    "CannotFly",
    "Law",
    "Pursuer",
    "SeenThreat",
    "Setting",
    "Situation",
    "Steering",
    "Teammate",
    "benchmark_missions",
    "builtin_law",
    "csbez_margin",
    "fly",
    "load_mission",
    "open_study",
    "random_missions",
    "run_study",
]

# Each is imported on first use, so that `--help` does not wait for Numba.
_HOMES = {
    "autopilot_bridge.errors": ("BadInput", "CannotFly"),
    "ctaa_hil.guidance.law": ("BatchLaw", "Setting"),
    "ctaa_hil.guidance.user": ("Law", "SeenThreat", "Situation", "Steering", "Teammate"),
    "ctaa_hil.guidance.wrapping": ("builtin_law",),
    "ctaa_hil.launch.fly": ("fly",),
    "ctaa_hil.mission.benchmark": ("benchmark_missions",),
    "ctaa_hil.mission.files": ("load_mission",),
    "ctaa_hil.mission.random_layouts": ("random_missions",),
    "ctaa_hil.study.from_python": ("run_study",),
    "ctaa_hil.study.opened": ("open_study",),
    "ctaa_hil.zones.csbez": ("csbez_margin",),
    "sitl.pursuers.base": ("Pursuer",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'ctaa_hil' has no attribute {name!r}")
