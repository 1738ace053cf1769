"""The benchmark's layouts. They are stored, so that no change to a generator can move them."""

import json
from importlib import resources
from typing import Literal, get_args

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission.model import Mission

VERSION = 1
BenchmarkPart = Literal["tuning", "reporting"]


def benchmark_missions(part: BenchmarkPart, *, teams: bool = False) -> list[Mission]:
    """One part of the benchmark: 100 layouts for one plane, or 25 for a team of three.

    Choose a law's parameters on "tuning" alone, and publish its results on "reporting".
    """
    if part not in get_args(BenchmarkPart):
        raise BadInput(f"benchmark_missions: the part is 'tuning' or 'reporting', not {part!r}.")
    file = resources.files("ctaa_hil.bundled") / f"benchmark-{VERSION}.json"
    stored, prefix = json.loads(file.read_bytes()), f"{part}-{'team' if teams else 'single'}-"
    layouts = [each for each in stored["layouts"] if each["name"].startswith(prefix)]
    return [Mission.model_validate(stored["shared"] | each) for each in layouts]
