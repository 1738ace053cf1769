"""A multirotor on ArduCopter."""

import math
from collections.abc import Iterator

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.drivers.copter import CopterDriver
from autopilot_bridge.firmware import COPTER, SitlModel
from ctaa_hil.airframes.base import FlyableAirframe, TurnLimit
from ctaa_hil.checklist import Check, require
from ctaa_hil.guidance.lineup import CopterLineUp

_MAX_TURN_MPS2 = 5.0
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
    lineup = CopterLineUp
    turn_lag_s = 0.1
    hovers = True
    channels = ("bank",)
    engage_above_m = 3.0
    flying_above_mps = 2.0
    hold_reach_radii = 0.0
    parameters = "WPNAV_SPEED|WP_SPD WPNAV_ACCEL|WP_ACC FS_THR_ENABLE"
    rc_failsafe_parameter = "FS_THR_ENABLE"
    fence_actions = (1, 2, 3, 4, 5)

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        need = f"{envelope.turn_mps2:.1f} m/s^2 sideways, more than a copter is asked for"
        return TurnLimit(_MAX_TURN_MPS2, need)

    def check_limits(
        self, known: dict[str, float], envelope: Envelope, in_team: bool
    ) -> Iterator[Check]:
        top_mps = known.get("WP_SPD", known.get("WPNAV_SPEED", math.nan) / 100)
        finding = f"{envelope.speed_mps:g} m/s, the autopilot's limit is {top_mps:g}"
        yield require("speed", envelope.speed_mps <= top_mps, finding, "Lower speed_mps")
        top_mps2 = known.get("WP_ACC", known.get("WPNAV_ACCEL", math.nan) / 100)
        finding = f"needs {envelope.turn_mps2:.1f} m/s^2, the autopilot's limit is {top_mps2:g}"
        yield require("turn", envelope.turn_mps2 <= top_mps2, finding, "Lower max_turn_rate_dps")
