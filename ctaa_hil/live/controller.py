"""What the live map has heard from the `fly` that has one aircraft. Nothing is presumed."""

import math

from autopilot_bridge.state import VehicleState
from ctaa_hil.run.announcements import (
    Alert,
    AnnouncedOutcome,
    Announcement,
    Countdown,
    NoGo,
    NotValid,
    Postponed,
    Remark,
    Shadowing,
    Started,
    StateChange,
    StopReason,
    TakeOver,
)
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.pulse import Pulse

SILENT_AFTER_S = 2.3  # it beats once a second, so this allows for losing one
_COUNTDOWN_LIFE_S = 12.0  # a countdown is announced every 5 s, so this allows for losing one
_CLOCKS_AGREE_S = 3.0
_LINING_UP, _ON_RUN, _RUN_OVER = map(Remark, ("lining up", "flying the run", "run over"))
_HANDING_BACK = (State.HOLDING, State.RETURNING)
_STEERED_MODES = ("GUIDED", "TAKEOFF")
_UNFLOWN_MODES = ("GUIDED", "LOITER", "RTL", "QRTL")  # a call to take over stands in these
_CALL_LIFE_S = 60.0


class WatchedController:
    """`*_at_s` is a time on this computer's monotonic clock, and `*_boot_s` on the autopilot's."""

    def __init__(self, vehicle: VehicleState) -> None:
        self.state: State | None = None
        self.heard_at_s = -math.inf
        self.has_missed_the_start = False  # so the run's time is known only roughly
        self._vehicle = vehicle
        self._doing: Announcement | None = None  # what it last said that it is doing
        self._is_shadow = self._has_started = self._has_finished = False
        self._is_ours = False  # we have steered it, and it has not been seen to leave our hands
        self._call, self._called_at_s = "", -math.inf  # the last call to take over
        self._start_boot_s: float | None = None
        self._counted_boot_s = 0.0  # when the start was last announced

    @property
    def run_s(self) -> float | None:
        """The time since its run's start, which is negative in the countdown."""
        start_s, now_s = self._start_boot_s, self._vehicle.boot_s
        if start_s is None or now_s is None:
            return None
        last_s = min(self._counted_boot_s + _COUNTDOWN_LIFE_S, start_s + _CLOCKS_AGREE_S)
        return round(now_s - start_s, 3) if self._has_started or now_s <= last_s else None

    @property
    def has_started(self) -> bool:
        """Whether it has said that the run began. The end of a countdown does not show that."""
        return self._has_started and self.run_s is not None

    @property
    def is_on_run(self) -> bool:
        is_ours = self._is_shadow or self.state in (None, State.ENGAGED)
        return self.has_started and is_ours and not self._has_finished

    def alarm(self, now_s: float) -> str:
        """Why the pilot must take over now. Empty if there is no reason."""
        if not self._vehicle.armed:
            return ""
        if self.state is State.RELEASED and self._is_ours and self._vehicle.mode == "GUIDED":
            return "it was left in GUIDED"
        return self._call if now_s < self._called_at_s + _CALL_LIFE_S else ""

    def is_silent(self, now_s: float) -> bool:
        """Whether it has been heard, and now is not."""
        return -math.inf < self.heard_at_s < now_s - SILENT_AFTER_S

    def has_ended(self, now_s: float) -> bool:
        """Whether it handed the aircraft back before it fell silent."""
        is_handed_back = self.state in _HANDING_BACK and self._vehicle.mode != "GUIDED"
        return self.is_silent(now_s) and (self.state is State.RELEASED or is_handed_back)

    def holder_text(self, now_s: float) -> str:
        """Who has the aircraft."""
        mode, is_off = self._vehicle.mode, self.state in (State.STANDBY, State.RELEASED)
        if not mode:
            return ""
        if self.heard_at_s == -math.inf:
            return "No controller has been heard"
        if not self._vehicle.armed:
            return "Disarmed"
        if mode not in _STEERED_MODES or (is_off and mode != "GUIDED"):
            return "The pilot or the autopilot has it"
        if self.is_silent(now_s):
            return f"In {mode}, and its controller is not heard"
        if self.state is None:
            return "Not known who has it"
        if self.state in _HANDING_BACK:
            return "ctaa-hil is handing it back"
        return "ctaa-hil has it" if self.state is State.ENGAGED else "ctaa-hil is not steering it"

    def doing_text(self, now_s: float) -> str:
        if self.is_silent(now_s) and not self.has_ended(now_s):
            return ""
        if self.is_on_run and not self._is_shadow:
            return _ON_RUN.words
        return self._doing.words if self._doing else ""

    def forget_start(self) -> None:
        self._start_boot_s, self._has_started = None, False

    def note_mode(self) -> None:
        """Call this at each of the autopilot's heartbeats."""
        if self._vehicle.mode != "GUIDED" and self.state is not State.ENGAGED:
            self._is_ours = False
        if self._vehicle.mode not in _UNFLOWN_MODES:
            self._call = ""

    def hear_pulse(self, pulse: Pulse) -> None:
        """Makes up for any text that was lost, or was said before we began to listen."""
        if pulse.state is not self.state and isinstance(self._doing, StateChange):
            self._doing = None
        self._is_shadow = pulse.is_shadow
        self._change_state(pulse.state)
        if pulse.run_s is None:
            self._finish()
        elif self._has_finished or not self.has_started:
            self._start(pulse.run_s)

    def hear(self, said: Announcement, at_s: float) -> None:
        match said:
            case AnnouncedOutcome() | NotValid():
                self._finish()
            case Started():
                self._start(0)
            case Countdown():
                self._count_down(said)
            case Postponed():
                self._doing = said
                self.forget_start()
            case StateChange():
                self._doing = said
                self._change_state(said.state)
                if said.event in (Event.HANDED_BACK, Event.MODE_CHANGED, Event.HAND_BACK_FAILED):
                    self._is_ours = said.event is Event.HAND_BACK_FAILED
            case TakeOver():
                self._call, self._called_at_s = said.subject, at_s
            case NoGo() | StopReason():
                self._doing = said
                self._change_state(State.RELEASED)
            case Shadowing():
                self._doing, self._is_shadow = said, True
            case Remark() if not isinstance(said, Alert):
                self._doing = said

    def _change_state(self, state: State) -> None:
        if state in (State.ENGAGED, State.STANDBY):
            self._is_ours = state is State.ENGAGED
        self.state = state
        if state is not State.ENGAGED and not (self._has_started or self._is_shadow):
            self.forget_start()

    def _finish(self) -> None:
        if self.is_on_run:
            self._doing = _RUN_OVER
        self._has_finished = True

    def _count_down(self, countdown: Countdown) -> None:
        now_s = self._vehicle.boot_s
        if now_s is None:
            return
        self._start_boot_s, self._counted_boot_s = now_s + countdown.in_s, now_s
        self._has_started = False
        if self._doing in (None, _RUN_OVER, Postponed()):
            self._doing = _LINING_UP
        # The time of day is more exact, but a link may lack GPS time and a simulator has its own.
        boot_unix_s = (self._vehicle.boot_unix_us or 0) / 1e6
        exact_s = countdown.start_unix_s(boot_unix_s + now_s) - boot_unix_s
        if abs(exact_s - self._start_boot_s) < _CLOCKS_AGREE_S:
            self._start_boot_s = exact_s

    def _start(self, ago_s: float) -> None:
        if (now_s := self._vehicle.boot_s) is None:
            return
        is_as_counted = self.run_s is not None and abs(self.run_s - ago_s) <= _CLOCKS_AGREE_S
        if not is_as_counted:
            self._start_boot_s = now_s - ago_s
        self.has_missed_the_start = ago_s > 0 and not is_as_counted
        self._has_started, self._has_finished = True, False
