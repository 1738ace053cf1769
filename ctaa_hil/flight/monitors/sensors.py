"""Turns what the second sources show into events. docs/second-sources.md explains each limit."""

import math

from autopilot_bridge.state import Position
from ctaa_hil.flight.monitors.base import AfterSetpoint
from ctaa_hil.flight.monitors.setup import STRONG_WIND_MPS
from ctaa_hil.flight.watching.battery import cell_volts
from ctaa_hil.run.conditions import (
    height_error_figures,
    is_airspeed_off,
    max_jump_m,
)
from ctaa_hil.run.events import Event, Faults, Figures

_HEIGHT_DOUBT_M, _HEIGHT_DOUBT_SHARE = 7.0, 0.03  # a hot or cold day scales a barometer's height
_WRONG_HEIGHT_M, _LEAST_WRONG_HEIGHT_M = 20.0, 5.0
_SLOW_SHARE, _SLOW_FOR_S = 0.85, 0.4  # of cruise, for a plane that cruises near its least speed
_HOME_HEIGHT_M, _HOME_PLACE_M = 2.0, 10.0
_FLAT_CELL_VOLTS, _HALF_FULL_PERCENT = 3.0, 50


class SensorMonitor(AfterSetpoint):
    """Height and position. If either is wrong, no mode of ours can be trusted."""

    def begin(self) -> None:
        self._max_jump_m = max_jump_m(self.mission)

    def check(self, at: Position) -> Faults:
        sensors, airspace = self.instruments.sensors, self.surroundings.bounds.airspace
        error_m, jump_m, found = sensors.height.error_m or 0.0, sensors.place.doubt_m, Faults()
        is_in_doubt = abs(error_m) > _HEIGHT_DOUBT_M + _HEIGHT_DOUBT_SHARE * abs(at.height_m)
        is_outside = not airspace.floor_m <= at.height_m - error_m <= airspace.ceiling_m
        is_far_off = abs(error_m) > _WRONG_HEIGHT_M or error_m > max(
            at.height_m / 2, _LEAST_WRONG_HEIGHT_M
        )
        if is_far_off or (is_outside and is_in_doubt):
            found[Event.HEIGHT_WRONG] = height_error_figures(error_m)
        if is_in_doubt and self.flown.in_play:
            found[Event.HEIGHT_IN_DOUBT] = height_error_figures(error_m)
        if jump_m > self._max_jump_m:
            if jump_m > airspace.room_m(at.place_m):  # so the true place could be outside
                found[Event.POSITION_WRONG] = {"jump_m": jump_m}
            if self.flown.is_lining_up:  # on its run, a mark says the same
                found[Event.POSITION_IN_DOUBT] = {"jump_m": jump_m}
        return found


class AirspeedMonitor(AfterSetpoint):
    _fast_enough_at_s = math.inf

    def check(self, at: Position) -> Faults:
        air, mission, found = self.instruments.sensors.air, self.mission, Faults()
        if (
            air is None
            or self.vehicle.state.on_rotors
            or (air.wind_mps is None and not air.is_sensed)
        ):
            self._fast_enough_at_s = at.boot_s
            return found
        least_mps = self.vehicle.profile.parameters.get("AIRSPEED_MIN") or 0.0
        least_mps = min(least_mps, _SLOW_SHARE * mission.airframe.speed_mps)
        # A speed that is worked out from the ground speed does not feel gusts as the wing does.
        speed_mps = air.corrected_mps + (0.0 if air.is_sensed else mission.wind.gust_mps)
        if speed_mps >= least_mps or math.isinf(self._fast_enough_at_s):
            self._fast_enough_at_s = at.boot_s
        if at.boot_s > self._fast_enough_at_s + _SLOW_FOR_S:
            found[Event.TOO_SLOW] = {"speed_mps": air.corrected_mps}
        if self.flown.is_lining_up and is_airspeed_off(mission, error_mps := air.error_mps or 0.0):
            found[Event.AIRSPEED_IN_DOUBT] = {"error_mps": error_mps}
        return found


class ResponseMonitor(AfterSetpoint):
    """The wind and the turning that have been measured, against those that were stated."""

    def begin(self) -> None:
        self._calibrated = self.mission.response if self.mission.airframe.measured else None

    def check(self, at: Position) -> Faults:
        instruments, wind, found = self.instruments, self.mission.wind, Faults()
        if not self.flown.in_play:
            return found
        fit = instruments.sensors.air and instruments.sensors.air.fit
        if fit and (wind_mps := instruments.wind_mps) > wind.peak_mps + STRONG_WIND_MPS:
            found[Event.STRONG_WIND] = {"wind_mps": wind_mps, "stated_mps": wind.speed_mps}
        if (response := self.surroundings.bounds.response).source == "measured":
            found[Event.SLOW_TO_TURN] = {"lag_s": response.lag_s, "gain": response.gain}
        if self._calibrated and (
            unlike := instruments.unlike_calibration(self.mission, self._calibrated)
        ):
            found[Event.UNLIKE_ITS_FILE] = unlike
        if turning := instruments.turning.measured:
            found[Event.RESPONSE_MEASURED] = {"lag_s": turning.lag_s, "gain": turning.gain}
        if fit:
            found[Event.AIR_MEASURED] = {
                "wind_mps": abs(fit.wind_mps),
                "speed_mps": fit.true_airspeed_mps,
            }
        return found


class EquipmentMonitor(AfterSetpoint):
    """Home, the battery, the second GPS and the dead man's handle."""

    def engage(self) -> None:
        self._home = (self.vehicle.state.home_m, self.vehicle.state.recent_homes_msl_m[-1:])

    def check(self, at: Position) -> Faults:
        state, dead_man, found = self.vehicle.state, self.vehicle.dead_man, Faults()
        if not self.flown.in_play:
            return found
        if moved := self._home_move():
            found[Event.HOME_MOVED] = moved
        volts, percent = state.battery_volts, state.battery_percent or 0
        is_flat = volts and cell_volts(volts, state.highest_volts) < _FLAT_CELL_VOLTS
        if is_flat and percent > _HALF_FULL_PERCENT:
            found[Event.BATTERY_IN_DOUBT] = {"volts": volts, "percent": percent}
        if state.failed_gps and state.has_fix:
            found[Event.ONE_GPS_LOST] = {"gps": state.failed_gps}
        if dead_man.has_ever_run and not dead_man.is_running:
            found[Event.DEAD_MAN_STOPPED] = {}
        return found

    def _home_move(self) -> Figures:
        (place_m, altitudes_m), state = self._home, self.vehicle.state
        rise_m = state.recent_homes_msl_m[-1] - altitudes_m[0] if altitudes_m else 0.0
        if abs(rise_m) > _HOME_HEIGHT_M:
            return {"up_m" if rise_m > 0 else "down_m": abs(rise_m)}
        moved_m = math.dist(place_m, state.home_m) if place_m and state.home_m else 0.0
        return {"away_m": moved_m} if moved_m > _HOME_PLACE_M else {}
