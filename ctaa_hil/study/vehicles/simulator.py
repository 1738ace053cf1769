"""Asks a study's simulator for its firmware and parameters, for the study's record."""

from contextlib import closing

from ctaa_hil.flight.assignment import assignments
from ctaa_hil.flight.preflight.checks import check_vehicles
from ctaa_hil.flight.preflight.readings import aircraft_readings
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.launch.connections import connect_to_fleet
from ctaa_hil.launch.simulators import ardupilot_binary, fleet_for, plan_for
from ctaa_hil.run.layout import Equipment, equipment_for
from ctaa_hil.study.plan import StudyPlan
from ctaa_hil.study.vehicles.fidelities import POINT_MASSES, backend_of

_READY_LIMIT_S = 30.0


def read_simulator(plan: StudyPlan) -> Equipment:
    """Starts the first case's vehicles, to ask them for their firmware and parameters."""
    if plan.fidelity in POINT_MASSES:
        return equipment_for(plan.fidelity, [])
    mission = plan.cases[0].mission
    binary = ardupilot_binary(mission, backend_of(plan.fidelity))
    with fleet_for(plan_for(mission), binary) as fleet:
        connections = connect_to_fleet(mission, fleet)
        with closing(connections.hub) as hub:
            team, overheard = assignments(mission, has_pilot=False), Overheard(mission, hub)
            check_vehicles(team, hub, connections.wait, _READY_LIMIT_S, lambda *_: None, overheard)
            return equipment_for(plan.fidelity, aircraft_readings(mission.vehicles, hub))
