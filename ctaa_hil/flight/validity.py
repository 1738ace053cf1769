"""What makes a run unfit to compare with others, although it was safe to fly on."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from ctaa_hil.flight.supervisor import Event

_SPEED_WINDOW_S = 8.0
_SPEED_SHARE = 0.1
_STICK_SLACK_US = 30.0  # beyond the dead zone: a trim tab's worth


class ValidityMonitor:
    def __init__(self) -> None:
        self.marks: dict[Event, str] = {}
        self._speeds_mps: deque[tuple[float, float]] = deque()

    def update(self, driver: Driver, position: Position) -> list[Event]:
        """Call it at each position that the law steers from. It returns the new marks."""
        found = {
            Event.SPEED_NOT_HELD: self._wrong_speed(driver, position),
            Event.STICK_INPUT: _moved_stick(driver),
        }
        new = {event: text for event, text in found.items() if text and event not in self.marks}
        self.marks |= new
        return list(new)

    def _wrong_speed(self, driver: Driver, position: Position) -> str:
        speeds, wanted_mps = self._speeds_mps, driver.envelope.speed_mps
        speeds.append((position.boot_s, driver.flown_speed_mps(position)))
        if position.boot_s - speeds[0][0] < _SPEED_WINDOW_S:
            return ""
        speeds.popleft()
        mean_mps = sum(speed_mps for _, speed_mps in speeds) / len(speeds)
        is_off = abs(mean_mps - wanted_mps) > _SPEED_SHARE * wanted_mps
        return f"{mean_mps:.1f} m/s for {wanted_mps:g}" if is_off else ""


def _moved_stick(driver: Driver) -> str:
    state, parameters = driver.vehicle.state, driver.vehicle.profile.parameters
    for name in driver.overriding_sticks() if state.rc_seen and not state.rc_lost else ():
        n = int(parameters.get(name) or 0)
        trim_us, dead_us = parameters.get(f"RC{n}_TRIM"), parameters.get(f"RC{n}_DZ") or 0.0
        is_read = trim_us and 0 < n <= len(state.rc_us) and state.rc_us[n - 1]
        if is_read and abs(state.rc_us[n - 1] - (trim_us or 0.0)) > dead_us + _STICK_SLACK_US:
            return name.removeprefix("RCMAP_").lower()
    return ""


def flaws(vehicle: dict[str, Any], marks: dict[Event, str]) -> Iterator[str]:
    """`vehicle` is one aircraft's part of the result."""
    name = vehicle["name"]
    for event, detail in marks.items():
        yield f"{name}: {event.text}: {detail}"
    if vehicle["outcome"] == "aborted":
        yield f"{name}: aborted: {vehicle['reason']}"
    elif vehicle["interrupted_s"]:
        yield f"{name}: interrupted for {vehicle['interrupted_s']:.1f} s"
