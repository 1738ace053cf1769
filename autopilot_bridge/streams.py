"""Telemetry rates: asked for, measured, and asked for again when a ground station resets them."""

from collections import Counter

from autopilot_bridge.commands import Command, CommandQueue, Reply
from autopilot_bridge.firmware import FIRMWARES
from autopilot_bridge.messages import layout_by_name, mavlink

POSITION_RATE_HZ = 10.0
_RATES_HZ = {
    "GLOBAL_POSITION_INT": POSITION_RATE_HZ,
    "HEARTBEAT": 4.0,  # so that one lost packet does not hide a change of mode for a second
    "SYSTEM_TIME": 1.0,
    "SYS_STATUS": 2.0,
    "GPS_RAW_INT": 2.0,
    "GPS2_RAW": 2.0,  # sent only if there is a second receiver
    "EKF_STATUS_REPORT": 2.0,
    "RC_CHANNELS": 3.0,
    "HOME_POSITION": 0.2,
    "ATTITUDE": 4.0,  # for a copter's lean into the wind, and the report's plot of roll
}
# These messages are rare, not sent in every mode, or not essential, so their rates are not checked.
# They are asked for again whenever any other message is.
_UNCOUNTED = ("HOME_POSITION", "POSITION_TARGET_GLOBAL_INT", "ATTITUDE", "GPS2_RAW")
_WINDOW_S = 4.0
_STARVED_WINDOW_S = 1.0
_ENOUGH = 0.55  # of the rate asked for; packet loss alone should not set off new requests


class Streams:
    """Keeps one vehicle's telemetry coming at the rates that we need."""

    def __init__(self, commands: CommandQueue) -> None:
        self.position_rate_hz: float | None = None  # over the last whole window
        self.is_short = False  # positions came too slowly although we had asked
        self.unanswered: Command | None = None
        self._commands = commands
        self._requests: list[Command] = []
        self._counts: Counter[str] = Counter()
        self._window_from_s: float | None = None

    def count(self, name: str) -> None:
        self._counts[name] += 1

    def restart(self) -> None:
        """Makes the next `maintain` ask for every rate, in case the autopilot forgot them."""
        self._window_from_s = None

    def maintain(self, now_s: float, firmware: str, position_age_s: float) -> None:
        window_s = _STARVED_WINDOW_S if position_age_s > _STARVED_WINDOW_S else _WINDOW_S
        if self._window_from_s is None:
            self._ask(_wanted_hz(firmware))
        elif self._commands.is_waiting(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL):
            lost = (request for request in self._requests if request.reply is Reply.UNANSWERED)
            self.unanswered = next(lost, None)
        elif (span_s := now_s - self._window_from_s) >= window_s:
            wanted_hz = _wanted_hz(firmware)
            short = {
                name: rate_hz
                for name, rate_hz in wanted_hz.items()
                if self._counts[name] < _ENOUGH * rate_hz * span_s and name not in _UNCOUNTED
            }
            self.position_rate_hz = self._counts["GLOBAL_POSITION_INT"] / span_s
            if window_s == _STARVED_WINDOW_S:
                short["GLOBAL_POSITION_INT"] = POSITION_RATE_HZ
            self.is_short = "GLOBAL_POSITION_INT" in short
            if short:
                short |= {name: hz for name, hz in wanted_hz.items() if name in _UNCOUNTED}
            self._ask(short)
        else:
            return
        self._window_from_s = now_s
        self._counts.clear()

    def _ask(self, rates_hz: dict[str, float]) -> None:
        for request in self._requests:
            self._commands.cancel(request)
        self._requests = [
            self._commands.submit(
                Command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, (layout_by_name(name).id, 1e6 / hz))
            )
            for name, hz in rates_hz.items()
        ]


def _wanted_hz(firmware: str) -> dict[str, float]:
    return _RATES_HZ | FIRMWARES[firmware].extra_rates_hz if firmware in FIRMWARES else _RATES_HZ
