"""`ctaa-hil check`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from autopilot_bridge.errors import BadInput
from ctaa_hil.cli import common

if TYPE_CHECKING:
    from ctaa_hil.mission.model import Mission

_READY_LIMIT_S = 50.0  # a copter that has just been switched on needs 42


def check(
    mission: common.MissionName,
    changes: common.Changes = None,
    draw: Annotated[Path | None, Option(metavar="FILE", help="Draw it, as PNG or PDF.")] = None,
    connect: common.Links = None,
    only: Annotated[str | None, Option("--as", metavar="NAME", help="Check one member.")] = None,
    signing_key: common.KeyFile = None,
) -> None:
    """Validate a mission. With --connect, also give a go/no-go list for its vehicles."""
    from ctaa_hil.flight.setpoints import lineup_for
    from ctaa_hil.mission.checks import cautions
    from ctaa_hil.mission.law_choice import choose_law

    whole = common.mission_from(mission, changes)
    if not whole.guidance.law.startswith("user:"):
        choose_law(whole, None)
    if connect or whole.is_flyable:
        for n in range(len(whole.vehicles)):
            lineup_for(whole, n, alone=len(whole.vehicles) == 1)
    print(
        f"{whole.name} is valid: {len(whole.vehicles)} x {whole.airframe.kind}, "
        f"{len(whole.threats)} threats, turn radius {whole.airframe.turn_radius_m:.3g} m."
    )
    for caution in cautions(whole):
        print(f"warning: {caution}")
    if draw and draw.exists():
        raise BadInput(f"{draw} already exists and is left as it is. Choose another --draw.")
    if draw:
        from ctaa_hil.report.preview import draw_mission

        draw_mission(whole, draw)
        common.tell(f"Drawn in {draw}")
    if connect and not _vehicles_are_go(whole.part_for(only), connect, signing_key):
        raise Exit(common.EXIT_STOPPED)


def _vehicles_are_go(mission: "Mission", urls: list[str], key_file: Path | None) -> bool:
    from autopilot_bridge.signing import load_key
    from autopilot_bridge.urls import transport_for
    from ctaa_hil.checklist import Level
    from ctaa_hil.flight.preflight import check_vehicles
    from ctaa_hil.launch.connections import connect_to

    connections = connect_to(mission, [transport_for(url) for url in urls], load_key(key_file))
    common.tell("Listening to the vehicles ...")
    with closing(connections.hub):
        lists = check_vehicles(mission, connections.hub, connections.wait, _READY_LIMIT_S)
    for name, checks in lists.items():
        for line in checks:
            print(f"{line.level:5}  {name}  {line}")
    go = all(line.level is not Level.NO_GO for checks in lists.values() for line in checks)
    print(Level.GO if go else Level.NO_GO)
    return go
