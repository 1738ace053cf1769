"""Lets a flight begin, or says why not."""

import time
from collections.abc import Callable, Sequence

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.pings import Claim
from ctaa_hil.checklist import Check, Item, Level
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.preflight.checks import check_setup, check_vehicles
from ctaa_hil.flight.preflight.readings import aircraft_readings
from ctaa_hil.flight.team.overheard import Overheard
from ctaa_hil.run.announcements import Alert, NoGo

READY_LIMIT_S = 180.0


def require_go(
    context: FlightContext,
    team: Sequence[Assignment],
    hub: Hub,
    wait: Callable[[], None],
    overheard: Overheard,
) -> None:
    """Runs the pre-flight checks, and joins every vehicle to the team's clock.

    Raises CannotFly on a no-go, or if a vehicle cannot join the clock.
    """
    log, options, refusals = context.log, context.options, []
    for text in options.notes:
        log.note(None, "preflight", text)
    _claim(hub, Claim.NONE if options.shadow else Claim.WANTED)
    lists = check_vehicles(
        team,
        hub,
        wait,
        READY_LIMIT_S,
        lambda name, text: log.note(name, "progress", text),
        overheard,
        options.other_missions,
    )
    log.recorder.add_aircraft(aircraft_readings(context.mission.vehicles, hub))
    for each in team:
        name, vehicle = each.spec.name, hub.vehicles[each.spec.sysid]
        checks: list[Check] = lists[name]
        for mission in options.other_missions:
            checks += check_setup(vehicle.profile, options.assignments(mission)[each.n])
        for check in dict.fromkeys(checks):
            # In shadow nothing is commanded, so only a lack of positions stops the run.
            if check.level is Level.NO_GO and (check.item == Item.GPS or not options.shadow):
                refusals.append(f"{each.spec.label}: {check}")
                call = NoGo(check.item)
                vehicle.tell_ground_station(call.text, call.severity)
            elif check.level is not Level.GO:
                log.note(name, "preflight", Alert(str(check)))
    if refusals:
        raise CannotFly("no-go. " + " ".join(refusals))
    _join_clock(context, team, hub)
    _claim(hub, Claim.NONE if options.shadow else Claim.HELD)


def _claim(hub: Hub, claim: Claim) -> None:
    for vehicle in hub.vehicles.values():
        vehicle.pings.claim = claim


def _join_clock(context: FlightContext, team: Sequence[Assignment], hub: Hub) -> None:
    clock, start_unix_s = context.clock, context.options.start_unix_s
    for spec in sorted((each.spec for each in team), key=lambda each: each.simulated):
        if not clock.join(hub.vehicles[spec.sysid], shares_gps_time=not spec.simulated):
            raise CannotFly(f"{spec.label} has no GPS time. Wait for a fix.")
    if start_unix_s and clock.from_unix_s(start_unix_s) < clock.now_s:
        now = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(clock.to_unix_s(clock.now_s)))
        raise CannotFly(f"--start-at has passed: GPS time is {now} UTC. Choose a later time.")
