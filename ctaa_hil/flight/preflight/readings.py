"""What was read from each aircraft, for the record of a run or a study."""

from collections.abc import Sequence

from autopilot_bridge.hub import Hub
from ctaa_hil.mission.model import VehicleSpec
from ctaa_hil.run.layout import AircraftReading


def aircraft_readings(team: Sequence[VehicleSpec], hub: Hub) -> list[AircraftReading]:
    return [_reading(spec, hub) for spec in team]


def _reading(spec: VehicleSpec, hub: Hub) -> AircraftReading:
    profile = hub.vehicles[spec.sysid].profile
    version = ".".join(map(str, profile.status.version or ["of unknown version"]))
    return AircraftReading(
        name=spec.name,
        sysid=spec.sysid,
        simulated_teammate=spec.simulated,
        reports=f"Ardu{profile.status.firmware.title()} {version}",
        build=profile.status.build,
        parameters=dict(sorted(profile.parameters.values.items())),
    )
