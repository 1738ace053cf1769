"""What the live map knows of one aircraft, from its telemetry and `fly`'s announcements."""

import math
from collections import deque
from typing import Any

from autopilot_bridge.codec import Packet
from autopilot_bridge.firmware import is_autopilot
from autopilot_bridge.geodesy import LocalFrame, compass_deg
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import READERS, Position, VehicleState
from ctaa_hil.run.announcements import (
    Alert,
    AnnouncedOutcome,
    Announcement,
    Countdown,
    NotValid,
    Postponed,
    Remark,
    Shadowing,
    Started,
    StateChange,
    parse_text,
)
from ctaa_hil.run.events import State

STALE_AFTER_S = 2.0
_TRAIL_S, _TRAIL_STEP_S = 60.0, 0.5
_WARNING_LIFE_S = 30.0
_COUNTDOWN_LIFE_S = 12.0  # a countdown is announced every 5 s, so this allows for losing one
_CLOCKS_AGREE_S = 3.0
_LINING_UP, _ON_RUN, _RUN_OVER = map(Remark, ("lining up", "flying the run", "run over"))


class WatchedAircraft:
    """One aircraft's state, trail, warnings and progress through its run, as heard so far.

    Times named `*_at_s` are on this computer's monotonic clock, and `*_boot_s` on the autopilot's.
    """

    def __init__(self, frame: LocalFrame) -> None:
        self.state = VehicleState(frame)
        self.outcome: AnnouncedOutcome | None = None  # of its last run
        self._not_valid: NotValid | None = None
        self._doing: Announcement | None = None  # what `fly` last said that it is doing
        self.position_at_s = -math.inf
        self.new_positions: deque[Position] = deque(maxlen=3000)
        self._component: int | None = None
        self._trail: deque[Position] = deque(maxlen=round(_TRAIL_S / _TRAIL_STEP_S))
        self._warned_at_s: dict[str, float] = {}
        self._start_boot_s: float | None = None
        self._has_finished = False
        self._counted_boot_s = 0.0  # when the start was last announced

    @property
    def run_s(self) -> float | None:
        """The time since its run's start, which is negative in the countdown."""
        start_s, now_s = self._start_boot_s, self.state.boot_s
        if start_s is None or now_s is None:
            return None
        is_called_off = min(now_s, start_s) > self._counted_boot_s + _COUNTDOWN_LIFE_S
        return None if is_called_off else round(now_s - start_s, 3)

    @property
    def is_on_run(self) -> bool:
        is_out = self._has_finished or self._is_out_of_our_hands
        return self.run_s is not None and self.run_s >= 0 and not is_out

    @property
    def _is_out_of_our_hands(self) -> bool:
        return isinstance(self._doing, StateChange) and self._doing.state is not State.ENGAGED

    @property
    def _doing_text(self) -> str:
        if self.is_on_run and not isinstance(self._doing, Shadowing):
            return _ON_RUN.words
        return self._doing.words if self._doing else ""

    @property
    def _outcome_text(self) -> str:
        if self.outcome and self._not_valid:
            return f"{self.outcome.words}, not valid"
        said = self.outcome or self._not_valid
        return said.words if said else ""

    def forget_start(self) -> None:
        self._start_boot_s = None

    def hear(self, packet: Packet, at_s: float) -> None:
        if packet.name == "HEARTBEAT":
            beat = packet.fields()
            if self._component is None and is_autopilot(beat.type, beat.autopilot):
                self._component = packet.component
        if packet.component != self._component or packet.name not in READERS:
            return
        before, reboots = self.state.position, self.state.reboots
        self.state.update(packet.name, packet.fields())
        if self.state.reboots > reboots:
            self._trail.clear()
            self.forget_start()
        if (position := self.state.position) and position is not before:
            self.position_at_s = at_s
            self.new_positions.append(position)
            if not self._trail or position.boot_s >= self._trail[-1].boot_s + _TRAIL_STEP_S:
                self._trail.append(position)

    def hear_text(self, text: str, severity: int, at_s: float) -> None:
        """Takes a status text from the autopilot or from `fly`."""
        said = parse_text(text)
        if said.is_warning if said else severity <= mavlink.MAV_SEVERITY_WARNING:
            warning = said.about if isinstance(said, Alert) else said.words if said else text
            others = [each for each in self._warned_at_s.items() if each[0] != warning]
            self._warned_at_s = dict([*others[-2:], (warning, at_s)])
        match said:
            case AnnouncedOutcome():
                self._finish()
                self.outcome, self._not_valid = said, None
            case NotValid():
                self._finish()
                self._not_valid = said
            case Started():
                self._start()
            case Countdown():
                self._count_down(said)
            case Postponed():
                self._doing = said
                self.forget_start()
            case StateChange() | Shadowing() | Remark():
                self._doing = said
                if self._is_out_of_our_hands and (self.run_s or 0) < 0:
                    self.forget_start()

    def _finish(self) -> None:
        if self.is_on_run:
            self._doing = _RUN_OVER
        self._has_finished = True

    def _count_down(self, countdown: Countdown) -> None:
        now_s = self.state.boot_s
        if now_s is None or countdown.in_s is None:
            return
        self._start_boot_s, self._counted_boot_s = now_s + countdown.in_s, now_s
        self._has_finished = False
        if self._doing in (None, _RUN_OVER, Postponed()):
            self._doing = _LINING_UP
        # The time of day is more exact, but a link may lack GPS time and a simulator has its own.
        boot_unix_s = (self.state.boot_unix_us or 0) / 1e6
        exact_s = countdown.start_unix_s(boot_unix_s + now_s) - boot_unix_s
        if abs(exact_s - self._start_boot_s) < _CLOCKS_AGREE_S:
            self._start_boot_s = exact_s

    def _start(self) -> None:
        if self.run_s is None or abs(self.run_s) > _CLOCKS_AGREE_S:  # the countdown was missed
            self._start_boot_s = self.state.boot_s
        self._counted_boot_s, self._has_finished = math.inf, False
        self.outcome = self._not_valid = None

    def as_data(self, now_s: float, min_battery_percent: float) -> dict[str, Any]:
        state, at = self.state, self.state.position
        is_low = state.battery_percent is not None and state.battery_percent < min_battery_percent
        conditions = {
            "autopilot failsafe": state.in_failsafe,
            "fence breached": state.fence_breached,
            "RC signal lost": state.rc_lost,
            "no GPS fix": bool(state.mode) and not state.has_fix,
            "battery low": is_low,
        }
        warnings = [text for text, holds in conditions.items() if holds]
        warnings += [
            text for text, at_s in self._warned_at_s.items() if now_s < at_s + _WARNING_LIFE_S
        ]
        return {
            "mode": state.mode,
            "armed": state.armed,
            "doing": self._doing_text,
            "outcome": self._outcome_text,
            "on_run": self.is_on_run,
            "battery_percent": state.battery_percent,
            "battery_volts": state.battery_volts or None,
            "warnings": list(dict.fromkeys(warnings)),
            "silent_s": int(now_s - self.position_at_s) if at else None,
            "stale": now_s > self.position_at_s + STALE_AFTER_S,
            "pose": at and _pose(at),
            "trail": [(round(each.east_m, 1), round(each.north_m, 1)) for each in self._trail],
        }


def _pose(at: Position) -> dict[str, float]:
    values = {key: getattr(at, key) for key in ("boot_s", "east_m", "north_m", "height_m")}
    values |= {"speed_mps": at.speed_mps, "course_deg": compass_deg(at.course_rad)}
    return {key: round(value, 2) for key, value in values.items()}
