"""Watches for marks: faults that make a run not valid, although it is safe to fly on."""

import math
from collections import deque

from autopilot_bridge.atmosphere import GUST_SIGMAS
from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from ctaa_hil.flight.monitors.base import AfterSetpoint
from ctaa_hil.run.conditions import (
    MAX_HEIGHT_ERROR_M,
    MAX_SPEED_ERROR,
    spoilers,
)
from ctaa_hil.run.events import Event, Faults, Figures

_WINDOW_S = 8.0  # over which a speed or a rate is judged
_JUDGING_PERIOD_S = 0.5
_GUST_LIFTS_FOR_S, _MOST_GUST_LIFT_M = 2.0, 4.0
_STICK_SLACK_US = 30.0  # beyond the dead zone: a trim tab's worth


class ValidityMonitor(AfterSetpoint):
    def begin(self) -> None:
        self._speeds_mps: deque[tuple[float, float]] = deque()  # each with its time
        self._has_whole_window = False
        self._judged_at_s = -math.inf

    def check(self, at: Position) -> Faults:
        if not self.flown.is_measured_at(at):
            return {}
        self._speeds_mps.append((at.boot_s, self.instruments.sensors.speed_mps))
        self._has_whole_window = at.boot_s - self._speeds_mps[0][0] >= _WINDOW_S
        if self._has_whole_window:
            self._speeds_mps.popleft()
        found, meter = {Event.STICK_INPUT: _moved_stick(self.aircraft.driver)}, self.flown.meter
        if at.boot_s >= self._judged_at_s + _JUDGING_PERIOD_S:
            self._judged_at_s = at.boot_s
            found[Event.SPEED_NOT_HELD] = self._wrong_speed()
            found[Event.HEIGHT_NOT_HELD] = self._wrong_height(at)
            name = self.flown.assignment.spec.name
            found |= spoilers(self.mission, name, meter.read(), meter.steered_for_s)
            if meter.steered_for_s < _WINDOW_S:
                found.pop(Event.FEW_SETPOINTS, None)
        return {event: figures for event, figures in found.items() if figures}

    def _wrong_speed(self) -> Figures:
        if not self._has_whole_window:
            return {}
        wanted_mps, air = self.aircraft.driver.envelope.speed_mps, self.instruments.sensors.air
        mean_mps = sum(speed_mps for _, speed_mps in self._speeds_mps) / len(self._speeds_mps)
        # A gust moves the airspeed, and the ground speed that stands in for a pitot still more.
        gust_mps = max(air.gust_rms_mps, self.mission.wind.gust_mps / GUST_SIGMAS) if air else 0.0
        slack_mps = gust_mps if air and air.is_sensed else GUST_SIGMAS * gust_mps
        is_off = abs(mean_mps - wanted_mps) > MAX_SPEED_ERROR * wanted_mps + slack_mps
        return {"speed_mps": mean_mps, "wanted_mps": wanted_mps} if is_off else {}

    def _wrong_height(self, at: Position) -> Figures:
        """Both the barometer and GPS must be near, so that two small errors cannot add up."""
        wanted_m, error_m = (
            self.aircraft.driver.envelope.height_m,
            self.instruments.sensors.height.error_m,
        )
        if abs(error_m or 0.0) > MAX_HEIGHT_ERROR_M:  # which has a mark of its own
            error_m = 0.0
        heights_m = (at.height_m, at.height_m - (error_m or 0.0))
        height_m = max(heights_m, key=lambda each: abs(each - wanted_m))
        air = self.instruments.sensors.air  # in which a gust may lift or drop it
        slack_m = min(_GUST_LIFTS_FOR_S * air.gust_rms_mps, _MOST_GUST_LIFT_M) if air else 0.0
        is_off = abs(height_m - wanted_m) > MAX_HEIGHT_ERROR_M + slack_m
        return {"height_m": height_m, "wanted_m": wanted_m} if is_off else {}


def _moved_stick(driver: Driver) -> Figures:
    state, parameters = driver.vehicle.state, driver.vehicle.profile.parameters
    for name in driver.overriding_sticks() if state.rc_seen and not state.rc_lost else ():
        n = int(parameters.get(name) or 0)
        trim_us, dead_us = parameters.get(f"RC{n}_TRIM"), parameters.get(f"RC{n}_DZ") or 0.0
        is_read = trim_us and 0 < n <= len(state.rc_us) and state.rc_us[n - 1]
        if is_read and abs(state.rc_us[n - 1] - (trim_us or 0.0)) > dead_us + _STICK_SLACK_US:
            return {"stick": name.removeprefix("RCMAP_").lower()}
    return {}
