"""Repeats the pre-flight checks in the air, when the set-up or the day has changed."""

from collections import deque
from collections.abc import Hashable
from itertools import chain

from autopilot_bridge.state import Position
from ctaa_hil.checklist import Check, Level
from ctaa_hil.flight.handback.loiter_points import way_to_loiter_m
from ctaa_hil.flight.monitors.base import AfterSetpoint
from ctaa_hil.flight.preflight.checks import SETUP_PARTS, SetupPart
from ctaa_hil.flight.watching.unlike import (
    SPEED_SLACK,
    WIND_SLACK_MPS,
    is_slow_to_turn,
    is_wind_stronger,
    sudden_lag_s,
)
from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import NoRoom
from ctaa_hil.mission.bounds import route_m
from ctaa_hil.run.events import Event, Faults, Figures, State

_MOST_WIND_SHARE = 0.75  # of a plane's airspeed
_HOME_STEP_M = 5.0  # on the ground, home follows the GPS about


class SetupMonitor(AfterSetpoint):
    """Notices when the aircraft's parameters, home or fence change.

    The checks are slow, so they come in parts, and each pass of the loop runs only one.
    """

    def begin(self) -> None:
        self._seen: Hashable = None
        self._checks: dict[SetupPart, list[Check]] = {}
        self._due: deque[SetupPart] = deque()
        self._new_warnings: deque[Check] = deque()
        if self.flown.state is not State.ENGAGED:  # it needs no setpoint, so there is time
            self._seen = self._fingerprint()
            for part in SETUP_PARTS:
                self._make(part)

    def check(self, at: Position) -> Faults:
        if not self._due and self.flown.state is not State.RELEASED:
            self._notice_change()
        if self._due:
            self._make(self._due.popleft())
        found, checks = Faults(), chain.from_iterable(self._checks.values())
        if refusal := next((each for each in checks if each.level is Level.NO_GO), None):
            found[Event.SETUP_NO_GO] = {"detail": str(refusal)}
        if self._new_warnings:
            found[Event.SETUP_WARNING] = {"detail": str(self._new_warnings.popleft())}
        return found

    def _notice_change(self) -> None:
        before, self._seen = self._seen, self._fingerprint()
        if self._seen == before:
            return
        self._due += SETUP_PARTS
        if before is not None:
            self.surroundings.read_setup()
            self.flown.setpoints.follow_surroundings()

    def _make(self, part: SetupPart) -> None:
        checks = part(self.vehicle.profile, self.flown.assignment)
        known = {(each.item, each.level, each.remedy) for each in self._checks.get(part, checks)}
        self._checks[part] = checks
        self._new_warnings += (
            each
            for each in checks
            if each.level is Level.WARN and (each.item, each.level, each.remedy) not in known
        )

    def _fingerprint(self) -> Hashable:
        state = self.vehicle.state
        home = state.home_m and tuple(each // _HOME_STEP_M for each in state.home_m)
        level = state.recent_homes_msl_m[-1] // _HOME_STEP_M if state.recent_homes_msl_m else None
        flags = (state.airborne, state.fence_on, state.fence_breached, state.airspeed_sensor_in_use)
        revisions = self.vehicle.profile_reader.revision, self.vehicle.terrain_reader.revision
        return revisions, home, level, flags


class FitMonitor(AfterSetpoint):
    """Checks the room again before the start, once the day has proved worse than the mission."""

    def begin(self) -> None:
        self._stated = self.mission.response
        self._checked: tuple[Bounds, list[str]] | None = None

    def check(self, at: Position) -> Faults:
        flown, surroundings = self.flown, self.surroundings
        if not flown.in_play or flown.context.scorer.has_begun:
            return {}
        if wind_mps := self._too_strong_wind_mps():
            return {Event.DOES_NOT_FIT: {"wind_mps": wind_mps}}
        # High ground narrows the airspace only until the aircraft has climbed.
        if not (worse := self._worse()) or surroundings.high_ground.is_in(self.mission.airspace):
            return {}
        before, self._checked = self._checked, (surroundings.bounds, [*worse])
        is_checked = before and before[0] is surroundings.bounds and before[1] == [*worse]
        return {} if is_checked or self._fits() else {Event.DOES_NOT_FIT: worse}

    def _too_strong_wind_mps(self) -> float:
        """In such a wind a plane may never turn far enough for a fit, so the autopilot's counts."""
        air, mission = self.instruments.sensors.air, self.mission
        most_mps = _MOST_WIND_SHARE * mission.airframe.speed_mps
        if air is None:
            return 0.0
        if air.fit:
            peak_mps = self.surroundings.allowance.wind_mps
            return peak_mps if peak_mps > most_mps and is_wind_stronger(air.fit, mission) else 0.0
        wind_mps = abs(air.wind_mps or 0)
        return wind_mps if wind_mps > max(most_mps, mission.wind.peak_mps + WIND_SLACK_MPS) else 0.0

    def _worse(self) -> Figures:
        """The first figure that has proved worse than the mission's. Empty if none has."""
        mission, (response, _, wind_mps, _) = self.mission, self.surroundings.allowance
        air, turning = self.instruments.sensors.air, self.instruments.turning
        if air and air.fit and is_wind_stronger(air.fit, mission):
            return {"wind_mps": wind_mps}
        if turning and is_slow_to_turn(turning, self._stated):
            return {"lag_s": sudden_lag_s(turning, self._stated)}
        is_faster = response.true_airspeed_mps > (1 + SPEED_SLACK) * self._stated.true_airspeed_mps
        return {"speed_mps": response.true_airspeed_mps} if is_faster else {}

    def _fits(self) -> bool:
        bounds, paths = self.surroundings.bounds, self.surroundings.paths
        if self.flown.context.options.calibrates:  # which needs only room for its hold
            return bool(way_to_loiter_m(paths, bounds, bounds.airspace.deepest_m))
        try:
            self.flown.assignment.lineup_within(bounds)
        except NoRoom:
            return False
        way_m = route_m(self.flown.spec, bounds)
        return bool(way_m and way_to_loiter_m(paths, bounds, way_m[-1]))
