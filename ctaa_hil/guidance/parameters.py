"""A law's parameters: the class attributes that have an annotation and a plain default."""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

Value = bool | int | float | str | None
Kind = TypeVar("Kind", bound=type)
_PLAIN = (bool, int, float, str, type(None))
_CONVERSIONS = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


def parameters_of(kind: type) -> dict[str, Value]:
    """Each parameter that the law declares, with the value that this class gives it."""
    found: dict[str, Any] = {}
    for name, annotation in annotations_of(kind).items():
        value = getattr(kind, name, inspect.Parameter.empty)
        value = value.item() if isinstance(value, np.generic) else value
        if type(value) in _PLAIN and not name.startswith("_") and "ClassVar" not in str(annotation):
            found[name] = value
    return found


def annotations_of(kind: type) -> dict[str, Any]:
    with suppress(Exception):  # an annotation may name something that is not there at run time
        return get_type_hints(kind, include_extras=True)
    bases = reversed(kind.__mro__)
    return {name: each for base in bases for name, each in inspect.get_annotations(base).items()}


def recorded(kind: type) -> dict[str, Value]:
    """The parameters as JSON can hold them, which has no infinity."""
    return {
        name: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in parameters_of(kind).items()
    }


def changes_for(kind: type, values: Mapping[str, Any]) -> dict[str, Value]:
    """Those of `values` that the law declares and that differ from its own, in the right types.

    A mission's keys have no case, so neither have these. Raises ValueError for a wrong value.
    """
    own, changes = parameters_of(kind), {}
    for key, given in values.items():
        names = [name for name in own if name.lower() == key.lower()]
        if len(names) > 1:
            raise ValueError(f"{key}: {' and '.join(names)} differ only in case. Rename one")
        for name in names:
            if (value := _converted(kind, name, given)) != own[name]:
                changes[name] = value
    return changes


def _converted(kind: type, name: str, given: Any) -> Value:
    annotation = annotations_of(kind)[name]
    if isinstance(annotation, str):
        default = getattr(kind, name)
        annotation = float if annotation == "float" else Value if default is None else type(default)
    try:
        value: Value = TypeAdapter(annotation, config=_CONVERSIONS).validate_python(given)
    except ValidationError as error:
        raise ValueError(f"{name}: {given!r} will not do. {error.errors()[0]['msg']}") from None
    return value


def with_changes(kind: Kind, changes: Mapping[str, Value]) -> Kind:
    """A subclass with these values, so that the law's `__init__` already sees them."""
    if not changes:
        return kind

    def __init__(self: Any, setting: Any) -> None:
        kind.__init__(self, setting)  # type: ignore[misc]
        for name, value in changes.items():
            if not np.array_equal(now := vars(self).get(name, value), np.array(value)):
                raise ValueError(
                    f"{kind.__name__}.__init__ changes the parameter {name} from {value} to {now}. "
                    "Leave it as it is given, and use another name"
                )

    members = {**changes, "__init__": __init__, "__module__": kind.__module__}
    made: Kind = type(kind)(kind.__name__, (kind,), members)
    return made
