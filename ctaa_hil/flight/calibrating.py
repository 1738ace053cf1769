"""One aircraft on a calibration flight."""

import math

from autopilot_bridge.drivers.base import Setpoint
from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.guidance.lineup import LineUpCommand
from ctaa_hil.guidance.stepped_turns import SHARES, Orbit, SteppedTurns
from ctaa_hil.run.announcements import Alert, AnnouncedOutcome, Remark
from ctaa_hil.run.events import Event
from ctaa_hil.run.result import RunResult

_FLOWN = "calibration flown"
_AT_HEIGHT_M = 5.0
_LONGEST_STEP_S = 1.0
_LIMIT_S = 600.0  # from engaging, in case it never settles on the circle


def why_cut_short(result: RunResult) -> str:
    """Why a calibration flight did not end as it should. Empty if it did."""
    (vehicle,) = result.vehicles
    if vehicle.left_in_guided:
        return "it may still be in GUIDED"
    is_flown = any(each.figures.get("outcome") == _FLOWN for each in result.events)
    return "" if is_flown else result.stopped_by or vehicle.reason or ""


class CalibratingController(AircraftController):
    """Flies stepped turns in place of a line-up, and then hands back. No run ever starts.

    The pilot's consent, the guard, the supervisor and the hand-back are those of any flight.
    """

    def __init__(self, context: FlightContext, assignment: Assignment, aircraft: Aircraft) -> None:
        super().__init__(context, assignment, aircraft)
        self._turns = SteppedTurns(context.mission.airframe.max_turn_rate_rps)
        self._orbit_bounds = self.surroundings.bounds
        self._orbit = Orbit.within(self._orbit_bounds)
        self._steered_at_s, self._said_share = -math.inf, 0.0
        self._began_s = self.vehicle.now_s
        self.track: list[Position] = []  # of its stepped turns

    @property
    def is_flown(self) -> bool:
        return self._turns.is_done

    def finish(self, outcome: AnnouncedOutcome, event: Event) -> None:
        if not self.is_flown:  # or its hand-back would be announced as an abort
            super().finish(outcome, event)

    def begin_run(self) -> None:
        super().begin_run()
        if self._share > SHARES[0]:
            self.say("calibration", Alert(f"little room, turns begin at {self._share:.0%}"))

    @property
    def _share(self) -> float:
        """The hardest turn of this step, as a share of the greatest."""
        return max(self._turns.share, round(self._orbit.least_share, 1))

    def _steer(self, position: Position) -> None:
        self._send(self._next_setpoint(position), position)
        self._steered_at_s = position.boot_s
        if self._driver.refusal:
            self.react(Event.COMMAND_FAILED, detail=self._driver.refusal)
        elif self.is_flown and self.context.options.run and not self.context.options.hands_back:
            self.is_resting = True
        elif self.is_flown:
            is_homeward = self.context.mission.after == "return"
            self.react(Event.FINISHED_HOMEWARD if is_homeward else Event.FINISHED, outcome=_FLOWN)
        elif self.vehicle.now_s > max(self.aircraft.engaged_at_s, self._began_s) + _LIMIT_S:
            self.react(Event.MISSED_START)
        elif self._turns.flown_s and self._share > self._said_share:
            self._said_share = self._share
            self.say("calibration", Remark(f"calibrating: turns at {self._said_share:.0%}"))

    def _next_setpoint(self, position: Position) -> Setpoint:
        bounds, setpoints = self.surroundings.bounds, self.setpoints
        if bounds is not self._orbit_bounds:
            self._orbit_bounds, self._orbit = bounds, Orbit.within(bounds)
        orbit, motion = self._orbit, setpoints.motion(position)
        is_near = orbit.is_near(position.place_m)
        next_m = bounds.detours.next_place_m(position.place_m, orbit.centre_m)
        if not is_near and next_m != orbit.centre_m:
            return setpoints.transit(position, orbit.centre_m)
        if is_near and abs(position.height_m - self.spec.altitude_m) < _AT_HEIGHT_M:
            step_s = position.boot_s - self._steered_at_s
            step_s = step_s if step_s < _LONGEST_STEP_S else 0.0  # the pilot may have had it
            lead_rad = position.turn_rate_rps * bounds.response.lead_s(self._turns.share)
            self.track.append(position)
            rate_rps = self._turns.advance(orbit, motion, lead_rad, step_s)
        else:
            rate_rps = self._turns.join_rps(orbit, motion)
        limits = self._driver.envelope
        rate_rps = min(rate_rps, limits.max_turn_rate_rps)
        return setpoints.guarded(LineUpCommand(rate_rps, limits.speed_mps), position)
