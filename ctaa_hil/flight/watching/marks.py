"""Watches for marks: faults that make a run not valid, although it is safe to fly on."""

import math
from collections import deque

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.conditions import (
    MAX_HEIGHT_ERROR_M,
    MAX_SPEED_ERROR,
    Conditions,
    ConditionsMeter,
    spoilers,
)
from ctaa_hil.run.events import Event, Faults

_WINDOW_S = 8.0  # over which a speed or a rate is judged
_JUDGING_PERIOD_S = 0.5
_STICK_SLACK_US = 30.0  # beyond the dead zone: a trim tab's worth


class ValidityMonitor:
    """Measures the conditions of one aircraft's run, and reports each mark once."""

    def __init__(self, aircraft: Aircraft, mission: Mission) -> None:
        self._driver, self._instruments = aircraft.driver, aircraft.instruments
        self._mission, self.meter = mission, ConditionsMeter()
        self._found: set[Event] = set()
        self._speeds_mps: deque[tuple[float, float]] = deque()  # each with its time
        self._has_whole_window = False
        self._judged_at_s = -math.inf

    @property
    def conditions(self) -> Conditions:
        return self.meter.read(self._driver.vehicle.delay_s, self._instruments.turning.measured)

    def update(self, at: Position) -> Faults:
        """Call it at each position that the law steers from. Returns the new marks and details."""
        sensors = self._instruments.sensors
        self.meter.note_setpoint(at.boot_s)
        self.meter.note_sensors(sensors)
        self._speeds_mps.append((at.boot_s, sensors.speed_mps))
        self._has_whole_window = at.boot_s - self._speeds_mps[0][0] >= _WINDOW_S
        if self._has_whole_window:
            self._speeds_mps.popleft()
        present = {Event.STICK_INPUT: _moved_stick(self._driver)}
        if at.boot_s >= self._judged_at_s + _JUDGING_PERIOD_S:
            self._judged_at_s = at.boot_s
            present[Event.SPEED_NOT_HELD] = self._wrong_speed()
            present[Event.HEIGHT_NOT_HELD] = self._wrong_height(at)
            present |= spoilers(self._mission, self.meter.read())
            if self.meter.steered_for_s < _WINDOW_S:
                present.pop(Event.FEW_SETPOINTS, None)
        return self._take_new(present)

    def finish(self) -> Faults:
        """Returns any mark that only the whole run's conditions show."""
        return self._take_new(spoilers(self._mission, self.conditions))

    def _take_new(self, present: Faults) -> Faults:
        new = {event: text for event, text in present.items() if text and event not in self._found}
        self._found |= new.keys()
        return new

    def _wrong_speed(self) -> str:
        if not self._has_whole_window:
            return ""
        wanted_mps, air = self._driver.envelope.speed_mps, self._instruments.sensors.air
        mean_mps = sum(speed_mps for _, speed_mps in self._speeds_mps) / len(self._speeds_mps)
        # A speed that is worked out from the ground speed takes gusts for changes of airspeed.
        slack_mps = self._mission.wind.gust_mps / 2 if air and not air.is_sensed else 0.0
        is_off = abs(mean_mps - wanted_mps) > MAX_SPEED_ERROR * wanted_mps + slack_mps
        return f"{mean_mps:.1f} m/s for {wanted_mps:g}" if is_off else ""

    def _wrong_height(self, at: Position) -> str:
        """Both the barometer and GPS must be near, so that two small errors cannot add up."""
        wanted_m, error_m = self._driver.envelope.height_m, self._instruments.sensors.height.error_m
        if abs(error_m or 0.0) > MAX_HEIGHT_ERROR_M:  # which has a mark of its own
            error_m = 0.0
        heights_m = (at.height_m, at.height_m - (error_m or 0.0))
        height_m = max(heights_m, key=lambda each: abs(each - wanted_m))
        is_off = abs(height_m - wanted_m) > MAX_HEIGHT_ERROR_M
        return f"{height_m:.0f} m for {wanted_m:g}" if is_off else ""


def _moved_stick(driver: Driver) -> str:
    state, parameters = driver.vehicle.state, driver.vehicle.profile.parameters
    for name in driver.overriding_sticks() if state.rc_seen and not state.rc_lost else ():
        n = int(parameters.get(name) or 0)
        trim_us, dead_us = parameters.get(f"RC{n}_TRIM"), parameters.get(f"RC{n}_DZ") or 0.0
        is_read = trim_us and 0 < n <= len(state.rc_us) and state.rc_us[n - 1]
        if is_read and abs(state.rc_us[n - 1] - (trim_us or 0.0)) > dead_us + _STICK_SLACK_US:
            return name.removeprefix("RCMAP_").lower()
    return ""
