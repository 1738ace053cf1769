"""A whole hand-back: any transit to a place with room, and then the change of mode."""

from collections.abc import Sequence

from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.handback.exit_planner import ExitPlanner
from ctaa_hil.flight.handback.mode_request import HandBackResult, ModeRequest
from ctaa_hil.flight.watching.surroundings import Surroundings
from ctaa_hil.run.events import Event, Faults


class HandBack:
    """One hand-back, from its cause until the autopilot has taken the mode."""

    def __init__(
        self, aircraft: Aircraft, surroundings: Surroundings, cause: Event, homeward: bool
    ) -> None:
        self.transit_to_m: complex | None = None  # where we must first fly it, if anywhere
        self.has_begun_transit = False
        self._instruments = aircraft.instruments
        self._driver, self._cause, self._homeward = aircraft.driver, cause, homeward
        self._mode_change = ModeRequest(
            aircraft.vehicle, was_launching=aircraft.take_off is not None
        )
        self._planner = ExitPlanner(surroundings, homeward, self._driver.envelope.height_m)
        if aircraft.take_off:
            self._planner.forbid_transit()

    @property
    def mode_asked_for(self) -> str:
        return self._mode_change.asked_for

    @property
    def warning(self) -> Event | None:
        """What the pilot must know about the mode that was asked for."""
        if self.mode_asked_for and not self._planner.was_clear:
            return Event.NO_ROOM
        if self._homeward and self.mode_asked_for not in ("", "RTL"):
            return Event.NO_RETURN
        return None

    def step(self, faults: Faults, teammates: Sequence[Position]) -> HandBackResult | None:
        """Sets `transit_to_m`, or else asks for the mode. The result comes once that is settled."""
        driver = self._driver
        # A heading that never expires is safe only behind the fence that pre-flight saw.
        is_unfenced = driver.outlives_us and Event.SETUP_NO_GO in faults
        obeys = self._instruments.following.is_steerable and not driver.refusal
        if self.mode_asked_for or is_unfenced or not obeys:
            self._planner.forbid_transit()
        way_out = self._planner.plan(self._cause, faults, teammates)
        self.transit_to_m = way_out.transit_to_m
        if self.transit_to_m is not None:
            self.has_begun_transit = True
            return None
        return self._mode_change.step(driver.hand_back_mode(way_out.holds))
