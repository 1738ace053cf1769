"""What was read from each aircraft, for the record of a run or a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from autopilot_bridge.hub import Hub
from ctaa_hil import folders
from ctaa_hil.mission.model import VehicleSpec


def aircraft_record(team: Sequence[VehicleSpec], hub: Hub) -> dict[str, Any]:
    aircraft: list[dict[str, Any]] = []
    for spec in team:
        profile = hub.vehicles[spec.sysid].profile
        version = ".".join(map(str, profile.status.version or ["of unknown version"]))
        aircraft.append(
            {
                "name": spec.name,
                "sysid": spec.sysid,
                "simulated_teammate": spec.simulated,
                "reports": f"Ardu{profile.status.firmware.title()} {version}",
                "build": profile.status.build,
                "parameters": dict(sorted(profile.parameters.values.items())),
            }
        )
    real = (each["reports"] for each in aircraft if not each["simulated_teammate"])
    return {"firmware": ", ".join(dict.fromkeys(real)), "aircraft": aircraft}


def add_to_manifest(record: dict[str, Any], folder: Path) -> None:
    if manifest := folders.read_json(folder / folders.MANIFEST):
        firmware = manifest.get("firmware") or record["firmware"]
        folders.write_json(folder / folders.MANIFEST, manifest | record | {"firmware": firmware})
