"""The built-in QuadPlane: the plane, with a hover and a transition that are not fitted to SITL."""

from autopilot_bridge.geodesy import clamp
from autopilot_bridge.messages import mavlink
from sitl.builtin.body import ACCEPTED, FAILED, unit
from sitl.builtin.defaults import QUADPLANE_DEFAULTS
from sitl.builtin.plane import PlaneBody

_MAX_CLIMB_MPS = 2.5
_ACCELERATION_MPS2 = 3.0
_TRANSITION_MARGIN = 1.3  # times AIRSPEED_MIN


class QuadPlaneBody(PlaneBody):
    sitl_frame = "quadplane"
    default_parameters = QUADPLANE_DEFAULTS
    modes = (*PlaneBody.modes, "QLAND")
    vtol_state = mavlink.MAV_VTOL_STATE_FW

    def __init__(self, heading_deg: float, parameters: dict[str, float]) -> None:
        super().__init__(heading_deg, parameters)
        self.commands[mavlink.MAV_CMD_NAV_TAKEOFF] = self._take_off

    def enter(self, mode: str) -> None:
        super().enter(mode)
        if mode == "QLAND":
            self.vtol_state, self._wanted_height_m = mavlink.MAV_VTOL_STATE_MC, 0.0
        else:
            self._end_hover()

    def fly_to(self, place_m: complex, height_m: float) -> None:
        super().fly_to(place_m, height_m)
        self._end_hover()

    def _end_hover(self) -> None:
        if self.vtol_state == mavlink.MAV_VTOL_STATE_MC:
            self.vtol_state = mavlink.MAV_VTOL_STATE_TRANSITION_TO_FW

    def _take_off(self, values: tuple[float, ...]) -> int:
        if self.mode != "GUIDED" or not self.armed or self.height_m > 0:
            return FAILED
        self.fly_to(self.place_m, values[6])
        self.vtol_state = mavlink.MAV_VTOL_STATE_MC
        return ACCEPTED

    def _fly(self, step_s: float) -> None:
        if self.mode == "GUIDED" and self.parameters["Q_GUIDED_MODE"] and self.height_m > 0:
            self.vtol_state = mavlink.MAV_VTOL_STATE_MC
        if self.vtol_state == mavlink.MAV_VTOL_STATE_FW:
            super()._fly(step_s)
            return
        is_hovering = self.vtol_state == mavlink.MAV_VTOL_STATE_MC
        push_mps2 = -_ACCELERATION_MPS2 if is_hovering else _ACCELERATION_MPS2
        self.airspeed_mps = max(self.airspeed_mps + push_mps2 * step_s, 0.0)
        self.velocity_mps = self.airspeed_mps * unit(self.heading_rad)
        self.climb_mps = clamp(self._wanted_height_m - self.height_m, _MAX_CLIMB_MPS)
        if (
            not is_hovering
            and self.airspeed_mps > _TRANSITION_MARGIN * self.parameters["AIRSPEED_MIN"]
        ):
            self.vtol_state = mavlink.MAV_VTOL_STATE_FW
