"""Turns what the second sources show into events. docs/second-sources.md explains each limit."""

import math

from autopilot_bridge.state import Position
from ctaa_hil.flight.aircraft import Aircraft
from ctaa_hil.flight.watching.battery import cell_volts
from ctaa_hil.flight.watching.fit import STRONG_WIND_MPS
from ctaa_hil.flight.watching.surroundings import Surroundings
from ctaa_hil.run.conditions import height_error_text, is_airspeed_off, max_jump_m
from ctaa_hil.run.events import Event, Faults

_HEIGHT_DOUBT_M, _HEIGHT_DOUBT_SHARE = 7.0, 0.03  # a hot or cold day scales a barometer's height
_WRONG_HEIGHT_M, _LEAST_WRONG_HEIGHT_M = 20.0, 5.0
_SLOW_SHARE, _SLOW_FOR_S = 0.85, 0.4  # of cruise, for a plane that cruises near its least speed
_HOME_HEIGHT_M, _HOME_PLACE_M = 2.0, 10.0
_FLAT_CELL_VOLTS, _HALF_FULL_PERCENT = 3.0, 50


class Doubts:
    """Holds one aircraft's reports against its second sources, for one run."""

    def __init__(self, aircraft: Aircraft, surroundings: Surroundings) -> None:
        self._aircraft, self._state = aircraft, aircraft.vehicle.state
        self._instruments, self._sensors = aircraft.instruments, aircraft.instruments.sensors
        self._surroundings, self._mission = surroundings, surroundings.assignment.mission
        self._max_jump_m = max_jump_m(self._mission)
        self._calibrated = self._mission.response if self._mission.airframe.measured else None
        self._fast_enough_at_s = math.inf
        self.engage()

    def engage(self) -> None:
        self._said: set[Event] = set()
        self._home = (self._state.home_m, self._state.recent_homes_msl_m[-1:])

    def check_for_danger(self, at: Position) -> Faults:
        """The faults for which the pilot must take over, since no mode of ours could be trusted."""
        found = {
            Event.HEIGHT_WRONG: self._wrong_height(at),
            Event.POSITION_WRONG: self._wrong_place(at),
            Event.TOO_SLOW: self._check_speed(at),
        }
        return {event: detail for event, detail in found.items() if detail}

    def take_news(self, at: Position, is_on_its_run: bool) -> Faults:
        """The warnings and measurements that have not been told since the aircraft became ours."""
        found = self._warnings(at) | self._measurements()
        if not is_on_its_run:  # where a mark says the same
            found |= self._early_warnings()
        new = {event: detail for event, detail in found.items() if event not in self._said}
        self._said |= new.keys()
        return new

    def _wrong_height(self, at: Position) -> str:
        error_m, airspace = self._sensors.height.error_m or 0.0, self._surroundings.bounds.airspace
        is_outside = not airspace.floor_m <= at.height_m - error_m <= airspace.ceiling_m
        is_wrong = (
            abs(error_m) > _WRONG_HEIGHT_M
            or error_m > max(at.height_m / 2, _LEAST_WRONG_HEIGHT_M)
            or (is_outside and self._is_height_in_doubt(at))
        )
        return height_error_text(error_m) if is_wrong else ""

    def _is_height_in_doubt(self, at: Position) -> bool:
        limit_m = _HEIGHT_DOUBT_M + _HEIGHT_DOUBT_SHARE * abs(at.height_m)
        return abs(self._sensors.height.error_m or 0.0) > limit_m

    def _wrong_place(self, at: Position) -> str:
        """A doubtful position is a danger once the true one could be outside the airspace."""
        doubt_m, airspace = self._sensors.place.doubt_m, self._surroundings.bounds.airspace
        is_wrong = doubt_m > self._max_jump_m and doubt_m > airspace.room_m(at.place_m)
        return f"by {doubt_m:.0f} m" if is_wrong else ""

    def _check_speed(self, at: Position) -> str:
        air, parameters = self._sensors.air, self._aircraft.vehicle.profile.parameters
        if air is None or self._state.on_rotors or (air.wind_mps is None and not air.is_sensed):
            self._fast_enough_at_s = at.boot_s
            return ""
        least_mps = parameters.get("AIRSPEED_MIN") or 0.0
        least_mps = min(least_mps, _SLOW_SHARE * self._mission.airframe.speed_mps)
        # A speed that is worked out from the ground speed does not feel gusts as the wing does.
        speed_mps = air.corrected_mps + (0.0 if air.is_sensed else self._mission.wind.gust_mps)
        if speed_mps >= least_mps or math.isinf(self._fast_enough_at_s):
            self._fast_enough_at_s = at.boot_s
        is_slow = at.boot_s > self._fast_enough_at_s + _SLOW_FOR_S
        return f"{air.corrected_mps:.0f} m/s" if is_slow else ""

    def _warnings(self, at: Position) -> Faults:
        state, found = self._state, Faults()
        if moved := self._home_move():
            found[Event.HOME_MOVED] = moved
        if self._is_height_in_doubt(at):
            found[Event.HEIGHT_IN_DOUBT] = height_error_text(self._sensors.height.error_m or 0.0)
        wind_mps, air = self._instruments.wind_mps, self._sensors.air
        if air and air.fit and wind_mps > self._mission.wind.peak_mps + STRONG_WIND_MPS:
            found[Event.STRONG_WIND] = f"{wind_mps:.0f} m/s for {self._mission.wind.speed_mps:.0f}"
        if (response := self._surroundings.bounds.response).source == "measured":
            found[Event.SLOW_TO_TURN] = f"lag {response.lag_s:.1f} s, gain {response.gain:.2f}"
        if self._calibrated and (
            unlike := self._instruments.unlike_calibration(self._mission, self._calibrated)
        ):
            found[Event.UNLIKE_ITS_FILE] = unlike
        volts, percent = state.battery_volts, state.battery_percent or 0
        is_flat = volts and cell_volts(volts, state.highest_volts) < _FLAT_CELL_VOLTS
        if is_flat and percent > _HALF_FULL_PERCENT:
            found[Event.BATTERY_IN_DOUBT] = f"{volts:.1f} V at {percent}%"
        if state.failed_gps and state.has_fix:
            found[Event.ONE_GPS_LOST] = f"GPS {state.failed_gps} failed"
        if (dead_man := self._aircraft.vehicle.dead_man).has_ever_run and not dead_man.is_running:
            found[Event.DEAD_MAN_STOPPED] = ""
        return found

    def _early_warnings(self) -> Faults:
        found, air = Faults(), self._sensors.air
        if (doubt_m := self._sensors.place.doubt_m) > self._max_jump_m:
            found[Event.POSITION_IN_DOUBT] = f"{doubt_m:.0f} m"
        if air and is_airspeed_off(self._mission, air.error_mps):
            found[Event.AIRSPEED_IN_DOUBT] = f"{air.error_mps:+.1f} m/s"
        return found

    def _measurements(self) -> Faults:
        found, air = Faults(), self._sensors.air
        if turning := self._instruments.turning.measured:
            found[Event.RESPONSE_MEASURED] = f"lag {turning.lag_s:.1f} s, gain {turning.gain:.2f}"
        if air and air.fit:
            wind_mps, speed_mps = abs(air.fit.wind_mps), air.fit.true_airspeed_mps
            found[Event.AIR_MEASURED] = f"wind {wind_mps:.1f}, true airspeed {speed_mps:.1f} m/s"
        return found

    def _home_move(self) -> str:
        (place_m, altitudes_m), state = self._home, self._state
        rise_m = state.recent_homes_msl_m[-1] - altitudes_m[0] if altitudes_m else 0.0
        if abs(rise_m) > _HOME_HEIGHT_M:
            return f"{abs(rise_m):.0f} m {'up' if rise_m > 0 else 'down'}"
        moved_m = math.dist(place_m, state.home_m) if place_m and state.home_m else 0.0
        return f"{moved_m:.0f} m" if moved_m > _HOME_PLACE_M else ""
