"""A multirotor on ArduCopter."""

import math

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.drivers.copter import CopterDriver
from autopilot_bridge.firmware import COPTER, SitlModel
from autopilot_bridge.messages import mavlink
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import shared_checks
from ctaa_hil.airframes.base import Cruise, FlyableAirframe, TurnLimit
from ctaa_hil.airframes.copter_checks import CHECKS, most_turn_mps2, most_wind_mps
from ctaa_hil.airframes.copter_paths import CopterPaths
from ctaa_hil.guidance.copter_lineup import CopterLineUp

_MAX_TURN_MPS2 = 5.0
_SPEEDS_MPS = (5.0, 4.0, 3.0, 2.0)
_TURN_SHARE, _MAX_TURN_DPS = 0.8, 25.0
_USUAL_RTL_M = 15.0
_HELICOPTERS = (6, 11, 13)
_SITL_PARAMETERS = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    # Any values but the defaults make the accelerometers count as calibrated.
    **{f"INS_ACC{n}OFFS_{axis}": 0.001 for n in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{n}SCAL_{axis}": 1.001 for n in ("", "2") for axis in "XYZ"},
}


class Copter(FlyableAirframe):
    firmware = COPTER
    sitl_model = SitlModel(COPTER, "+", parameters=_SITL_PARAMETERS)
    driver = CopterDriver
    own_paths = CopterPaths
    lineup = CopterLineUp
    turn_lag_s = least_lag_s = 0.1
    stock_lag_s = 0.1
    sluggish_lag_s = 0.7  # as a copter that ignores the acceleration that we feed forward
    hovers = True
    channels = ("bank",)
    engage_above_m = 3.0
    flying_above_mps = 2.0
    height_margin_m = 1.0
    usual_height_m, team_gap_m = 30.0, 22.0
    limit_parameters = f"""{shared_checks.LIMIT_PARAMETERS}
        WPNAV_SPEED WPNAV_ACCEL ANGLE_MAX GUID_OPTIONS GUID_TIMEOUT RTL_ALT RTL_ALT_FINAL
        FS_THR_ENABLE FS_OPTIONS FS_GCS_ENABLE FS_EKF_ACTION FS_EKF_THRESH
    """
    hardware_parameters = f"""{shared_checks.HARDWARE_PARAMETERS}
        FRAME_CLASS RTL_ALT_TYPE MOT_BAT_VOLT_MAX
    """
    checks = CHECKS

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        need = f"{envelope.turn_mps2:.1f} m/s^2 sideways, more than a copter is asked for"
        return TurnLimit(_MAX_TURN_MPS2, need)

    def why_unsupported(self, aircraft: AircraftProfile) -> str:
        is_helicopter = (
            aircraft.status.mav_type == mavlink.MAV_TYPE_HELICOPTER
            or aircraft.parameters.get("FRAME_CLASS") in _HELICOPTERS
        )
        return "helicopter (FRAME_CLASS)" if is_helicopter else ""

    def fence_actions(self, aircraft: AircraftProfile) -> dict[int, bool]:
        return dict.fromkeys((1, 2, 3, 4, 5), True)

    def cruises(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> list[Cruise]:
        parameters = aircraft.parameters
        top_mps = math.floor(parameters["WPNAV_SPEED"] / 10) / 10
        turn_mps2 = _TURN_SHARE * min(most_turn_mps2(parameters)[0], _MAX_TURN_MPS2)
        speeds_mps = dict.fromkeys(min(each, top_mps) for each in _SPEEDS_MPS)
        because = f"held to its top speed of {top_mps:g} m/s" if top_mps < _SPEEDS_MPS[0] else ""
        return [
            Cruise(
                speed_mps, min(math.degrees(turn_mps2 / speed_mps), _MAX_TURN_DPS), None, because
            )
            for speed_mps in speeds_mps
            if speed_mps > 0 and wind_mps < most_wind_mps(parameters)
        ]

    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        return {"RTL_ALT": 100 * min(height_m, _USUAL_RTL_M), "BATT_FS_LOW_ACT": 2}
