"""`ctaa-hil check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from autopilot_bridge.errors import BadInput
from ctaa_hil.checklist import Check, Level
from ctaa_hil.cli import common
from ctaa_hil.folders import RESULT_FORMAT

if TYPE_CHECKING:
    from ctaa_hil.launch.check import CheckedAircraft
    from ctaa_hil.mission.model import Mission


def check(
    mission: common.MissionName,
    changes: common.Changes = None,
    draw: Annotated[Path | None, Option(metavar="FILE", help="Draw it, as PNG or PDF.")] = None,
    connect: common.Links = None,
    params: common.ParameterFile = None,
    only: Annotated[str | None, Option("--as", metavar="NAME", help="Check one member.")] = None,
    signing_key: common.KeyFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Validate a mission. With --connect or --params, also give its aircraft a go/no-go list."""
    from ctaa_hil.flight.assignment import assignments
    from ctaa_hil.launch.check import check_at_desk, check_connected, check_mission

    if connect and params:
        raise BadInput("--params stands in for the aircraft, so it cannot go with --connect.")
    if draw:
        if draw.exists():
            raise BadInput(f"{draw} already exists and is left as it is. Choose another --draw.")
        if draw.suffix.lower() not in (".png", ".pdf", ".svg") or not draw.parent.is_dir():
            raise BadInput(f"{draw}: name a .png, .pdf or .svg file, in a folder that exists.")
    whole = common.mission_from(mission, changes)
    own = check_mission(whole, has_aircraft=bool(connect or params))
    team = assignments(whole.part_for(only), other_heights_m=whole.heights_without(only))
    if connect:
        common.tell("Listening to the vehicles ...")
        aircraft = check_connected(team, connect, signing_key, _show_progress)
    else:
        aircraft = check_at_desk(team, params)
    if draw:
        _draw(whole.part_for(only), aircraft, draw)
    aircraft = [each for each in aircraft if each.profile]
    is_go = all(line.level is not Level.NO_GO for each in aircraft for line in each.checks)
    if as_json:
        _print_json(whole, own, aircraft, is_go)
    else:
        _print_lines(own, aircraft, is_go)
    if not is_go:
        raise Exit(common.EXIT_STOPPED)


def _draw(mission: "Mission", aircraft: list["CheckedAircraft"], path: Path) -> None:
    from ctaa_hil.report.preview import draw_mission

    draw_mission(mission, path, [each.layout for each in aircraft])
    common.tell(f"Drawn in {path}")


def _show_progress(name: str, text: str) -> None:
    common.tell(f"{name}: {text}")


def _print_lines(own: list[Check], aircraft: list["CheckedAircraft"], is_go: bool) -> None:
    for line in own:
        start = "warning: " if line.level is Level.WARN else ""
        if aircraft:
            start = f"{line.level:5}  "
        print(f"{start}{line.finding}")
    for each in aircraft:
        for line in each.checks:
            print(f"{line.level:5}  {each.assignment.spec.name}  {line}")
    if aircraft:
        print(Level.GO if is_go else Level.NO_GO)


def _print_json(
    mission: "Mission", own: list[Check], aircraft: list["CheckedAircraft"], is_go: bool
) -> None:
    lines = [(None, line) for line in own] + [
        (each.assignment.spec.name, line) for each in aircraft for line in each.checks
    ]
    area_m2 = min([mission.airspace.region.area, *(each.airspace_m2 for each in aircraft)])
    checks = [{"vehicle": name} | line._asdict() for name, line in lines]
    common.print_json(
        {"format": RESULT_FORMAT, "go": is_go, "airspace_m2": round(area_m2, 1), "checks": checks}
    )
