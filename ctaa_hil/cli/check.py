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
    params: Annotated[
        Path | None, Option(metavar="FILE", help="An aircraft's saved parameters.")
    ] = None,
    only: Annotated[str | None, Option("--as", metavar="NAME", help="Check one member.")] = None,
    signing_key: common.KeyFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Validate a mission. With --connect or --params, also give its aircraft a go/no-go list."""
    from ctaa_hil.flight.assignment import assignments
    from ctaa_hil.launch.check import check_connected, check_parameter_file

    if connect and params:
        raise BadInput("--params stands in for the aircraft, so it cannot go with --connect.")
    whole = common.mission_from(mission, changes)
    own = _check_mission(whole, has_aircraft=bool(connect or params))
    if draw:
        _draw(whole, draw)
    team = assignments(whole.part_for(only), other_heights_m=whole.heights_without(only))
    aircraft = check_parameter_file(team, params) if params else []
    if connect:
        common.tell("Listening to the vehicles ...")
        aircraft = check_connected(team, connect, signing_key, _show_progress)
    is_go = all(line.level is not Level.NO_GO for each in aircraft for line in each.checks)
    if as_json:
        _print_json(whole, own, aircraft, is_go)
    else:
        _print_lines(own, aircraft, is_go)
    if not is_go:
        raise Exit(common.EXIT_STOPPED)


def _check_mission(mission: "Mission", has_aircraft: bool) -> list[Check]:
    from ctaa_hil.flight.assignment import assignments
    from ctaa_hil.launch.sitl_parameters import simulated_refusals
    from ctaa_hil.mission.checks import cautions
    from ctaa_hil.mission.law_choice import choose_law

    if not mission.guidance.law.startswith("user:"):
        choose_law(mission, None)
    valid = (
        f"{mission.name} is valid: {len(mission.vehicles)} x {mission.airframe.kind}, "
        f"{len(mission.threats)} threats, turn radius {mission.airframe.turn_radius_m:.3g} m."
    )
    warnings = list(cautions(mission))
    for each in assignments(mission) if has_aircraft or mission.is_flyable else ():
        each.lineup()
        for refusal in () if has_aircraft else simulated_refusals(each):
            warnings.append(f"`fly` would refuse the simulated {each.spec.name}: {refusal}")
    found = [(Level.GO, valid), *((Level.WARN, text) for text in warnings)]
    return [Check("mission", level, text, "") for level, text in found]


def _draw(mission: "Mission", path: Path) -> None:
    from ctaa_hil.report.preview import draw_mission

    if path.exists():
        raise BadInput(f"{path} already exists and is left as it is. Choose another --draw.")
    draw_mission(mission, path)
    common.tell(f"Drawn in {path}")


def _show_progress(name: str, text: str) -> None:
    common.tell(f"{name}: {text}")


def _print_lines(own: list[Check], aircraft: list["CheckedAircraft"], is_go: bool) -> None:
    for line in own:
        start = f"{line.level:5}  " if aircraft else "warning: " * (line.level is Level.WARN)
        print(f"{start}{line.finding}")
    for each in aircraft:
        for line in each.checks:
            print(f"{line.level:5}  {each.name}  {line}")
    if aircraft:
        print(Level.GO if is_go else Level.NO_GO)


def _print_json(
    mission: "Mission", own: list[Check], aircraft: list["CheckedAircraft"], is_go: bool
) -> None:
    from ctaa_hil.airspace.region import polygon

    lines = [(None, line) for line in own] + [
        (each.name, line) for each in aircraft for line in each.checks
    ]
    area_m2 = min([polygon(mission.fence).area, *(each.airspace_m2 for each in aircraft)])
    checks = [{"vehicle": name} | line._asdict() for name, line in lines]
    common.print_json(
        {"format": RESULT_FORMAT, "go": is_go, "airspace_m2": round(area_m2, 1), "checks": checks}
    )
