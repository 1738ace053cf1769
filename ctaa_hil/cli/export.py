"""`ctaa-hil export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from autopilot_bridge.errors import BadInput
from ctaa_hil import folders
from ctaa_hil.cli import common


class Format(StrEnum):
    waypoints = "waypoints"
    plan = "plan"
    kml = "kml"
    csv = "csv"
    lua = "lua"


def export(
    source: Annotated[str, Argument(metavar="RUN_DIR", help="A run folder, or a mission.")],
    form: Annotated[Format, Option("--format", case_sensitive=False)],
    out: Annotated[Path, Option(metavar="DIR")],
    tolerance_m: Annotated[float, Option(help="How far a route may be from the track.")] = 5.0,
) -> None:
    """Write the flown routes and the fence for a ground station, a map or a spreadsheet.

    `--format lua` writes the dead man's handle, a script for the autopilot.
    """
    from ctaa_hil.mission.checks import cautions
    from ctaa_hil.report.export import FORMATS
    from ctaa_hil.report.routes import routes_of

    if not 0.01 <= tolerance_m <= 1000:
        raise BadInput(f"--tolerance-m {tolerance_m}: choose from 0.01 to 1000.")
    mission, routes = routes_of(source, tolerance_m)
    about = f"ctaa-hil: the flown routes, to within {tolerance_m:g} m"
    if not Path(source).is_dir():
        about = "ctaa-hil: the mission's own routes"
        for caution in cautions(mission):
            common.tell(f"warning: {caution}")
    files = FORMATS[form](mission, routes, about)
    for path in (out / name for name in files):
        if path.exists() or out.is_file():
            raise BadInput(f"{path} is in the way, and is left as it is. Choose another --out.")
    out.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        folders.write_atomically(out / name, text)
        print(out / name)
    if form is Format.lua:
        common.tell("Copy it to APM/scripts on the autopilot, set SCR_ENABLE to 1, and reboot.")
        return
    if form in (Format.waypoints, Format.plan) and not mission.airframe.traits.hovers:
        room_m = min(mission.airspace.room_m(complex(*each.points_m[-1][:2])) for each in routes)
        common.tell(
            f"In AUTO it circles its last point, {room_m:.0f} m from the airspace's edge. "
            "See that WP_LOITER_RAD fits in that, with room to swing wide."
        )
    counts = ", ".join(f"{route.vehicle.name} {len(route.points_m)}" for route in routes)
    common.tell(f"{about}. Points: {counts}")
