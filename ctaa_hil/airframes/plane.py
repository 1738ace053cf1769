"""A fixed-wing aircraft on ArduPlane."""

import math
from collections.abc import Iterator

from autopilot_bridge.drivers.base import Envelope
from autopilot_bridge.drivers.plane import PlaneDriver, bank_for_rad
from autopilot_bridge.firmware import PLANE, SitlModel
from autopilot_bridge.geodesy import GRAVITY_MPS2
from autopilot_bridge.messages import mavlink
from ctaa_hil.airframes.base import FlyableAirframe, TurnLimit
from ctaa_hil.checklist import Check, Level, require
from ctaa_hil.guidance.lineup import PlaneLineUp


class Plane(FlyableAirframe):
    firmware = PLANE
    sitl_model = SitlModel(PLANE, "plane", "@ROMFS/models/plane.parm")
    driver = PlaneDriver
    lineup = PlaneLineUp
    turn_lag_s = 0.5
    hovers = False
    mav_type = mavlink.MAV_TYPE_FIXED_WING
    takeoff_pitch_deg = 15
    engage_above_m = 20.0
    flying_above_mps = 8.0
    hold_reach_radii = 2.5
    parameters = """
        AIRSPEED_MIN|ARSPD_FBW_MIN AIRSPEED_MAX|ARSPD_FBW_MAX ROLL_LIMIT_DEG|LIM_ROLL_CD TKOFF_ALT
        RTL_ALTITUDE|ALT_HOLD_RTL THR_FAILSAFE FS_GCS_ENABL FS_LONG_ACTN SYSID_MYGCS|MAV_GCS_SYSID
    """
    rc_failsafe_parameter = "THR_FAILSAFE"
    fence_actions = (1, 8)  # its GUIDED actions keep the heading command alive

    def turn_limit(self, envelope: Envelope) -> TurnLimit:
        return TurnLimit(
            envelope.turn_gain * GRAVITY_MPS2 * math.tan(envelope.max_bank_rad),
            f"{_bank_deg(envelope):.0f} degrees of bank, over max_bank_deg",
        )

    def check_limits(
        self, known: dict[str, float], envelope: Envelope, in_team: bool
    ) -> Iterator[Check]:
        low, high = known.get("AIRSPEED_MIN", math.nan), known.get("AIRSPEED_MAX", math.nan)
        fits = low <= envelope.speed_mps <= high
        where = "within" if fits else "outside"
        finding = f"{envelope.speed_mps:g} m/s, {where} limits of {low:g} and {high:g}"
        yield require("speed", fits, finding, "Set speed_mps between AIRSPEED_MIN and AIRSPEED_MAX")
        bank_deg, limit_deg = _bank_deg(envelope), known.get("ROLL_LIMIT_DEG", math.nan)
        finding = f"needs {bank_deg:.0f} degrees, ROLL_LIMIT_DEG is {limit_deg:g}"
        yield require("bank", bank_deg <= limit_deg, finding, "Lower max_turn_rate_dps")
        if in_team:
            keeps = known.get("RTL_ALTITUDE", 0.0) < 0
            finding = "each keeps its own" if keeps else "teammates would return at one height"
            yield require("RTL height", keeps, finding, "Set RTL_ALTITUDE to -1", Level.WARN)

    def recommended_parameters(self, height_m: float) -> dict[str, float]:
        # RTL keeps each plane's own height, so that teammates stay apart.
        return {"TKOFF_ALT": height_m, "RTL_ALTITUDE": -1.0}


def _bank_deg(envelope: Envelope) -> float:
    return math.degrees(
        bank_for_rad(envelope.max_turn_rate_rps, envelope.speed_mps, envelope.turn_gain)
    )
