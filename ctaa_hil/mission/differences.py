"""The values in which missions differ, by the dotted keys that --set takes."""

from collections.abc import Iterator, Sequence
from typing import Any

from ctaa_hil.mission.model import Mission

_NO_PART_OF_THE_TASK = ("name", "seed", "guidance.law", "study.", "flown_elsewhere")
_NOT_OF_THE_COURSE = ("origin", "home", "sitl", "safety", "after")
_MAX_NAMED = 5


def task_values(mission: Mission) -> dict[str, Any]:
    """The mission's values by dotted key, except its name, law, seed and `study` settings."""
    found = _flattened(mission.model_dump(mode="json"), "")
    return {key: value for key, value in found if not key.startswith(_NO_PART_OF_THE_TASK)}


def differing_keys(missions: Sequence[Mission]) -> list[str]:
    every = [task_values(each) for each in missions]
    keys = dict.fromkeys(key for values in every for key in values)
    return [key for key in keys if any(each.get(key) != every[0].get(key) for each in every)]


def course_differences(first: Mission, second: Mission) -> list[str]:
    """The keys in which two missions differ, apart from where and on what they are flown."""
    keys = differing_keys([first, second])
    return [
        k for k in keys if not k.startswith(_NOT_OF_THE_COURSE) and not k.endswith(".simulated")
    ]


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:_MAX_NAMED]) + (", and more" if len(names) > _MAX_NAMED else "")


def _flattened(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(node, list) and all(isinstance(each, dict) and each.get("name") for each in node):
        node = {each["name"]: each for each in node}
    if isinstance(node, dict) and key != "airframe.measured":  # its figures go together
        for name, value in node.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    else:
        yield key, node
