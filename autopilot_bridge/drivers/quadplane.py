"""A QuadPlane lifts off on its rotors, and is then steered as a plane."""

from autopilot_bridge.commands import Command, Reply
from autopilot_bridge.drivers.base import Procedure
from autopilot_bridge.drivers.plane import PlaneDriver
from autopilot_bridge.messages import mavlink

TRANSITION_HEIGHT_M = 40.0
_TRANSITION_LIMIT_S = 60.0


class QuadPlaneDriver(PlaneDriver):
    launch_modes = ("GUIDED",)

    def launch(self) -> Procedure:
        state, height_m = self.vehicle.state, self.envelope.height_m
        yield from self._lift_off(min(height_m, TRANSITION_HEIGHT_M))
        # Any new target ends the hover. This one keeps the aircraft near home if we fall silent.
        east_m, north_m = state.position[1:3] if state.position else (0.0, 0.0)
        place = (*state.frame.to_global(east_m, north_m), min(height_m, TRANSITION_HEIGHT_M))
        onward = self.vehicle.commands.submit(Command(mavlink.MAV_CMD_DO_REPOSITION, (-1,), place))
        yield from self._insist(onward, lambda: onward.reply is Reply.ACCEPTED)
        yield from self._wait_until(self._is_on_its_wings, "transition", _TRANSITION_LIMIT_S)

    def hand_back_mode(self, may_hold: bool) -> str:
        """Returns QLAND if we have never engaged, and after that a plane's usual mode.

        LOITER and RTL would start the transition to wing-borne flight, however low the aircraft is.
        """
        return super().hand_back_mode(may_hold) if self._has_engaged else "QLAND"

    def _is_on_its_wings(self) -> bool:
        state = self.vehicle.state
        return not state.on_rotors and (state.airspeed_mps or 0.0) > super()._least_speed_mps()

    def _least_speed_mps(self) -> float:
        """The lowest airspeed at which the aircraft flies without starting its rotors."""
        return max(super()._least_speed_mps(), self.vehicle.profile.parameters["Q_ASSIST_SPEED"])
