"""A copter hovers behind its start, and takes a run-up."""

import cmath
import math

from ctaa_hil.guidance.law import Bounds
from ctaa_hil.guidance.lineup import Crossing, Footprint, LineUp, LineUpCommand, Motion, NoRoom

_RUN_UP_S, _STEADY_S = 4.0, 2.0
_RUN_UP_CRUISE_S = _RUN_UP_S / 2 + _STEADY_S
_ROOM_S = 1.5  # the room needed round the run-up, as a time at cruise speed
_PLACE_GAIN_PER_S = 0.4


class CopterLineUp(LineUp):
    @staticmethod
    def footprints(bounds: Bounds, alone: bool) -> list[Footprint]:
        cruise_mps = bounds.fastest_mps
        return [Footprint(-_RUN_UP_CRUISE_S * cruise_mps, -cruise_mps, _ROOM_S * cruise_mps)]

    def _lay_out(self) -> None:
        (run_up,) = self.footprints(self._bounds, self._alone)
        self._run_up_m = abs(run_up.from_m)
        self.waiting_place_m = self._to_mission_frame(run_up.from_m)
        if (spare_m := self._spare_m(run_up)) < 0:
            raise NoRoom(
                f"{math.ceil(run_up.room_m)} m all round a run-up of {self._run_up_m:.0f} m behind "
                f"its start, and has {math.floor(max(run_up.room_m + spare_m, 0))} m"
            )

    @property
    def track_m(self) -> list[complex]:
        return [self.waiting_place_m, self._start_m]

    def _is_at_waiting_place(self, motion: Motion) -> bool:
        return abs(motion.place_m - self.waiting_place_m) < self._run_up_m / 10

    def earliest_s(self, motion: Motion) -> float | None:
        return _RUN_UP_S + _STEADY_S + 1 if self._is_at_waiting_place(motion) else None

    def crossing(self, motion: Motion, to_start_s: float) -> Crossing | None:
        if not self.on_final:
            return None
        miss_m = abs(self._wanted(to_start_s)[0] - motion.place_m)
        off_rad = cmath.phase(motion.velocity_mps / self._along)
        return Crossing(to_start_s, miss_m, abs(off_rad), self._setting.speed_mps)

    def steer(self, motion: Motion, to_start_s: float) -> LineUpCommand:
        place_m, velocity_mps = self._wanted(to_start_s)
        self.on_final = bool(velocity_mps) and abs(place_m - motion.place_m) < self._run_up_m
        return self._command(velocity_mps + _PLACE_GAIN_PER_S * (place_m - motion.place_m))

    def steer_to(self, motion: Motion, place_m: complex) -> LineUpCommand:
        return self._command(_PLACE_GAIN_PER_S * (place_m - motion.place_m))

    def _wanted(self, to_start_s: float) -> tuple[complex, complex]:
        """Returns the place and velocity that the copter should have at this time to go."""
        cruise_mps = self._setting.speed_mps
        running_s = max(0.0, _RUN_UP_S + _STEADY_S - to_start_s)
        share = min(running_s / _RUN_UP_S, 1.0)
        run_m = cruise_mps * (_RUN_UP_S * share**2 / 2 + max(0.0, running_s - _RUN_UP_S))
        return self.waiting_place_m + run_m * self._along, cruise_mps * share * self._along

    def _command(self, velocity_mps: complex) -> LineUpCommand:
        speed_mps, course_rad = cmath.polar(velocity_mps)
        return LineUpCommand(0.0, min(speed_mps, self._setting.speed_mps), course_rad)
