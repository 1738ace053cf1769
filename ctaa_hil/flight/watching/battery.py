"""Whether the battery will last another run and the way home, by how fast it has been draining."""

import math

from autopilot_bridge.vehicle import Vehicle
from ctaa_hil.flight.assignment import Assignment
from ctaa_hil.mission.bounds import length_m
from ctaa_hil.run.events import Figures

_LEAST_MEASURED_S = 60.0
_LINE_UP_TURNS = 2.5
_DETOUR_SHARE = 1.5  # of the route, for a law that has not been timed yet
_LEAST_HEADWAY = 0.3  # of its airspeed, against any wind
_FULL_CELL_VOLTS = 4.4  # a high-voltage lithium cell, with the monitor's error


def cell_volts(volts: float, highest_volts: float) -> float:
    """The voltage of each cell of a lithium battery, taking the fewest cells that it can have."""
    return volts / math.ceil(max(volts, highest_volts) / _FULL_CELL_VOLTS)


class BatteryBudget:
    """One aircraft's drain since take-off, set against what its next run would need."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._first: tuple[float, int] | None = None  # the time and the charge, once airborne
        self._longest_run_s = 0.0

    def update(self, run_s: float) -> None:
        """`run_s` is how long the present run has lasted."""
        vehicle = self._vehicle
        self._longest_run_s = max(self._longest_run_s, run_s)
        if vehicle.state.battery_percent is None or not vehicle.state.airborne:
            self._first = None
        elif self._first is None:
            self._first = (vehicle.now_s, vehicle.state.battery_percent)

    def shortfall(self, run: Assignment) -> Figures:
        """The charge that it has and needs. Empty if that is enough, or not known."""
        vehicle = self._vehicle
        percent, at = vehicle.state.battery_percent, vehicle.state.position
        if self._first is None or percent is None or at is None:
            return {}
        since_s, first_percent = self._first
        if vehicle.now_s - since_s < _LEAST_MEASURED_S:
            return {}
        # The charge is reported in whole per cent, so up to one more may have gone.
        drain_per_s = (first_percent - percent + 1) / (vehicle.now_s - since_s)
        needed = self._reserve_percent(run) + drain_per_s * self._flying_time_s(run, at.place_m)
        return {"percent": percent, "needed_percent": math.ceil(needed)} if percent < needed else {}

    def _reserve_percent(self, run: Assignment) -> float:
        """The charge at which we, or the autopilot's failsafe, would break a run off."""
        parameters = self._vehicle.profile.parameters
        low_mah, capacity_mah = parameters.get("BATT_LOW_MAH"), parameters.get("BATT_CAPACITY")
        own_percent = 100 * low_mah / capacity_mah if low_mah and capacity_mah else 0.0
        return max(run.mission.safety.min_battery_percent, own_percent)

    def _flying_time_s(self, run: Assignment, place_m: complex) -> float:
        """From this place to the start, through the line-up and the run, and then home."""
        frame, route_m, state = run.mission.airframe, run.spec.waypoints_m, self._vehicle.state
        wind_mps = max(run.mission.wind.speed_mps, math.hypot(*state.wind_mps))
        if frame.traits.hovers:  # it holds its speed over the ground
            wind_mps = 0.0
        headway_mps = max(frame.speed_mps - wind_mps, _LEAST_HEADWAY * frame.speed_mps)
        home_m = complex(*state.home_m) if state.home_m else route_m[0]
        ferry_s = (abs(place_m - route_m[0]) + abs(route_m[-1] - home_m)) / headway_mps
        run_s = max(self._longest_run_s, _DETOUR_SHARE * length_m(route_m) / frame.speed_mps)
        return ferry_s + _LINE_UP_TURNS * math.tau / frame.max_turn_rate_rps + run_s
