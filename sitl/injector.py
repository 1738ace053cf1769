"""Speaks to one simulated vehicle as a ground station would, and sees that it is obeyed."""

from dataclasses import dataclass

from autopilot_bridge.codec import Encoder, Parser
from autopilot_bridge.commands import Command
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.messages import mavlink, text_of
from sitl.faults import Message, parameter_message

SENDER = (254, mavlink.MAV_COMP_ID_MISSIONPLANNER)  # system 255 is left to the user's own station
_RETRY_S, _MAX_TRIES = 1.0, 5


@dataclass
class _Order:
    """Messages that are sent again and again until the vehicle answers."""

    purpose: str
    messages: list[Message]
    answers: set[str | int]  # a parameter's name, or a command's id
    tries: int = 0
    due_at_s: float = 0.0


class Injector:
    """Sends one simulated vehicle the parameters and commands that cause faults and wind."""

    def __init__(self, sysid: int) -> None:
        self.names_heard: set[str] = set()  # parameter names, gathered while `is_listening`
        self.is_listening = False
        self._sysid, self._encoder = sysid, Encoder(*SENDER)
        self._waiting: list[_Order] = []
        self._output = b""

    def send(self, message: Message) -> None:
        self._output += self._encoder.encode(*message)

    def set_parameter(self, spellings: dict[str, float], purpose: str) -> None:
        """Sets one parameter under each of its names. An answer for any name is enough."""
        messages = [parameter_message(self._sysid, *pair) for pair in spellings.items()]
        self._waiting = [each for each in self._waiting if each.answers != set(spellings)]
        self._waiting.append(_Order(purpose, messages, set(spellings)))

    def command(self, command: Command, purpose: str) -> None:
        self._waiting.append(_Order(purpose, [command.message(self._sysid, 1)], {command.id}))

    def take(self, now_s: float) -> bytes:
        for order in self._waiting:
            if now_s >= order.due_at_s:
                if order.tries == _MAX_TRIES:
                    raise self._failure(order, "does not answer")
                order.tries, order.due_at_s = order.tries + 1, now_s + _RETRY_S
                for message in order.messages:
                    self.send(message)
        output, self._output = self._output, b""
        return output

    def hear(self, frames: list[bytes]) -> None:
        for packet in Parser().feed(b"".join(frames)) if self._waiting or self.is_listening else ():
            if packet.name == "PARAM_VALUE":
                self.names_heard.add(name := text_of(packet.fields().param_id))
                self._take_answer(name, is_refusal=False)
            elif (
                packet.name == "COMMAND_ACK" and (ack := packet.fields()).target_system == SENDER[0]
            ):
                self._take_answer(ack.command, ack.result != mavlink.MAV_RESULT_ACCEPTED)

    def _take_answer(self, answer: str | int, is_refusal: bool) -> None:
        if order := next((each for each in self._waiting if answer in each.answers), None):
            self._waiting.remove(order)
            if is_refusal:
                raise self._failure(order, "refuses it")

    def _failure(self, order: _Order, how: str) -> CannotFly:
        return CannotFly(
            f"{order.purpose} could not be injected: simulated sysid {self._sysid} {how}."
        )
