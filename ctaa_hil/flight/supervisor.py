"""The safety supervisor: one table of events and effects, and a state machine with no I/O."""

from enum import Enum, auto


class State(Enum):
    STANDBY = auto()  # the pilot has the aircraft, and may give it to us
    ENGAGED = auto()
    HOLDING = auto()  # handing it back, to the autopilot's hold mode
    RETURNING = auto()  # handing it back, to RTL
    RELEASED = auto()  # for good


class Effect(Enum):
    WARN = auto()
    ENGAGE = auto()
    PAUSE = auto()  # no setpoint while it lasts
    QUIET = auto()
    HOLD = auto()
    RETURN = auto()
    END = auto()  # as HOLD, but it also ends a standby
    END_HOME = auto()
    RELEASE = auto()


class Event(Enum):
    """Each row is an effect, and a text short enough for a ground station's status line."""

    GUIDED_SELECTED = Effect.ENGAGE, "GUIDED selected in the air"
    MODE_CHANGED = Effect.QUIET, "mode changed from outside"
    SENT_ELSEWHERE = Effect.QUIET, "someone sent it to a place"
    SENT_OFF_HEADING = Effect.HOLD, "sent to a place, send it again"  # our heading would win
    SWITCHED_OFF = Effect.HOLD, "engage switch is off"
    STICK_INPUT = Effect.WARN, "the sticks override us"
    SPEED_NOT_HELD = Effect.WARN, "speed is not held"
    LOW_RATE = Effect.WARN, "positions come too slowly"
    STALE_TELEMETRY = Effect.PAUSE, "telemetry is stale"
    LINK_LOST = Effect.HOLD, "link lost"
    NO_POSITION = Effect.HOLD, "no position reports"
    SLOW_LINK = Effect.HOLD, "link delay too long"
    LOOP_STALLED = Effect.HOLD, "this process stalled"
    GPS_LOST = Effect.HOLD, "GPS fix lost"
    EKF_UNHEALTHY = Effect.HOLD, "EKF unhealthy"
    STALE_FEED = Effect.HOLD, "threat feed is stale"
    LAW_FAILED = Effect.HOLD, "guidance law failed"
    COMMAND_FAILED = Effect.HOLD, "command failed"
    NOT_FOLLOWING = Effect.HOLD, "not following"
    SETUP_NO_GO = Effect.HOLD, "no-go"
    RC_LOST = Effect.RETURN, "RC signal lost"
    FENCE_BREACHED = Effect.RETURN, "onboard fence breached"
    LOW_BATTERY = Effect.RETURN, "battery low"
    FAILSAFE = Effect.RETURN, "autopilot failsafe"
    FENCE_AHEAD = Effect.RETURN, "about to cross the fence"
    HEIGHT_LIMIT = Effect.RETURN, "about to cross a height limit"
    TOO_CLOSE = Effect.RETURN, "teammate too close"  # a hold would stay where the trouble is
    MISSED_START = Effect.END, "could not line up in time"
    REBOOTED = Effect.END, "autopilot rebooted"
    CLOCK_SKEW = Effect.END, "team clocks over 0.5 s apart"
    STOP_REQUESTED = Effect.END, "stopped by the operator"
    INTERNAL_ERROR = Effect.END, "internal error"
    FINISHED = Effect.END, "finished"
    FINISHED_HOMEWARD = Effect.END_HOME, "finished, going home"
    BATTERY_SPENT = Effect.END_HOME, "no battery for another run"
    HANDED_BACK = Effect.RELEASE, "handed back"
    HAND_BACK_FAILED = Effect.RELEASE, "LEFT IN GUIDED, take over"
    DISARMED = Effect.RELEASE, "disarmed, or rebooted"
    SYSID_CLASH = Effect.RELEASE, "two autopilots share a sysid"
    LINK_GONE = Effect.RELEASE, "link did not come back"

    def __init__(self, effect: Effect, text: str) -> None:
        self.effect, self.text = effect, text


_HANDING_BACK = {Effect.QUIET: State.RELEASED, Effect.RELEASE: State.RELEASED}
_TRANSITIONS: dict[State, dict[Effect, State]] = {
    State.STANDBY: {
        Effect.ENGAGE: State.ENGAGED,
        Effect.END: State.RELEASED,
        Effect.END_HOME: State.RELEASED,
        Effect.RELEASE: State.RELEASED,
    },
    State.ENGAGED: {
        Effect.QUIET: State.STANDBY,
        Effect.HOLD: State.HOLDING,
        Effect.END: State.HOLDING,
        Effect.RETURN: State.RETURNING,
        Effect.END_HOME: State.RETURNING,
        Effect.RELEASE: State.RELEASED,
    },
    State.HOLDING: _HANDING_BACK,
    State.RETURNING: _HANDING_BACK,
    State.RELEASED: {},
}


def next_state(state: State, event: Event) -> State:
    return _TRANSITIONS[state].get(event.effect, state)


# After these it can still be steered, and its pilot has not asked for it. So it may first be taken
# to where its hold or its return stays inside. The EKF outlasts a lost GPS by some seconds.
_STILL_STEERABLE = {
    *(Event.FINISHED, Event.FINISHED_HOMEWARD, Event.STOP_REQUESTED, Event.MISSED_START),
    *(Event.BATTERY_SPENT, Event.CLOCK_SKEW, Event.STALE_FEED, Event.LAW_FAILED, Event.SETUP_NO_GO),
    *(Event.LOW_BATTERY, Event.RC_LOST, Event.FAILSAFE, Event.GPS_LOST),
    *(Event.LINK_LOST, Event.NO_POSITION, Event.LOOP_STALLED, Event.FENCE_AHEAD),
    Event.NOT_FOLLOWING,  # only if it is too fast, which `FollowingMonitor` tells
}
# After these a sortie waits for GUIDED again. Any other cause of a hand-back ends it.
PAUSES = {
    *(Event.MODE_CHANGED, Event.SENT_ELSEWHERE, Event.SENT_OFF_HEADING, Event.SWITCHED_OFF),
    *(Event.FINISHED, Event.FINISHED_HOMEWARD),
}


def forbids_steering(event: Event) -> bool:
    return event.effect not in (Effect.WARN, Effect.ENGAGE)


def allows_transit(event: Event) -> bool:
    return event.effect in (Effect.WARN, Effect.PAUSE) or event in _STILL_STEERABLE
