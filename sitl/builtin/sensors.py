"""The errors of the built-in vehicle's sensors, from the parameters that give them in SITL."""

import math
import random

from autopilot_bridge.atmosphere import warmer_share
from autopilot_bridge.geodesy import GRAVITY_MPS2, LocalFrame
from sitl.builtin.body import Body
from sitl.plan import SimulatedVehicle
from sitl.weather import PITOT_NOISE, STATIC_PORT_PRESSURE, TRUE_PITOT_RATIO

_FOLLOWS_GPS_AFTER_S = 7.0  # the EKF rejects a jump of GPS for about this long


class Sensors:
    """A body flies by what its sensors say, so its true state is its own less these errors."""

    def __init__(
        self, parameters: dict[str, float], frame: LocalFrame, setup: SimulatedVehicle
    ) -> None:
        self.place_error_m = 0j  # of the estimate, which follows GPS late
        self.height_error_m = 0.0
        self._parameters, self._frame, self._setup = parameters, frame, setup
        # SITL's own sensors are all but perfect. Those of our JSBSim airframes are not.
        self._noise, self._port = (
            (PITOT_NOISE, STATIC_PORT_PRESSURE) if setup.dynamics else (0.0, 0.0)
        )
        self._chance = random.Random(setup.sysid)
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
        return self._parameters.get("SIM_ARSPD_FAIL") or read_mps * self._chance.gauss(
            1, self._noise
        )

    def mislead(self, body: Body, step_s: float) -> None:
        """Moves what the body believes, by as much as each error has changed."""
        parameters = self._parameters
        ratio = parameters.get("SIM_ARSPD_RATIO") or TRUE_PITOT_RATIO
        # The pitot of SITL's own plane allows for thin air twice.
        share = self._setup.speed_share if self._setup.response else math.sqrt(body.radius_share)
        body.pitot_gain = math.sqrt(TRUE_PITOT_RATIO / abs(ratio)) / share
        if body.height_m > 0:
            self._drift_m += parameters["SIM_BARO_DRIFT"] * step_s
            error_m = self._drift_m + parameters["SIM_BARO_GLITCH"] + self._by_the_air_m(body)
            body.height_m += error_m - self.height_error_m
            self.height_error_m = error_m
        disagreement_m = self.gps_error_m - self.place_error_m
        self._disagreed_s = self._disagreed_s + step_s if disagreement_m else 0.0
        if self._disagreed_s > _FOLLOWS_GPS_AFTER_S:
            body.place_m += disagreement_m
            self.place_error_m = self.gps_error_m

    def _by_the_air_m(self, body: Body) -> float:
        """How much too high the barometer reads, for the day's temperature and the speed."""
        expansion = warmer_share(self._setup.elevation_m, self._setup.warmer_k)
        height_m, port = body.height_m - self.height_error_m, self._parameters["SIM_BARO_WCF_FWD"]
        by_speed_m = -(self._port + port) * body.airspeed_mps**2 / (2 * GRAVITY_MPS2)
        return by_speed_m - height_m * expansion / (1 + expansion)
