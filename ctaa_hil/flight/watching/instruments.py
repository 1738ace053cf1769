"""All that is measured about one aircraft in the air, and what the guard must allow for."""

import math
from dataclasses import replace
from typing import NamedTuple

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.response import Response
from autopilot_bridge.state import Position
from ctaa_hil.airframes.base import FlyableAirframe
from ctaa_hil.estimation.sensors import SecondSources, SensorChecks
from ctaa_hil.flight.watching.cadence import Cadence
from ctaa_hil.flight.watching.following import Following
from ctaa_hil.flight.watching.lean import Lean
from ctaa_hil.flight.watching.turning import TurningWatch
from ctaa_hil.mission.model import Mission
from ctaa_hil.run.events import Figures

_WIND_SMOOTHING_S, _SPEED_SMOOTHING_S = 5.0, 2.0
_MOST_WIND_SHARE = 0.8  # of its airspeed. In any more, no model of a circle holds
# The guard's own margin covers an aircraft that differs from its mission by less than these.
_LAG_SLACK_S, _GAIN_SLACK, _SPEED_SLACK = 0.4, 0.2, 0.07
_LAG_SLACK_SHARE = 0.4  # a long lag is measured less exactly
_STEP_MPS, _LAG_STEP_S, _GAIN_STEP = 1.0, 0.15, 0.05  # a smaller change is not worth working out


class Allowance(NamedTuple):
    """The aircraft and the air, as the guard and the hand-back must assume them."""

    response: Response
    spare_lag_s: float  # more lag for the guard, until the response has been measured
    wind_mps: float  # with gusts
    overspeed_mps: float  # by how much the autopilot's own modes would exceed our cruise

    def is_like(self, other: "Allowance") -> bool:
        own, others = self.response, other.response
        return (
            self.spare_lag_s == other.spare_lag_s
            and own.source == others.source
            and abs(own.lag_s - others.lag_s) < _LAG_STEP_S
            and abs(own.gain - others.gain) < _GAIN_STEP
            and abs(own.true_airspeed_mps - others.true_airspeed_mps) < _STEP_MPS
            and math.dist(self[2:], other[2:]) < _STEP_MPS
        )


class Instruments:
    """Its measurements last from one run of a sortie to the next."""

    def __init__(self, driver: Driver, airframe: FlyableAirframe) -> None:
        self.sensors, self.turning = SensorChecks(airframe.hovers), TurningWatch()
        self.wind_mps = 0.0  # smoothed, as is the speed
        self._speed_mps = 0.0
        self._driver, self._vehicle, self._airframe = driver, driver.vehicle, airframe
        self._updated_at_s = math.inf
        self.engage()

    def engage(self) -> None:
        self.cadence, self.lean = Cadence(), Lean(self._vehicle)
        self.following = Following(self._driver, self.sensors)
        self.turning.restart()

    def note_setpoint(self, at: Position) -> None:
        self.cadence.note_setpoint(at.boot_s)
        air = self.sensors.air
        self.turning.note_setpoint(at, self._driver, (air and air.wind_mps) or 0j)
        self.following.update(at)
        if self._airframe.hovers:
            self.lean.update(at, self.following)

    def update(self, at: Position) -> None:
        state, sensors = self._vehicle.state, self.sensors
        other = SecondSources(
            gps=state.gps,
            airspeed_mps=state.airspeed_mps if state.airspeed_sensor_in_use else None,
            wind_mps=complex(*state.wind_mps) or None,
            is_on_ground=not state.armed,
            is_on_wings=state.airborne and not state.on_rotors,
        )
        sensors.update(at, other)
        step_s, self._updated_at_s = max(at.boot_s - self._updated_at_s, 0.0), at.boot_s
        if sensors.air and state.airborne:
            wind_mps = abs(sensors.air.wind_mps or 0)
            self.wind_mps += (wind_mps - self.wind_mps) * min(step_s / _WIND_SMOOTHING_S, 1)
            share = min(step_s / _SPEED_SMOOTHING_S, 1)
            self._speed_mps += (sensors.speed_mps - self._speed_mps) * share

    def allowance(self, mission: Mission, stated: Response) -> Allowance:
        """The mission's own figures hold, unless worse ones have been measured."""
        cruise_mps = mission.airframe.speed_mps
        response = self._response(stated, mission)
        over_mps = mission.overspeed_mps(response)
        if self.sensors.air and not self.sensors.air.is_sensed:  # its throttle sets its speed
            over_mps = max(over_mps, self._speed_mps - cruise_mps)
        over_mps += self._airframe.stick_speed_mps(self._vehicle.profile, cruise_mps)
        wind_mps = max(min(self.wind_mps, _MOST_WIND_SHARE * cruise_mps), mission.wind.speed_mps)
        unmeasured_s = max(self._airframe.sluggish_lag_s - stated.lag_s, 0.0)
        is_known = self.turning.measured or stated.source == "calibrated"
        spare_lag_s = 0.0 if is_known else unmeasured_s
        return Allowance(response, spare_lag_s, wind_mps + mission.wind.gust_mps, over_mps)

    def unlike_calibration(self, mission: Mission, calibrated: Response) -> Figures:
        """A figure that differs from the aircraft file's, either way. Empty if none."""
        turning, air = self.turning.measured, self.sensors.air
        slack_s = _LAG_SLACK_S + _LAG_SLACK_SHARE * calibrated.lag_s
        if turning and abs(turning.lag_s - calibrated.lag_s) > slack_s:
            return {"lag_s": turning.lag_s, "filed": calibrated.lag_s}
        if turning and air and abs(turning.gain / calibrated.gain - 1) > _GAIN_SLACK:
            return {"gain": turning.gain, "filed": calibrated.gain}
        if air and air.fit:
            filed_mps = calibrated.true_airspeed_mps
            true_mps = min(self._true_airspeeds_mps(mission), key=lambda v: abs(v - filed_mps))
            if abs(true_mps / filed_mps - 1) > _SPEED_SLACK + 2 * air.fit.doubt:
                return {"speed_mps": true_mps, "filed": filed_mps}
        return {}

    def _true_airspeeds_mps(self, mission: Mission) -> list[float]:
        """Each estimate of a plane's true airspeed at cruise. There is none until it has turned."""
        if not (self.sensors.air and (fit := self.sensors.air.fit)):
            return []
        if fit.sensor_share:
            return [fit.sensor_share * mission.sound_airspeed_mps]
        # With no sensor, the fit may still hold speed that was shed after the take-off.
        present_share = self._speed_mps / mission.airframe.speed_mps
        return [fit.true_airspeed_mps, present_share * mission.sound_airspeed_mps]

    def _response(self, stated: Response, mission: Mission) -> Response:
        response, turning, air = stated, self.turning.measured, self.sensors.air
        if turning and turning.lag_s > stated.lag_s + _LAG_SLACK_S:
            response = replace(response, lag_s=turning.lag_s, source="measured")
        if turning and air and turning.highest_gain < (1 - _GAIN_SLACK) * stated.gain:
            response = replace(response, gain=turning.gain, source="measured")
        true_mps = min(self._true_airspeeds_mps(mission), default=0.0)
        if true_mps > (1 + _SPEED_SLACK) * stated.true_airspeed_mps:
            response = replace(response, true_airspeed_mps=true_mps)
        return response
