"""What sortie.json holds: the runs that a sortie is to fly, and the vehicles that fly them."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import Field

from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.formats.card import PlannedRun

SORTIE, SORTIE_FORMAT = "sortie.json", 1
FIRST_MISSION = "first-run.yaml"  # so that a sortie is known before any run is flown


class ListedRun(JsonModel):
    name: str | None
    law: str
    law_source: str | None
    seed: int


class SortieManifest(JsonModel):
    format: int
    vehicles: str  # the link's address, or the simulator
    runs: list[ListedRun]
    id: int = Field(
        default=1, ge=1, lt=2**32
    )  # at random, so that the ground can tell sorties apart
    serial: int = 0  # among those in its folder, since a companion computer has no clock


def listed_runs(runs: Sequence[PlannedRun]) -> list[ListedRun]:
    return [
        ListedRun(name=run.name, law=run.law_name, law_source=run.law.source, seed=run.mission.seed)
        for run in runs
    ]


def read_sortie_manifest(folder: Path) -> SortieManifest | None:
    """None if it is missing, damaged or of a later format."""
    manifest = SortieManifest.read(folder / SORTIE)
    return manifest if manifest and manifest.format == SORTIE_FORMAT else None
