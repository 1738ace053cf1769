"""The offboard loop. Telemetry wakes it: read, decide, send, and only then keep the books."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.hub import Hub
from autopilot_bridge.link import Clock
from ctaa_hil.flight import monitor
from ctaa_hil.flight.clock import MAX_SKEW_S
from ctaa_hil.flight.member import Member, Shadow
from ctaa_hil.flight.preflight import Check, Level, check_vehicles
from ctaa_hil.flight.scorekeeper import Scorekeeper
from ctaa_hil.flight.starter import Starter
from ctaa_hil.flight.supervisor import Event, State
from ctaa_hil.flight.team import Team

READY_LIMIT_S = 180.0
_HEAD_START_M = 40.0
_HAND_BACK_LIMIT_S = 6.0  # after a stop, so that a dead link cannot keep the process alive


class Flight:
    def __init__(
        self, team: Team, hub: Hub, wait: Callable[[], None], clock: Clock, stop: threading.Event
    ) -> None:
        """`wait` returns once the hub has received what there is. `clock` times the link."""
        self.team, self.stopped_by = team, ""
        self.is_prepared = False
        kind = Shadow if team.orders.shadow else Member
        self.members = [kind(team, n, vehicle) for n, vehicle in enumerate(hub.vehicles.values())]
        self._hub, self._wait, self._clock, self._stop = hub, wait, clock, stop
        self._starter = Starter(team, self.members)
        self._scorekeeper = Scorekeeper(team, self.members)
        self._give_up_at_s = math.inf
        self._stepped_at_s = math.inf
        hub.listeners["ADSB_VEHICLE"] = team.feed.hear

    def run(self) -> None:
        try:
            self._prepare()
            self._fly(self._step)
        except CannotFly as error:
            self.stopped_by = str(error)
            self.team.journal.note(None, "no_go", self.stopped_by)
        except BaseException as error:
            # A bug, or Ctrl-C in a user's script. The aircraft come first, the traceback after.
            by_user = isinstance(error, KeyboardInterrupt)
            self._end(Event.STOP_REQUESTED if by_user else Event.INTERNAL_ERROR)
            self._fly(self._step_after_error)
            raise
        finally:
            for member in self.members:
                if member.steering.watchdog:
                    member.steering.watchdog.close()

    def _fly(self, step: Callable[[], None]) -> None:
        while any(member.state is not State.RELEASED for member in self.members):
            if self._clock() > self._give_up_at_s:
                for member in self.members:
                    member.react(Event.LINK_GONE)
            step()

    def _step(self) -> None:
        self._step_members()
        vehicles = [member.vehicle for member in self.members if member.vehicle.new_positions]
        if vehicles:
            in_team = [each.vehicle for each in self.members if not each.is_out]
            self.team.clock.update([each for each in in_team if each.new_positions])
            self._watch_team()
            self._starter.update()
        self._scorekeeper.update()
        self.team.journal.keep_recording()
        for vehicle in vehicles:
            vehicle.new_positions.clear()

    def _step_members(self) -> None:
        self._wait()
        now_s = self._clock()
        if now_s - self._stepped_at_s > monitor.LINK_LOST_AFTER_S:
            for member in self.members:
                member.react(Event.LOOP_STALLED)
        self._stepped_at_s = now_s
        if self._stop.is_set():
            self._end(Event.STOP_REQUESTED)
        for member in self.members:
            member.step()
        self._hub.maintain()

    def _step_after_error(self) -> None:
        self._wait()
        for member in self.members:
            with suppress(Exception):  # whatever broke must not keep the others from their holds
                member.step()
        self._hub.maintain()

    def _end(self, event: Event) -> None:
        if math.isinf(self._give_up_at_s):
            self.stopped_by, self._give_up_at_s = event.text, self._clock() + _HAND_BACK_LIMIT_S
            for member in self.members:
                member.react(event)

    def _watch_team(self) -> None:
        team = self.team
        if team.clock.skew_s > MAX_SKEW_S:
            self._end(Event.CLOCK_SKEW)
        stale = team.contest.has_begun and team.feed.is_stale
        aloft = []
        for member in self.members:
            member.alerts = {Event.STALE_FEED} if stale else set()
            state = member.vehicle.state
            is_fresh = member.vehicle.position_age_s < monitor.STALE_AFTER_S
            if state.position and state.airborne and is_fresh:
                aloft.append((member, state.position))
        for pair in monitor.conflicts([position for _, position in aloft]):
            # Just one gives way: the lesser role, unless only the other is ours to command.
            both = [aloft[n][0] for n in pair]
            ours = [each for each in both if each.in_play]
            if ours and all(each.reason != Event.TOO_CLOSE.text for each in both):
                lesser = min(ours, key=lambda each: (each.spec.role_weight, -each.n))
                lesser.alerts.add(Event.TOO_CLOSE)

    def _prepare(self) -> None:
        team, orders = self.team, self.team.orders
        self._require_go(
            check_vehicles(
                team.mission,
                self._hub,
                self._wait_unless_stopped,
                READY_LIMIT_S,
                orders.takeoff,
                orders.simulated or orders.shadow,
            )
        )
        for member in self.members:
            if not team.clock.join(member.vehicle):
                raise CannotFly(f"{member.spec.name} has no GPS time. Wait for a fix.")
            member.vehicle.new_positions.clear()
        if orders.start_unix_s and team.clock.from_unix_s(orders.start_unix_s) < team.clock.now_s:
            now = time.strftime(
                "%Y-%m-%d %H:%M:%S", time.gmtime(team.clock.to_unix_s(team.clock.now_s))
            )
            raise CannotFly(f"--start-at has passed: GPS time is {now} UTC. Choose a later time.")
        if orders.threats == "feed":
            team.feed.replace_scripts()
        if team.mission.faults and not orders.simulated:
            team.journal.note(
                None, "preflight", "warning: only `sitl up` acts on a mission's faults"
            )
        self.is_prepared = True
        for member in self.members:
            if orders.shadow:
                member.say("standby", "shadowing, commands nothing")
            elif orders.takeoff and not member.vehicle.state.airborne:
                member.take_off(partial(self._is_cleared, member))
            else:
                member.say("standby", "ready, select GUIDED in the air to engage")

    def _wait_unless_stopped(self) -> None:
        if self._stop.is_set():
            raise CannotFly(Event.STOP_REQUESTED.text)
        self._wait()

    def _require_go(self, checks: dict[str, list[Check]]) -> None:
        refusals = []
        for member in self.members:
            for check in checks[member.spec.name]:
                # In shadow nothing is commanded, so only a lack of positions stops the run.
                harmless = self.team.orders.shadow and check.item != "GPS"
                if check.level is Level.NO_GO and not harmless:
                    refusals.append(f"{member.spec.name}: {check}")
                    member.vehicle.tell_ground_station(f"CTAA no-go: {check.item}")
                elif check.level is not Level.GO:
                    self.team.journal.note(member.spec.name, "preflight", f"warning: {check}")
        if refusals:
            raise CannotFly("no-go. " + " ".join(refusals))

    def _is_cleared(self, member: Member) -> bool:
        """The highest goes first, so that none climbs through another's height."""
        clear_m = member.spec.altitude_m + 10
        if self.team.orders.simulated:  # they climb alike, so a head start is enough
            clear_m = min(clear_m, _HEAD_START_M)
        higher = [each for each in self.members if each.spec.altitude_m > member.spec.altitude_m]
        places = (each.vehicle.state.position for each in higher if not each.is_out)
        return all(at and at.height_m > clear_m for at in places)
