"""What sortie.json holds: the runs that a sortie is to fly, and the vehicles that fly them."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.formats.card import PlannedRun

SORTIE, SORTIE_FORMAT = "sortie.json", 1


class ListedRun(JsonModel):
    name: str | None
    law: str
    law_source: str | None
    seed: int
    mission_digest: str


class SortieManifest(JsonModel):
    format: int
    vehicles: str  # the link's address, or the simulator
    runs: list[ListedRun]


def sortie_manifest(runs: Sequence[PlannedRun], vehicles: str) -> SortieManifest:
    listed = [
        ListedRun(
            name=each.name,
            law=each.mission.guidance.law,
            law_source=each.law.source,
            seed=each.mission.seed,
            mission_digest=hashlib.sha256(
                each.mission.model_dump_json(exclude_defaults=True).encode()
            ).hexdigest(),
        )
        for each in runs
    ]
    return SortieManifest(format=SORTIE_FORMAT, vehicles=vehicles, runs=listed)


def read_sortie_manifest(folder: Path) -> SortieManifest | None:
    """None if it is missing, damaged or of a later format."""
    manifest = SortieManifest.read(folder / SORTIE)
    return manifest if manifest and manifest.format == SORTIE_FORMAT else None
