"""Picks the law for a run. Only the caller can name code to load: a mission file cannot."""

import hashlib
import importlib
import runpy
import sys
from functools import partial
from pathlib import Path

from autopilot_bridge.errors import BadInput
from ctaa_hil.guidance.laws import LAWS, LawFactory
from ctaa_hil.guidance.user import Law, OneAtATime
from ctaa_hil.mission.model import Mission

LawChoice = str | type[Law] | None


def choose_law(mission: Mission, choice: LawChoice) -> tuple[Mission, LawFactory]:
    """Returns the mission with the law's name in it, and the law."""
    law: LawFactory
    if isinstance(choice, str) and ":" in choice:
        choice = _load_class(choice)
    if isinstance(choice, type):
        name, law = f"user:{choice.__name__.lower()}"[:80], partial(OneAtATime, choice)
    else:
        name = (choice or mission.guidance.law).strip().lower()
        if name not in LAWS:
            place = "--law" if choice else f"{mission.name}: guidance.law"
            raise BadInput(
                f"{place}: there is no law {name!r}. Choose from {', '.join(LAWS)}, "
                "or load your own with --law FILE.py:CLASS."
            )
        law = LAWS[name]
    guidance = mission.guidance.model_copy(update={"law": name})
    return mission.model_copy(update={"guidance": guidance}), law


def source_digest(choice: LawChoice) -> str | None:
    """The SHA-256 of the file that holds a user's law, so that two versions are never pooled.

    None for a built-in law, or for a class that has no file. Call it after `choose_law`.
    """
    if isinstance(choice, type):
        where = choice.__module__
    elif not (where := (choice or "").rpartition(":")[0]):
        return None
    path = where if where.endswith(".py") else getattr(sys.modules.get(where), "__file__", None)
    if path is None or not Path(path).is_file():
        return None
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _load_class(address: str) -> type[Law]:
    where, _, name = address.rpartition(":")
    try:
        if where.endswith(".py"):
            names = runpy.run_path(where, run_name=Path(where).stem)
        else:
            names = vars(importlib.import_module(where))
    except Exception as error:
        raise BadInput(f"--law: cannot load {where}: {type(error).__name__}: {error}") from None
    found = names.get(name)
    if not (isinstance(found, type) and issubclass(found, Law)):
        raise BadInput(f"--law: {where} has no class {name} that subclasses ctaa_hil.Law.")
    return found
