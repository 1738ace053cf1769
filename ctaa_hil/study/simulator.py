"""Which simulator a study flies, as it says itself."""

from contextlib import closing
from typing import Any

from ctaa_hil.flight.aircraft_record import aircraft_record
from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.checks import check_vehicles
from ctaa_hil.launch.connections import connect_to_fleet
from ctaa_hil.launch.run_files import STAND_IN_FIRMWARE
from ctaa_hil.launch.simulators import ardupilot_binary, fleet_for, plan_for
from ctaa_hil.study.plan import StudyPlan

_READY_LIMIT_S = 30.0


def simulator_record(plan: StudyPlan) -> dict[str, Any]:
    """Its firmware, and the first case's parameters. It starts the vehicles to ask them."""
    record: dict[str, Any] = {}
    if plan.fidelity != "unicycle":
        mission = plan.cases[0].mission
        with fleet_for(plan_for(mission), ardupilot_binary(mission, plan.fidelity)) as fleet:
            connections = connect_to_fleet(mission, fleet)
            with closing(connections.hub) as hub:
                team = assignments(mission)
                check_vehicles(team, hub, connections.wait, _READY_LIMIT_S, lambda *_: None)
                record = aircraft_record(mission.vehicles, hub)
    return record | {"firmware": STAND_IN_FIRMWARE.get(plan.fidelity) or record["firmware"]}
