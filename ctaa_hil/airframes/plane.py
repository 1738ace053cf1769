"""A fixed-wing aircraft on ArduPlane."""

import math

from autopilot_bridge.atmosphere import HOT_DAY_K, true_per_indicated
from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.drivers.plane import PlaneDriver
from autopilot_bridge.firmware import PLANE, SitlModel
from autopilot_bridge.messages import mavlink
from autopilot_bridge.parameters import Parameters
from autopilot_bridge.profile import AircraftProfile
from ctaa_hil.airframes import shared_checks
from ctaa_hil.airframes.base import Cruise, FlyableAirframe, TurnLimit
from ctaa_hil.airframes.plane_checks import CHECKS, bank_deg, least_steady_mps, safe_bank_deg
from ctaa_hil.airframes.plane_paths import PlanePaths
from ctaa_hil.guidance.plane_lineup import PlaneLineUp

_EASY_WIND_SHARE, _MOST_WIND_SHARE = 0.4, 0.6  # wind speed as a share of airspeed
_NIMBLE_PER_LEAST = 1.4  # from this speed up, stall prevention allows the whole bank
_MAX_BANK_DEG, _MAX_TURN_DPS = 45.0, 26.0
_TURN_SHARE = 0.9  # of the turn rate that the bank allows. The rest covers a wrong turn_gain


class Plane(FlyableAirframe):
    firmware = PLANE
    sitl_model = SitlModel(PLANE, "plane", "@ROMFS/models/plane.parm")
    driver = PlaneDriver
    own_paths = PlanePaths
    lineup = PlaneLineUp
    turn_lag_s = 1.0  # a real plane's nine flights gave 0.7 to 1.2
    least_lag_s = 0.5
    stock_lag_s = 0.1
    sluggish_lag_s = 2.5  # as a plane that rolls at only 15 degrees a second
    roll_time_s = 2.0
    hovers = False
    flies_on_jsbsim = True
    fence_items = 52
    mav_type = mavlink.MAV_TYPE_FIXED_WING
    takeoff_pitch_deg = 15
    engage_above_m = 20.0
    flying_above_mps = 8.0
    height_margin_m = 5.0
    usual_height_m, team_gap_m = 100.0, 30.0
    locates_in_flight = True
    limit_parameters = f"""{shared_checks.LIMIT_PARAMETERS}
        AIRSPEED_MIN AIRSPEED_MAX AIRSPEED_CRUISE MIN_GROUNDSPEED ROLL_LIMIT_DEG STICK_MIXING
        TKOFF_ALT TKOFF_DIST WP_LOITER_RAD RTL_RADIUS RTL_ALTITUDE RTL_AUTOLAND FLIGHT_OPTIONS
        GUIDED_TIMEOUT THR_FAILSAFE FS_SHORT_ACTN FS_LONG_ACTN FS_LONG_TIMEOUT FS_GCS_ENABL
        THROTTLE_NUDGE
    """
    hardware_parameters = f"""{shared_checks.HARDWARE_PARAMETERS}
        Q_ENABLE GUIDED_P CHUTE_ENABLED COMPASS_ENABLE COMPASS_USE COMPASS_USE2 COMPASS_USE3
        RCMAP_ROLL RCMAP_PITCH RCMAP_YAW TERRAIN_FOLLOW NAVL1_PERIOD NAVL1_DAMPING
        RCMAP_THROTTLE
    """
    checks = CHECKS

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(
            envelope.response.sideways_mps2(envelope.max_bank_rad),
            f"{bank_deg(envelope):.0f} degrees of bank, over max_bank_deg",
        )

    def why_unsupported(self, aircraft: AircraftProfile) -> str:
        return ""

    def fence_actions(self, aircraft: AircraftProfile) -> dict[int, bool]:
        return {1: True, 6: False, 7: False} | ({8: True} if aircraft.is_after_4_6 else {})

    def cruises(
        self, aircraft: AircraftProfile, envelope: Envelope, wind_mps: float, elevation_m: float
    ) -> list[Cruise]:
        parameters, found = aircraft.parameters, list[Cruise]()
        speeds_mps = [parameters["AIRSPEED_CRUISE"]]
        if aircraft.has_airspeed_sensor:  # without a sensor, only AIRSPEED_CRUISE can be held
            least_mps = max(self._least_cruise_mps(parameters), wind_mps / _EASY_WIND_SHARE)
            high_mps = parameters["AIRSPEED_MAX"]
            first_mps = min(max(speeds_mps[0], least_mps), high_mps)
            nimble_mps = min(
                max(_NIMBLE_PER_LEAST * parameters["AIRSPEED_MIN"], least_mps), high_mps
            )
            slower_mps = range(math.ceil(first_mps) - 2, math.ceil(nimble_mps) - 1, -2)
            speeds_mps = [first_mps, *slower_mps, *([nimble_mps] if nimble_mps > first_mps else [])]
        for speed_mps in (math.floor(10 * each + 1e-3) / 10 for each in speeds_mps):
            if speed_mps * _MOST_WIND_SHARE > wind_mps:
                most_deg = math.floor(min(safe_bank_deg(parameters, speed_mps), _MAX_BANK_DEG))
                fastest_mps = speed_mps * true_per_indicated(
                    elevation_m + envelope.height_m, HOT_DAY_K
                )
                turn_rps = envelope.response.turn_at_rps(
                    math.radians(most_deg), fastest_mps + wind_mps
                )
                turn_dps = min(_TURN_SHARE * math.degrees(turn_rps), _MAX_TURN_DPS)
                last = found[-1] if found else None
                # Near the stall it may not bank far, and only then does more speed tighten a turn.
                if (
                    last is None
                    or speed_mps < last.speed_mps
                    or speed_mps / turn_dps < last.speed_mps / last.max_turn_rate_dps
                ):
                    because = self._why_not_its_cruise(parameters, speed_mps, wind_mps)
                    found.append(Cruise(speed_mps, turn_dps, most_deg, because))
        return found

    def _why_not_its_cruise(self, parameters: Parameters, speed_mps: float, wind_mps: float) -> str:
        own_mps = parameters["AIRSPEED_CRUISE"]
        change = f"from its AIRSPEED_CRUISE of {own_mps:g} to {speed_mps:g} m/s"
        if abs(speed_mps - own_mps) < 0.1:
            return ""
        if speed_mps < own_mps:
            return f"lowered {change}, which is its AIRSPEED_MAX"
        if wind_mps / _EASY_WIND_SHARE > self._least_cruise_mps(parameters):
            return f"raised {change}, for a wind of {wind_mps:g} m/s"
        return f"raised {change}, to keep above its least speed in rough air"

    def stick_speed_mps(self, aircraft: AircraftProfile, cruise_mps: float) -> float:
        parameters = aircraft.parameters
        if not (parameters.get("THROTTLE_NUDGE") and aircraft.has_airspeed_sensor):
            return 0.0
        own_mps = parameters.get("AIRSPEED_CRUISE") or cruise_mps
        top_mps = parameters.get("AIRSPEED_MAX") or cruise_mps
        above_half = 2 * aircraft.throttle_share - 1
        nudged_mps = own_mps + (top_mps - own_mps) * above_half
        return max(nudged_mps - cruise_mps, 0.0) if above_half > 0 else 0.0

    def max_bank_rad(self, aircraft: AircraftProfile, speed_mps: float) -> float:
        return math.radians(max(safe_bank_deg(aircraft.parameters, speed_mps), 1.0))

    def _least_cruise_mps(self, parameters: Parameters) -> float:
        return least_steady_mps(parameters)

    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        return {"RTL_ALTITUDE": -1, "FS_LONG_ACTN": 1, "BATT_FS_LOW_ACT": 1, "THROTTLE_NUDGE": 0}
