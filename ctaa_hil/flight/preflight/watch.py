"""Repeats the pre-flight checks of an aircraft's set-up in the air."""

from collections.abc import Hashable

from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.checklist import Check, Level
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.flight.preflight.checks import check_setup

_HOME_STEP_M = 5.0  # on the ground, home follows the GPS about


class SetupWatch:
    """Notices when an aircraft's parameters, home or fence change, and can check them again."""

    def __init__(self, vehicle: Vehicle, assignment: Assignment) -> None:
        self._vehicle, self._assignment = vehicle, assignment
        self._seen = self._fingerprint()
        self._checks = check_setup(vehicle.profile, assignment)

    @property
    def refusal(self) -> Check | None:
        return next((each for each in self._checks if each.level is Level.NO_GO), None)

    @property
    def has_changed(self) -> bool:
        return self._fingerprint() != self._seen

    def check_again(self) -> list[Check]:
        """Runs the set-up checks again, and returns the warnings that the last check lacked."""
        before = {(each.item, each.level, each.remedy) for each in self._checks}
        self._seen = self._fingerprint()
        self._checks = check_setup(self._vehicle.profile, self._assignment)
        return [
            each
            for each in self._checks
            if each.level is Level.WARN and (each.item, each.level, each.remedy) not in before
        ]

    def _fingerprint(self) -> Hashable:
        state = self._vehicle.state
        home = state.home_m and tuple(each // _HOME_STEP_M for each in state.home_m)
        level = state.recent_homes_msl_m[-1] // _HOME_STEP_M if state.recent_homes_msl_m else None
        flags = (state.airborne, state.fence_on, state.fence_breached, state.airspeed_sensor_in_use)
        revisions = self._vehicle.profile_reader.revision, self._vehicle.terrain_reader.revision
        return revisions, home, level, flags
