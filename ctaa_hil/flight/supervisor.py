"""The safety supervisor: a state machine with no I/O, moved only by the table of events."""

from ctaa_hil.run.events import Effect, Event, State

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
        Effect.TAKE_OVER: State.HOLDING,
        Effect.END: State.HOLDING,
        Effect.RETURN: State.RETURNING,
        Effect.END_HOME: State.RETURNING,
        Effect.RELEASE: State.RELEASED,
    },
    State.HOLDING: _HANDING_BACK,
    State.RETURNING: _HANDING_BACK,
    State.RELEASED: {Effect.RESET: State.STANDBY},
}


def next_state(state: State, event: Event) -> State:
    return _TRANSITIONS[state].get(event.effect, state)


class Supervisor:
    """Holds one aircraft's state, which nothing but an event can change."""

    def __init__(self) -> None:
        self._state = State.STANDBY

    @property
    def state(self) -> State:
        return self._state

    def apply(self, event: Event) -> None:
        self._state = next_state(self._state, event)


# After these events the aircraft can still be steered, and its pilot has not asked for it back. So
# we may first fly it to where its hold or its return stays inside the airspace. GPS_LOST is among
# them because the EKF keeps a position for some seconds without GPS.
_STILL_STEERABLE = {
    *(Event.FINISHED, Event.FINISHED_HOMEWARD, Event.STOP_REQUESTED, Event.MISSED_START),
    *(Event.BATTERY_SPENT, Event.CLOCK_SKEW, Event.STALE_FEED, Event.LAW_FAILED, Event.SETUP_NO_GO),
    *(Event.LOW_BATTERY, Event.RC_LOST, Event.FAILSAFE, Event.GPS_LOST),
    *(Event.LINK_LOST, Event.NO_POSITION, Event.LOOP_STALLED, Event.FENCE_AHEAD),
    *(Event.STARVED, Event.DOES_NOT_FIT, Event.PURSUER_FAILED, Event.GROUND_AHEAD),
    Event.NOT_FOLLOWING,  # only if the aircraft is too fast: see `FollowingMonitor`
}
# After these a sortie waits for GUIDED again. Any other cause of a hand-back ends it.
PAUSES = {
    *(Event.MODE_CHANGED, Event.SENT_ELSEWHERE, Event.SENT_OFF_HEADING, Event.SWITCHED_OFF),
    *(Event.FINISHED, Event.FINISHED_HOMEWARD),
}


def is_warning(event: Event) -> bool:
    """Whether the pilot is only told of the event, and we keep the aircraft."""
    return event.effect in (Effect.RECORD, Effect.WARN, Effect.MARK, Effect.PAUSE)


def forbids_steering(event: Event) -> bool:
    harmless = (Effect.RECORD, Effect.WARN, Effect.MARK, Effect.ENGAGE, Effect.RESET)
    return event.effect not in harmless


def allows_transit(event: Event) -> bool:
    return is_warning(event) or event in _STILL_STEERABLE
