"""Watches for marks: faults that make a run not valid, although it is safe to fly on."""

from collections import deque

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from ctaa_hil.run.events import Event

_SPEED_WINDOW_S = 8.0
_SPEED_SHARE = 0.1
_STICK_SLACK_US = 30.0  # beyond the dead zone: a trim tab's worth


class ValidityMonitor:
    """Reports each mark once in a run."""

    def __init__(self) -> None:
        self._found: set[Event] = set()
        self._speeds_mps: deque[tuple[float, float]] = deque()  # each with its time
        self._has_whole_window = False

    def update(self, driver: Driver, position: Position) -> dict[Event, str]:
        """Call it at each position that the law steers from. Returns the new marks and details."""
        self._speeds_mps.append((position.boot_s, driver.flown_speed_mps(position)))
        self._has_whole_window = position.boot_s - self._speeds_mps[0][0] >= _SPEED_WINDOW_S
        if self._has_whole_window:
            self._speeds_mps.popleft()
        present = {
            Event.SPEED_NOT_HELD: self._wrong_speed(driver.envelope.speed_mps),
            Event.STICK_INPUT: _moved_stick(driver),
        }
        new = {event: text for event, text in present.items() if text and event not in self._found}
        self._found |= new.keys()
        return new

    def _wrong_speed(self, wanted_mps: float) -> str:
        if not self._has_whole_window:
            return ""
        mean_mps = sum(speed_mps for _, speed_mps in self._speeds_mps) / len(self._speeds_mps)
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
