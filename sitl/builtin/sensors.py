"""The errors of the built-in vehicle's sensors, from the parameters that give them in SITL."""

import math

from autopilot_bridge.geodesy import LocalFrame
from sitl.builtin.body import Body

_FOLLOWS_GPS_AFTER_S = 7.0  # the EKF rejects a jump of GPS for about this long
_TRUE_PITOT_RATIO = 1.99  # a value of SIM_ARSPD_RATIO


class Sensors:
    """A body flies by what its sensors say, so its true state is its own less these errors."""

    def __init__(self, parameters: dict[str, float], frame: LocalFrame, speed_share: float) -> None:
        self.place_error_m = 0j  # of the estimate, which follows GPS late
        self.height_error_m = 0.0
        self._parameters, self._frame, self._speed_share = parameters, frame, speed_share
        self._drift_m = self._disagreed_s = 0.0

    @property
    def gps_error_m(self) -> complex:
        north_deg, east_deg = (self._parameters[f"SIM_GPS_GLITCH_{axis}"] for axis in "XY")
        if not (north_deg or east_deg):
            return 0j
        frame = self._frame
        return complex(*frame.to_local(frame.lat_deg + north_deg, frame.lon_deg + east_deg))

    def airspeed_mps(self, body: Body) -> float:
        read_mps = body.pitot_gain * body.airspeed_mps / body.true_per_indicated
        return self._parameters.get("SIM_ARSPD_FAIL") or read_mps

    def mislead(self, body: Body, step_s: float) -> None:
        """Moves what the body believes, by as much as each error has changed."""
        parameters = self._parameters
        ratio = parameters.get("SIM_ARSPD_RATIO") or _TRUE_PITOT_RATIO
        body.pitot_gain = math.sqrt(_TRUE_PITOT_RATIO / abs(ratio)) / self._speed_share
        if body.height_m > 0:
            self._drift_m += parameters["SIM_BARO_DRIFT"] * step_s
            error_m = self._drift_m + parameters["SIM_BARO_GLITCH"]
            body.height_m += error_m - self.height_error_m
            self.height_error_m = error_m
        disagreement_m = self.gps_error_m - self.place_error_m
        self._disagreed_s = self._disagreed_s + step_s if disagreement_m else 0.0
        if self._disagreed_s > _FOLLOWS_GPS_AFTER_S:
            body.place_m += disagreement_m
            self.place_error_m = self.gps_error_m
