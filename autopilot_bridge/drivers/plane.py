"""ArduPlane ignores velocity and body-rate setpoints, so a turn goes as a bank or a heading.

Speed and height go by commands that every board has: 1 MB boards lack GUIDED_CHANGE_*.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import product
from typing import Any

from autopilot_bridge.commands import Command, Reply
from autopilot_bridge.drivers.banking import BankShaper
from autopilot_bridge.drivers.base import (
    SAME_PLACE_M,
    SPEED_TRIM,
    Driver,
    Envelope,
    Procedure,
    Setpoint,
)
from autopilot_bridge.drivers.heading import HeadingChannel
from autopilot_bridge.geodesy import clamp
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position, Target

_ROLL_ONLY_MASK = 0xFE
_HEIGHT_ONLY_MASK = 0x0DFB
# The smallest change of speed worth sending, as a share of cruise. The autopilot announces each
# change on the ground station.
_SPEED_STEP = 0.02
_STALL_MARGIN = 1.2
_CLIMB_OUT_LIMIT_S = 180.0
_HEIGHT_RESEND_S, _MAX_HEIGHT_TRIES = 1.0, 10
_NEAR_TRACK_S, _NEAR_TRACK_HEIGHT_M = 1.0, 8.0
_MOVE_SHOWS_WITHIN_S = 1.0  # and a round trip
_MIXING_STICKS = (1, 2, 4)  # values of STICK_MIXING


def bank_fields(bank_rad: float) -> dict[str, Any]:
    """The fields of a SET_ATTITUDE_TARGET that asks for this bank to the left, and nothing else."""
    half_roll_rad = -bank_rad / 2  # MAVLink rolls to the right
    quaternion = (math.cos(half_roll_rad), math.sin(half_roll_rad), 0.0, 0.0)
    return {"type_mask": _ROLL_ONLY_MASK, "q": quaternion}


class PlaneDriver(Driver):
    hold_mode = "LOITER"
    launch_modes: tuple[str, ...] = ("TAKEOFF", "GUIDED")
    _has_engaged = False
    _moving_until_s = -math.inf

    @property
    def outlives_us(self) -> bool:
        return self.envelope.channel == "heading"

    @property
    def is_ready(self) -> bool:
        return not self.vehicle.state.on_rotors

    @property
    def fallback_m(self) -> tuple[float, float] | None:
        target = self.vehicle.state.target
        return target[1:3] if target and not self.outlives_us else None

    @property
    def is_moving_fallback(self) -> bool:
        return self.vehicle.now_s < self._moving_until_s

    def move_fallback(self, east_m: float, north_m: float) -> None:
        """Moves the point that the plane would circle if we fell silent.

        The command is sent once, since a retry might overrule a ground station. The autopilot's
        reported target shows whether it was obeyed.
        """
        self._own_places_m.append((east_m, north_m))
        self._moving_until_s = self.vehicle.now_s + self.vehicle.delay_s + _MOVE_SHOWS_WITHIN_S
        place = (*self.vehicle.state.frame.to_global(east_m, north_m), self.envelope.height_m)
        self.vehicle.send_setpoint(*Command(mavlink.MAV_CMD_DO_REPOSITION, (-1,), place).message())
        self._height_tries = 0  # to send the height again, which ends the glide slope to the point

    def launch(self) -> Procedure:
        state, parameters = self.vehicle.state, self.vehicle.profile.parameters
        yield from self._select("TAKEOFF")
        yield from self._arm()
        # TAKEOFF levels off at TKOFF_ALT. The rest is climbed in GUIDED, so no parameter changes.
        top_m = min(parameters["TKOFF_ALT"], self.envelope.height_m)
        yield from self._wait_until(
            lambda: state.ekf_ok and self._height_m() > 0.8 * top_m, "climb out", _CLIMB_OUT_LIMIT_S
        )
        if parameters["TKOFF_ALT"] <= self.envelope.height_m:
            yield from self._let_fence_come_on()
        yield from self._select("GUIDED")

    def engage(self) -> None:
        super().engage()
        self._has_engaged, self._last_height_m = True, self.envelope.height_m
        self._shaper, self._moving_until_s = BankShaper(), -math.inf
        self._own_places_m: deque[tuple[float, float]] = deque(maxlen=4)
        self._heading = HeadingChannel(self.vehicle, self.envelope)
        self._height_tries, self._height_sent_at_s = 0, -math.inf
        self._command_speed(self.envelope.speed_mps)

    def change_envelope(self, envelope: Envelope) -> None:
        if self._has_engaged:
            self._heading.envelope = envelope
            if envelope.height_m != self.envelope.height_m:
                self._last_height_m, self._height_tries = self.envelope.height_m, 0
        super().change_envelope(envelope)

    def entered_plainly(self, track: Sequence[Position]) -> bool | None:
        """Whether the target lies on the track.

        Given no place to fly to, a plane circles the point where GUIDED was selected.
        """
        if (target := self.vehicle.state.confirmed_target) is None:
            return None
        return any(
            math.dist(target[1:3], at[1:3]) <= SAME_PLACE_M + _NEAR_TRACK_S * at.speed_mps
            and abs(target.altitude_msl_m - at.altitude_msl_m) < _NEAR_TRACK_HEIGHT_M
            for at in track
        )

    def note_target(self, target: Target) -> None:
        """Takes the first target that is reported as the standing one, if there is none yet.

        In GUIDED a plane always has a target, so the first does not mean that someone sent it.
        """
        self._standing_target = self._standing_target or target
        if (
            self.is_moving_fallback
            and math.dist(target[1:3], self._own_places_m[-1]) <= SAME_PLACE_M
        ):
            self._moving_until_s = -math.inf

    def is_sent_elsewhere(self, target: Target | None) -> bool:
        standing = self._standing_target
        if not (target and standing and self._has_engaged and self.vehicle.state.position):
            return False
        heights_m = (self.envelope.height_m, self._last_height_m)
        if self._has_height(target, heights_m, self.vehicle.state.recent_homes_msl_m):
            ours_m = list(self._own_places_m)
            if self.outlives_us and self.beyond_fence_m:  # a fence that is off lets our probe in
                ours_m.append(self.beyond_fence_m)
            if any(math.dist(target[1:3], each) <= SAME_PLACE_M for each in ours_m):
                return False
            target = target._replace(altitude_msl_m=standing.altitude_msl_m)
        return super().is_sent_elsewhere(target)

    def overriding_sticks(self) -> tuple[str, ...]:
        mixes = self.vehicle.profile.parameters.get("STICK_MIXING") in _MIXING_STICKS
        return ("RCMAP_ROLL", "RCMAP_PITCH", "RCMAP_YAW") if mixes else ()

    def _send(self, setpoint: Setpoint, position: Position) -> Setpoint:
        limits, wanted_rps = self.envelope, setpoint.turn_rate_rps
        if limits.channel == "heading":
            self._heading.probe_fence(self.beyond_fence_m)
        if self._heading.awaits_first_answer:  # a bank would override headings for 3 s
            return Setpoint(position.turn_rate_rps, limits.speed_mps)
        if limits.channel == "heading" and setpoint.course_rad is not None:
            wanted_rps = self._heading.turn_toward_rps(setpoint.course_rad, position)
        self._shaper.roll_toward(wanted_rps, position, limits)
        bank_rad = self.command = self._shaper.bank_rad(position, limits, self.bank_answer)
        if limits.channel == "heading" and self._heading.is_fenced and self.beyond_fence_m:
            self._heading.send(bank_rad, position)
        else:
            self.vehicle.send_setpoint("SET_ATTITUDE_TARGET", bank_fields(bank_rad))
        self.refusal = self.refusal or self._heading.refusal
        self._hold_height()
        most_rps = limits.response.turn_at_rps(limits.max_bank_rad, position.speed_mps)
        turn_rps = clamp(self._shaper.turn_rate_rps, most_rps)
        speed_mps = self._hold_speed(setpoint.speed_mps)
        # With no airspeed sensor the speed follows the throttle, and ignores our speed trims.
        is_sensed = self.vehicle.profile.has_airspeed_sensor
        return Setpoint(turn_rps, speed_mps if is_sensed else limits.speed_mps)

    def _has_height(
        self, target: Target | None, heights_m: Sequence[float], homes_msl_m: Sequence[float]
    ) -> bool:
        """Whether the target is at one of these heights, above one of these altitudes of home."""
        return target is not None and any(
            abs(target.altitude_msl_m - home_m - height_m) < SAME_PLACE_M
            for height_m, home_m in product(heights_m, homes_msl_m)
        )

    def _hold_height(self) -> None:
        """Sends the height, and repeats it until the autopilot's target shows it.

        The message has no ACK. Unlike DO_REPOSITION, it starts no glide slope.
        """
        vehicle = self.vehicle
        state = vehicle.state
        if self._height_tries and self._has_height(
            state.target, [self.envelope.height_m], state.recent_homes_msl_m[-1:]
        ):
            self._height_tries = 1  # so that the tries start afresh if home moves
            return
        if vehicle.now_s < self._height_sent_at_s + _HEIGHT_RESEND_S:
            return
        if self._height_tries == _MAX_HEIGHT_TRIES:
            self.refusal = "the autopilot does not take the height"
        self._height_tries, self._height_sent_at_s = self._height_tries + 1, vehicle.now_s
        fields = {
            "coordinate_frame": mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
            "type_mask": _HEIGHT_ONLY_MASK,
            "alt": self.envelope.height_m,
        }
        vehicle.send_setpoint("SET_POSITION_TARGET_GLOBAL_INT", fields)

    def _hold_speed(self, speed_mps: float) -> float:
        if self._speed_command.reply in (Reply.REFUSED, Reply.UNANSWERED):
            self.refusal = str(self._speed_command)
        cruise_mps = self.envelope.speed_mps
        slowest_mps = max(cruise_mps * (1 - SPEED_TRIM), _STALL_MARGIN * self._least_speed_mps())
        speed_mps = max(speed_mps, min(slowest_mps, cruise_mps))
        speed_mps = min(speed_mps, self.vehicle.profile.parameters["AIRSPEED_MAX"])
        change_mps = abs(speed_mps - self._speed_command.parameters[1])
        worth_it = change_mps > _SPEED_STEP * cruise_mps or (change_mps and speed_mps == cruise_mps)
        if worth_it and self._speed_command.reply is not Reply.PENDING:
            self._command_speed(speed_mps)
        return speed_mps

    def _least_speed_mps(self) -> float:
        return self.vehicle.profile.parameters["AIRSPEED_MIN"]

    def _command_speed(self, speed_mps: float) -> None:
        self._speed_command = self.vehicle.command(
            mavlink.MAV_CMD_DO_CHANGE_SPEED, mavlink.SPEED_TYPE_AIRSPEED, speed_mps, -1
        )
