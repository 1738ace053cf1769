"""The base class of every result and record that is stored or printed as JSON."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class JsonModel(BaseModel):
    """Its fields are the keys of the JSON object, in order."""

    model_config = ConfigDict(defer_build=True)  # a command pays only for those that it uses

    @classmethod
    def build_all(cls) -> None:
        """Builds now what would be built at first use, which may be in the air."""
        for each in cls.__subclasses__():
            each.model_rebuild()
            each.build_all()

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if the file is missing or damaged. Keys that it does not know are ignored."""
        try:
            return cls.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError, RecursionError):
            return None

    def as_json(self) -> dict[str, Any]:
        """Leaves out each field that was never given a value, since its maker could not know it."""
        return self.model_dump(mode="json", exclude_unset=True, serialize_as_any=True)
