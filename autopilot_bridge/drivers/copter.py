"""ArduCopter takes a velocity, with the turn's acceleration fed forward, and a yaw."""

import math
from collections.abc import Sequence

from autopilot_bridge.drivers.base import Driver, Procedure, Setpoint
from autopilot_bridge.geodesy import clamp, wrap_rad
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position

_VELOCITY_ACCELERATION_YAW_MASK = 0b1000_0000_0111
_HEIGHT_GAIN_PER_S = 0.5
_MAX_CLIMB_MPS = 2.5
_MAX_COURSE_LEAD_RAD = 0.4


class CopterDriver(Driver):
    hold_mode = "BRAKE"  # LOITER would follow the throttle stick down
    launch_modes = ("GUIDED",)

    def launch(self) -> Procedure:
        yield from self._lift_off(self.envelope.height_m)
        yield from self._let_fence_come_on()

    def engage(self) -> None:
        super().engage()
        self._course_rad = 0.0
        self._steered_at_s = math.inf

    def entered_plainly(self, track: Sequence[Position]) -> bool:
        # ArduCopter reports a target only while it flies to a place.
        return self.vehicle.state.target is None

    def _send(self, setpoint: Setpoint, position: Position) -> Setpoint:
        step_s = position.boot_s - self._steered_at_s
        self._steered_at_s = position.boot_s
        if setpoint.direct and setpoint.course_rad is not None:
            self._course_rad = setpoint.course_rad
        elif 0 < step_s < 1:
            lead_rad = self._course_rad + setpoint.turn_rate_rps * step_s - position.course_rad
            self._course_rad = position.course_rad + clamp(wrap_rad(lead_rad), _MAX_COURSE_LEAD_RAD)
        else:
            self._course_rad = position.course_rad
        east_mps = setpoint.speed_mps * math.cos(self._course_rad)
        north_mps = setpoint.speed_mps * math.sin(self._course_rad)
        climb_mps = _HEIGHT_GAIN_PER_S * (self.envelope.height_m - position.height_m)
        # Every setpoint carries a yaw, because ArduCopter drops its yaw target otherwise.
        nose_rad = self._course_rad if setpoint.speed_mps > 0.5 else position.course_rad
        self.vehicle.send_setpoint(
            "SET_POSITION_TARGET_LOCAL_NED",
            {
                "coordinate_frame": mavlink.MAV_FRAME_LOCAL_NED,
                "type_mask": _VELOCITY_ACCELERATION_YAW_MASK,
                "vx": north_mps,
                "vy": east_mps,
                "vz": -clamp(climb_mps, _MAX_CLIMB_MPS),
                "afx": east_mps * setpoint.turn_rate_rps,
                "afy": -north_mps * setpoint.turn_rate_rps,
                "yaw": wrap_rad(math.pi / 2 - nose_rad),
            },
        )
        self.command = math.nan if setpoint.direct else setpoint.turn_rate_rps
        return setpoint
