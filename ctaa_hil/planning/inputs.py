"""Gathers what `new` is given: the field, the aircraft and home, from files or from a link."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from autopilot_bridge.fence import UNION_BIT
from autopilot_bridge.geodesy import distance_m
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.launch.field_reader import read_aircraft
from ctaa_hil.mission.calibration import Calibration
from ctaa_hil.mission.formats.fences.field import FlyingField, flying_field
from ctaa_hil.mission.formats.fences.read import read_fence_file
from ctaa_hil.mission.formats.fences.shapes import FenceFile, Role
from ctaa_hil.mission.formats.parameter_file import read_profile
from ctaa_hil.mission.model import Mission
from ctaa_hil.mission.places import Degrees, degrees_text

_AT_THE_FIELD_M = 5000.0
_SYSIDS = range(1, 254)


class Sources(NamedTuple):
    """The files and the link that `new` reads, and the home that the user gave."""

    fence: Path | None
    keep_outs: Sequence[Path] = ()
    parameters: Path | None = None
    url: str | None = None
    key_file: Path | None = None
    home_deg: Degrees | None = None
    area: str | None = None  # which of the fence file's shapes is the fence


@dataclass(frozen=True)
class NewInputs:
    """Everything that `new` fits a mission to: the pattern, field, aircraft and limits."""

    name: str
    pattern: Mission
    field: FlyingField
    aircraft: AircraftProfile | None = None  # None is the simulated one
    sysid: int | None = None
    home_deg: Degrees | None = None
    elevation_m: float | None = None
    ceiling_m: float | None = None
    wind_mps: float | None = None
    measured: Calibration | None = None

    def with_limits(
        self, ceiling_m: float | None, wind_mps: float | None, elevation_m: float | None
    ) -> "NewInputs":
        elevation_m = self.elevation_m if elevation_m is None else elevation_m
        return replace(self, ceiling_m=ceiling_m, wind_mps=wind_mps, elevation_m=elevation_m)


def gather(name: str, pattern: Mission, sources: Sources, show: Callable[[str], None]) -> NewInputs:
    if not (sources.fence or sources.url):
        raise BadInput(
            "Name the field: --fence FILE, or --connect URL for the aircraft's own fence."
        )
    if sources.url and sources.parameters:
        raise BadInput("--params stands in for the aircraft, so it cannot go with --connect.")
    fences = [read_fence_file(sources.fence)] if sources.fence else []
    keep_outs = [read_fence_file(path) for path in sources.keep_outs]
    aircraft = read_profile(sources.parameters, pattern.frame) if sources.parameters else None
    sysid = int(aircraft.parameters.get("SYSID_THISMAV") or 0) if aircraft else 0
    if sources.url:
        sysid, aircraft, onboard = read_aircraft(sources.url, sources.key_file, show)
        fences.insert(0, onboard)
    fence = _both(fences[0], fences[-1])
    if aircraft:  # it decides how the inclusions combine, once the file is loaded into it
        fence.unites = bool(int(aircraft.parameters.get("FENCE_OPTIONS") or 0) >> UNION_BIT & 1)
    field = flying_field(fence, keep_outs, sources.home_deg or fence.home_deg, sources.area)
    home_deg, elevation_m = fence.home_deg, fence.elevation_m
    # A ground station writes the home of its last flight, wherever that was.
    if home_deg and not _is_usable(home_deg, field, is_live=bool(sources.url)):
        note = f"Its home, {degrees_text(home_deg)}, is outside the fence, and is not used."
        field.notes += [] if sources.home_deg else [f"{note} If you take off there, give --home."]
        home_deg = elevation_m = None
    name = "".join(filter(str.isprintable, name))[:80].strip() or pattern.name
    sysid_or_none = sysid if sysid in _SYSIDS else None
    return NewInputs(
        name, pattern, field, aircraft, sysid_or_none, sources.home_deg or home_deg, elevation_m
    )


def _both(onboard: FenceFile, named: FenceFile) -> FenceFile:
    """Merges the aircraft's onboard fence with the fence file that the user named.

    The field is what both allow, but onboard shapes that are far from that field are ignored. With
    only one source, it is passed as both arguments.
    """
    if onboard is named:
        if named.kind == "aircraft" and not any(s.role is Role.INSIDE for s in named.shapes):
            raise BadInput(f"{named.source}: it has no fence round it. Load one, or add --fence.")
        return named
    there_deg = named.shapes[0].points_deg[0]
    near = [
        s for s in onboard.shapes if distance_m(s.points_deg[0], there_deg) < 2 * _AT_THE_FIELD_M
    ]
    known = onboard if onboard.home_deg else named
    return replace(named, also_within=near, home_deg=known.home_deg, elevation_m=known.elevation_m)


def _is_usable(home_deg: Degrees, field: FlyingField, is_live: bool) -> bool:
    frame = field.frame
    if distance_m(home_deg, (frame.lat_deg, frame.lon_deg)) > 20 * _AT_THE_FIELD_M:
        return False
    # Ignore keep-outs: the pits are one, and the aircraft is often switched on there.
    room_m = Airspace(field.fence).room_m(complex(*frame.to_local(*home_deg)))
    return room_m > (-_AT_THE_FIELD_M if is_live else 0.0)
