"""Whether the battery will last another run and the way home, by how fast it has been draining."""

import math

from ctaa_hil.flight.controller import AircraftController
from ctaa_hil.mission.bounds import length_m

_LEAST_MEASURED_S = 60.0
_LINE_UP_TURNS = 2.5
_DETOUR_SHARE = 1.5  # of the route, for a law that has not been timed yet
_LEAST_HEADWAY = 0.3  # of its airspeed, against any wind


class BatteryBudget:
    """For one aircraft."""

    def __init__(self, controller: AircraftController) -> None:
        self._controller = controller
        self._first: tuple[float, int] | None = None  # the time and the charge, once airborne
        self._longest_run_s, self._was_in_play = 0.0, False

    def update(self, run_s: float) -> None:
        vehicle = self._controller.vehicle
        self._longest_run_s = max(self._longest_run_s, run_s)
        if vehicle.state.battery_percent is None or not vehicle.state.airborne:
            self._first = None
        elif self._first is None:
            self._first = (vehicle.now_s, vehicle.state.battery_percent)

    def shortfall_on_engaging(self) -> str:
        """Once each time that it is given to us, since its pilot may have had it for long."""
        own = self._controller
        was_in_play, self._was_in_play = self._was_in_play, own.in_play
        return self.shortfall() if own.in_play and not was_in_play else ""

    def shortfall(self) -> str:
        """Empty if there is enough, or if nothing is known."""
        vehicle = self._controller.vehicle
        percent, at = vehicle.state.battery_percent, vehicle.state.position
        if self._first is None or percent is None or at is None:
            return ""
        since_s, first_percent = self._first
        if vehicle.now_s - since_s < _LEAST_MEASURED_S:
            return ""
        # It is reported in whole per cent, so up to one more may have gone.
        drain_per_s = (first_percent - percent + 1) / (vehicle.now_s - since_s)
        needed = self._reserve_percent() + drain_per_s * self._next_run_s(at.place_m)
        return f"{percent}% of {math.ceil(needed)}%" if percent < needed else ""

    def _reserve_percent(self) -> float:
        """Where we, or its own failsafe, would break a run off."""
        parameters = self._controller.vehicle.profile.parameters
        low_mah, capacity_mah = parameters.get("BATT_LOW_MAH"), parameters.get("BATT_CAPACITY")
        own_percent = 100 * low_mah / capacity_mah if low_mah and capacity_mah else 0.0
        return max(self._controller.assignment.mission.safety.min_battery_percent, own_percent)

    def _next_run_s(self, place_m: complex) -> float:
        mission, route_m = self._controller.assignment.mission, self._controller.spec.waypoints_m
        frame, state = mission.airframe, self._controller.vehicle.state
        wind_mps = max(mission.wind.speed_mps, math.hypot(*state.wind_mps))
        wind_mps *= not frame.traits.hovers
        headway_mps = max(frame.speed_mps - wind_mps, _LEAST_HEADWAY * frame.speed_mps)
        home_m = complex(*state.home_m) if state.home_m else route_m[0]
        ferry_s = (abs(place_m - route_m[0]) + abs(route_m[-1] - home_m)) / headway_mps
        run_s = max(self._longest_run_s, _DETOUR_SHARE * length_m(route_m) / frame.speed_mps)
        return ferry_s + _LINE_UP_TURNS * math.tau / frame.max_turn_rate_rps + run_s
