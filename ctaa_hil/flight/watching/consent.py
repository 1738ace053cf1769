"""Whether the pilot has given us the aircraft. Ground stations and failsafes select GUIDED too."""

import math
from collections import deque

from autopilot_bridge.drivers.base import Driver
from autopilot_bridge.state import Position
from autopilot_bridge.vehicle import Vehicle

_SETTLE_S = 1.5  # some ground stations select GUIDED first, and name the place after
_TARGET_LIMIT_S = 6.0
_READY_LIMIT_S = 45.0
_RECOVERY_S = 2.0
_TRACK_POSITIONS = 40
_SWITCH_ON_US = 1700
_RC_STALE_S = 3.0
_SWITCH_OFF_S = 0.7  # the same switch may be changing the mode, which is a takeover


class Consent:
    """Judges each offer: the pilot's selecting GUIDED, or putting the engage switch on."""

    def __init__(self, vehicle: Vehicle, channel: int | None) -> None:
        self._vehicle, self._channel = vehicle, channel
        self._recent: deque[Position] = deque(maxlen=_TRACK_POSITIONS)
        self._track: list[Position] | None = None  # before GUIDED. None for an offer by switch
        self._offered_at_s: float | None = None
        self._overridden_at_s = self._switch_on_at_s = -math.inf
        self._was_switch_on: bool | None = None

    @property
    def is_switched_on(self) -> bool:
        """Whether the engage switch is on. True if the mission names no switch."""
        return self._channel is None or bool(self._switch_position())

    @property
    def is_offered(self) -> bool:
        return self._offered_at_s is not None

    @property
    def is_withdrawn(self) -> bool:
        if self.is_switched_on:
            return False
        return self._vehicle.now_s > self._switch_on_at_s + _SWITCH_OFF_S

    def update(self) -> bool:
        """Takes in the news. Returns whether the switch has just been put on, in GUIDED."""
        vehicle, state = self._vehicle, self._vehicle.state
        self._recent += vehicle.new_positions
        if state.in_failsafe or state.fence_breached or state.mode == "AVOID_ADSB":
            self._overridden_at_s = vehicle.now_s
        if (is_on := self._switch_position()) is None:
            return False
        was_on, self._was_switch_on = self._was_switch_on, is_on
        if is_on:
            self._switch_on_at_s = vehicle.now_s
        return is_on and was_on is False and state.mode == "GUIDED"

    def offer(self, by_switch: bool) -> None:
        """Opens an offer, which `settle_offer` will accept or refuse."""
        self._offered_at_s = self._vehicle.now_s
        self._track = None if by_switch else [*self._recent, *self._vehicle.new_positions]

    def settle_offer(self, driver: Driver) -> str | None:
        """Closes the open offer once it can be judged, and returns why it is refused.

        An empty text means that it is accepted, and None that no offer was closed.
        """
        if self._vehicle.state.mode != "GUIDED":
            self._offered_at_s = None
        if self._offered_at_s is None:
            return None
        refusal = self._judge(driver, self._offered_at_s)
        if refusal is not None:
            self._offered_at_s = None
        return refusal

    def _judge(self, driver: Driver, offered_at_s: float) -> str | None:
        waited_s = self._vehicle.now_s - offered_at_s
        if not self.is_switched_on:
            return f"RC channel {self._channel} is off"
        if self._track is not None:
            if self._overridden_at_s > offered_at_s - _RECOVERY_S:
                return "the autopilot chose GUIDED"
            is_plain = driver.entered_plainly(self._track)
            if is_plain is False:
                return "someone sent it to a place"
            if is_plain is None or waited_s < _SETTLE_S:
                return "its target is not reported" if waited_s > _TARGET_LIMIT_S else None
        if not driver.is_ready:
            return "it is not wing-borne" if waited_s > _READY_LIMIT_S else None
        return ""

    def _switch_position(self) -> bool | None:
        """Whether the engage switch is on. None if there is none, or its channel is not heard."""
        state = self._vehicle.state
        if self._channel is None or state.rc_lost:
            return None
        if (state.boot_s or 0.0) >= state.rc_boot_s + _RC_STALE_S:
            return None
        return _SWITCH_ON_US < state.rc_us[self._channel - 1] < 2200
