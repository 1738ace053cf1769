"""A fixed-wing aircraft on ArduPlane."""

import math

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.drivers.plane import PlaneDriver
from autopilot_bridge.firmware import PLANE, SitlModel
from autopilot_bridge.geodesy import GRAVITY_MPS2
from autopilot_bridge.messages import mavlink
from autopilot_bridge.parameters import Parameters
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import shared_checks
from ctaa_hil.airframes.base import FlyableAirframe, TurnLimit
from ctaa_hil.airframes.plane_checks import CHECKS, bank_deg
from ctaa_hil.guidance.lineup import PlaneLineUp

_LOITER_REACH_RADII = 2.5
_LOITER_WIDENING = 1.3  # ArduPlane's circles come out wide, and more so in wind


class Plane(FlyableAirframe):
    firmware = PLANE
    sitl_model = SitlModel(PLANE, "plane", "@ROMFS/models/plane.parm")
    driver = PlaneDriver
    lineup = PlaneLineUp
    turn_lag_s = 0.5
    roll_time_s = 2.0
    hovers = False
    mav_type = mavlink.MAV_TYPE_FIXED_WING
    takeoff_pitch_deg = 15
    engage_above_m = 20.0
    flying_above_mps = 8.0
    height_margin_m = 5.0
    locates_in_flight = True
    limit_parameters = f"""{shared_checks.LIMIT_PARAMETERS}
        AIRSPEED_MIN AIRSPEED_MAX AIRSPEED_CRUISE MIN_GROUNDSPEED ROLL_LIMIT_DEG STICK_MIXING
        TKOFF_ALT WP_LOITER_RAD RTL_RADIUS RTL_ALTITUDE RTL_AUTOLAND FLIGHT_OPTIONS GUIDED_TIMEOUT
        THR_FAILSAFE FS_SHORT_ACTN FS_LONG_ACTN FS_LONG_TIMEOUT FS_GCS_ENABL
    """
    hardware_parameters = f"""{shared_checks.HARDWARE_PARAMETERS}
        Q_ENABLE GUIDED_P CHUTE_ENABLED COMPASS_ENABLE COMPASS_USE COMPASS_USE2 COMPASS_USE3
        RCMAP_ROLL RCMAP_PITCH RCMAP_YAW TERRAIN_ENABLE TERRAIN_FOLLOW
    """
    checks = CHECKS

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(
            envelope.turn_gain * GRAVITY_MPS2 * math.tan(envelope.max_bank_rad),
            f"{bank_deg(envelope):.0f} degrees of bank, over max_bank_deg",
        )

    def why_unsupported(self, aircraft: AircraftProfile) -> str:
        return ""

    def fence_actions(self, aircraft: AircraftProfile) -> dict[int, bool]:
        return {1: True, 6: False, 7: False} | ({8: True} if aircraft.is_after_4_6 else {})

    def hold_reach_m(self, parameters: Parameters, turn_radius_m: float) -> float:
        circle_m = _LOITER_WIDENING * abs(parameters["WP_LOITER_RAD"])
        return max(_LOITER_REACH_RADII * turn_radius_m, circle_m + turn_radius_m)

    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        return {"RTL_ALTITUDE": -1, "FS_LONG_ACTN": 1, "BATT_FS_LOW_ACT": 1}
