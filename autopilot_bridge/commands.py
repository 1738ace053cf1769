"""Sends commands until they are acknowledged. No other module retries a command."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from autopilot_bridge.messages import mavlink

_RETRY_AFTER_S = 1.0
_MAX_TRIES = 10  # at 20% loss each way, one command in 27,000 fails all ten tries


class Reply(Enum):
    """What has become of a command. Each value completes a sentence for the operator."""

    PENDING = "is still waiting"
    ACCEPTED = "was accepted"
    REFUSED = "was refused"
    UNANSWERED = "got no answer (a one-way link, or a signing key that is missing or wrong)"
    CANCELLED = "was cancelled"


@dataclass
class Command:
    id: int
    parameters: tuple[float, ...] = ()
    place: tuple[float, float, float] | None = None  # latitude, longitude, height above home
    reply: Reply = Reply.PENDING
    result: int | None = None  # the autopilot's MAV_RESULT
    tries: int = 0
    sent_at_s: float = -float("inf")

    def message(self, sysid: int = 0, component: int = 0) -> tuple[str, dict[str, Any]]:
        """Returns the name and fields to send: COMMAND_INT with a place, else COMMAND_LONG."""
        fields: dict[str, Any] = {
            "target_system": sysid,
            "target_component": component,
            "command": self.id,
        }
        fields |= {f"param{n}": value for n, value in enumerate(self.parameters, start=1)}
        if self.place is None:
            return "COMMAND_LONG", fields | {"confirmation": self.tries}
        frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
        lat_deg, lon_deg, height_m = self.place
        place = {"x": round(lat_deg * 1e7), "y": round(lon_deg * 1e7), "z": height_m}
        return "COMMAND_INT", fields | {"frame": frame} | place

    def __str__(self) -> str:
        name = mavlink.enums["MAV_CMD"][self.id].name.removeprefix("MAV_CMD_")
        return f"{name} {self.reply.value}"


class CommandQueue:
    """Sends each command again and again until it is answered or runs out of tries.

    An ACK names only the command's id, so commands that share an id go out one at a time.
    """

    def __init__(self, transmit: Callable[[Command], None]) -> None:
        self._transmit = transmit
        self._pending: list[Command] = []

    def submit(self, command: Command) -> Command:
        self._pending.append(command)
        return command

    def is_waiting(self, command_id: int) -> bool:
        return any(command.id == command_id for command in self._pending)

    def acknowledge(self, command_id: int, result: int) -> None:
        command = next((c for c in self._pending if c.id == command_id and c.tries), None)
        if command and result != mavlink.MAV_RESULT_IN_PROGRESS:
            command.result = result
            accepted = result == mavlink.MAV_RESULT_ACCEPTED
            self._finish(command, Reply.ACCEPTED if accepted else Reply.REFUSED)

    def cancel(self, command: Command) -> None:
        if command.reply is Reply.PENDING:
            self._finish(command, Reply.CANCELLED)

    def cancel_flight_commands(self) -> None:
        """Stops every retry that could move the aircraft or change its mode."""
        harmless = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE)
        for command in [c for c in self._pending if c.id not in harmless]:
            self.cancel(command)

    def send_due(self, now_s: float) -> None:
        busy = set()
        for command in list(self._pending):
            if command.id not in busy and now_s - command.sent_at_s >= _RETRY_AFTER_S:
                if command.tries == _MAX_TRIES:
                    self._finish(command, Reply.UNANSWERED)
                    continue
                self._transmit(command)
                command.tries, command.sent_at_s = command.tries + 1, now_s
            busy.add(command.id)

    def _finish(self, command: Command, reply: Reply) -> None:
        command.reply = reply
        self._pending = [other for other in self._pending if other is not command]
