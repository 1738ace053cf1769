"""ArduPlane ignores velocity and body-rate setpoints, so a turn goes as a bank or a heading."""

import math

from autopilot_bridge.commands import Command, Reply
from autopilot_bridge.drivers.base import SPEED_TRIM, Driver, Procedure, Setpoint
from autopilot_bridge.geodesy import GRAVITY_MPS2, clamp, compass_deg
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position

ROLL_ONLY_MASK = 0xFE
BANK_PER_HEADING_ERROR = math.radians(50)  # a radian of error, at the default GUIDED_P
_TRIM_GAIN_PER_S = 0.4
_MAX_TRIM, _SETTLED = 0.35, 0.1  # of the greatest turn rate
_SPEED_STEP = 0.01  # of cruise; smaller changes are not worth a command
_CLIMB_OUT_LIMIT_S = 180.0


def bank_for_rad(turn_rate_rps: float, speed_mps: float, turn_gain: float) -> float:
    return math.atan(turn_rate_rps * speed_mps / (turn_gain * GRAVITY_MPS2))


class PlaneDriver(Driver):
    hold_mode = "LOITER"
    launch_modes = ("TAKEOFF", "GUIDED")

    def launch(self) -> Procedure:
        yield from self._select("TAKEOFF")
        yield from self._arm()
        # TAKEOFF levels off at TKOFF_ALT. The rest is climbed in GUIDED, to write no parameter.
        top_m = min(self.vehicle.state.parameters.get("TKOFF_ALT", 50.0), self.envelope.height_m)
        yield from self._wait_until(
            lambda: self._height_m() > 0.8 * top_m, "climb out", _CLIMB_OUT_LIMIT_S
        )
        yield from self._select("GUIDED")

    def engage(self) -> None:
        self._trim_rps = 0.0
        self._expected_rps = 0.0
        self._steered_at_s = math.inf
        self._height_command = self.vehicle.commands.submit(
            Command(mavlink.MAV_CMD_GUIDED_CHANGE_ALTITUDE, height_m=self.envelope.height_m)
        )
        self._command_speed(self.envelope.speed_mps)

    def _send(self, setpoint: Setpoint, position: Position) -> None:
        limits = self.envelope
        trim_rps = self._update_trim(setpoint.turn_rate_rps, position)
        bank_rad = clamp(
            bank_for_rad(setpoint.turn_rate_rps + trim_rps, position.speed_mps, limits.turn_gain),
            limits.max_bank_rad,
        )
        if limits.channel == "bank":
            half_roll_rad = -bank_rad / 2  # MAVLink rolls to the right
            quaternion = (math.cos(half_roll_rad), math.sin(half_roll_rad), 0.0, 0.0)
            self.vehicle.send_to_autopilot(
                "SET_ATTITUDE_TARGET", {"type_mask": ROLL_ONLY_MASK, "q": quaternion}
            )
        else:
            self._send_heading(setpoint, bank_rad, position)
        self._hold_speed_and_height(setpoint.speed_mps)

    def _update_trim(self, turn_rate_rps: float, position: Position) -> float:
        """Integrates the gap between the measured course rate and what the lag would explain."""
        step_s = position.boot_s - self._steered_at_s
        self._steered_at_s = position.boot_s
        if 0 < step_s < 1:
            limit_rps = self.envelope.max_turn_rate_rps
            # While the plane is still rolling, the gap says nothing about its gain.
            if abs(turn_rate_rps - self._expected_rps) < _SETTLED * limit_rps:
                gap_rps = clamp(self._expected_rps - position.turn_rate_rps, limit_rps)
                trim_rps = self._trim_rps + _TRIM_GAIN_PER_S * gap_rps * step_s
                self._trim_rps = clamp(trim_rps, _MAX_TRIM * limit_rps)
            share = step_s / (step_s + self.envelope.turn_lag_s)
            self._expected_rps += (turn_rate_rps - self._expected_rps) * share
        else:
            self._expected_rps = clamp(position.turn_rate_rps, self.envelope.max_turn_rate_rps)
        return self._trim_rps

    def _send_heading(self, setpoint: Setpoint, bank_rad: float, position: Position) -> None:
        limits = self.envelope
        course_rad = setpoint.course_rad
        if course_rad is None:
            course_rad = position.course_rad + bank_rad / BANK_PER_HEADING_ERROR
        else:
            self._trim_rps = 0.0  # the autopilot closes this loop
        speed_mps = max(position.speed_mps, limits.speed_mps)
        steepest_rad = bank_for_rad(limits.max_turn_rate_rps, speed_mps, limits.turn_gain)
        # The third parameter is a lateral acceleration, which ArduPlane turns into a bank limit.
        lateral_mps2 = GRAVITY_MPS2 * math.tan(min(steepest_rad, limits.max_bank_rad))
        bearing_deg = round(compass_deg(course_rad), 2) % 360  # 360 itself is denied
        parameters = (mavlink.HEADING_TYPE_COURSE_OVER_GROUND, bearing_deg, lateral_mps2)
        self.vehicle.send_unacknowledged(Command(mavlink.MAV_CMD_GUIDED_CHANGE_HEADING, parameters))

    def _hold_speed_and_height(self, speed_mps: float) -> None:
        for command in (self._height_command, self._speed_command):
            if command.reply in (Reply.REFUSED, Reply.UNANSWERED):
                self.refusal = str(command)
        cruise_mps, known = self.envelope.speed_mps, self.vehicle.state.parameters
        # Slowing down is never allowed to come near the stall.
        slowest_mps = max(cruise_mps * (1 - SPEED_TRIM), 1.2 * known.get("AIRSPEED_MIN", 0.0))
        speed_mps = max(speed_mps, min(slowest_mps, cruise_mps))
        speed_mps = min(speed_mps, known.get("AIRSPEED_MAX", cruise_mps))
        change_mps = abs(speed_mps - self._speed_command.parameters[1])
        worth_it = change_mps > _SPEED_STEP * cruise_mps or (change_mps and speed_mps == cruise_mps)
        if worth_it and self._speed_command.reply is not Reply.PENDING:
            self._command_speed(speed_mps)

    def _command_speed(self, speed_mps: float) -> None:
        self._speed_command = self.vehicle.command(
            mavlink.MAV_CMD_GUIDED_CHANGE_SPEED, mavlink.SPEED_TYPE_AIRSPEED, speed_mps
        )
