"""Picks the law for a run. Only the caller can name code to load: a mission file cannot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from autopilot_bridge.errors import BadInput
from ctaa_hil.guidance import parameters
from ctaa_hil.guidance.adapters import adapted
from ctaa_hil.guidance.law import BatchLaw, Setting
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.guidance.parameters import Value
from ctaa_hil.guidance.user import Law
from ctaa_hil.mission.model import Mission
from ctaa_hil.user_code.loading import UserCode, user_code
from ctaa_hil.user_code.process import UserProcess


@dataclass(frozen=True)
class ChosenLaw:
    """A law with its parameters. Calling it makes one for a flight or a batch of trials."""

    name: str
    code: UserCode | None = None  # if it is a user's
    changes: dict[str, Value] = field(default_factory=dict)  # from its own defaults
    # What the class says of itself is kept, as a flight cannot wait for another process to say it.
    parameters: dict[str, Value] = field(default_factory=dict, compare=False)
    plans_its_turns: bool = field(default=False, compare=False)

    @property
    def kind(self) -> type:
        if isinstance(self.code, UserProcess):
            raise TypeError(f"{self.name} was loaded to fly, and only its own process has it")
        return parameters.with_changes(
            self.code.kind if self.code else LAWS[self.name], self.changes
        )

    @property
    def source(self) -> str | None:
        """The digest of a user's files, so that two versions of a law are never pooled."""
        return self.code.digest if self.code else None

    def with_values(self, values: Mapping[str, Any]) -> "ChosenLaw":
        """The law with those of these parameters that it declares. Raises ValueError."""
        if self.code:
            described = self.code.apply(_described, values)
        else:
            described = _described(LAWS[self.name], values)
        if isinstance(described, str):
            raise ValueError(described)
        return ChosenLaw(self.name, self.code, *described)

    def __call__(self, setting: Setting) -> BatchLaw:
        return adapted(self.kind, setting) if self.code else self.kind(setting)


LawChoice = str | type[Law] | type[BatchLaw] | ChosenLaw | None


def find_law(mission: Mission, choice: LawChoice, to_fly: bool = False) -> ChosenLaw:
    """The law with its own defaults. A user's file is run here, so call this once for each."""
    if isinstance(choice, ChosenLaw):
        return choice.with_values({})
    if isinstance(choice, type) or (isinstance(choice, str) and ":" in choice):
        code = user_code(choice, "--law", to_fly)
        code.apply(_require_a_law)
        return ChosenLaw(code.name, code).with_values({})
    if not isinstance(choice, str | None):
        raise BadInput(
            f"--law {choice!r:.60}: give a law's name, or its class and not an instance."
        )
    name = (choice or mission.guidance.law).strip().lower()
    if name not in LAWS:
        place = "--law" if choice else f"{mission.name}: guidance.law"
        raise BadInput(
            f"{place}: there is no law {name!r}. Choose from {', '.join(LAWS)}, "
            "or load your own with --law FILE.py:CLASS."
        )
    return ChosenLaw(name).with_values({})


def choose_law(mission: Mission, choice: LawChoice) -> tuple[Mission, ChosenLaw]:
    """Returns the law, and the mission with that law's name and only the parameters it changes."""
    law = choice if isinstance(choice, ChosenLaw) else find_law(mission, choice)
    try:
        law = law.with_values(mission.guidance.parameters)
    except ValueError as error:
        raise BadInput(f"{mission.name}: {law.name}: guidance.parameters.{error}.") from None
    kept = {name.lower(): value for name, value in sorted(law.changes.items())}
    guidance = mission.guidance.model_copy(update={"law": law.name, "parameters": kept})
    return mission.model_copy(update={"guidance": guidance}), law


def require_declared(mission: Mission, laws: Sequence[ChosenLaw]) -> None:
    """Raises BadInput if the mission sets a parameter that none of these laws has."""
    declared = {law.name: law.parameters for law in laws}
    known = {name.lower() for law in laws for name in law.parameters}
    for key in mission.guidance.parameters.keys() - known:
        lists = (f"{name} has {', '.join(own) or 'none'}" for name, own in declared.items())
        raise BadInput(
            f"{mission.name}: guidance.parameters.{key}: no law here has this parameter: "
            f"{'; '.join(lists)}. A law declares one in its class, as `{key}: float = 1.0`."
        )


def _described(
    kind: type, values: Mapping[str, Any]
) -> tuple[dict[str, Value], dict[str, Value], bool] | str:
    """The last three fields of a `ChosenLaw`, or else what is wrong with the values."""
    try:
        changes = parameters.changes_for(kind, values)
    except ValueError as error:
        return str(error)
    recorded = parameters.recorded(parameters.with_changes(kind, changes))
    return changes, recorded, getattr(kind, "plans_its_turns", False) is True


def _require_a_law(kind: type) -> None:
    if getattr(kind, "moves_a_software_threat", False):
        raise BadInput(
            f"--law: {kind.__name__} is a Pursuer, which never commands an aircraft. "
            "Give it as --pursuer."
        )
    if not issubclass(kind, Law | BatchLaw):
        raise BadInput(f"--law: make {kind.__name__} subclass ctaa_hil.Law or ctaa_hil.BatchLaw.")
    if "steer" in getattr(kind, "__abstractmethods__", ()):
        raise BadInput(f"--law: {kind.__name__} has no method `steer`. Write one.")
