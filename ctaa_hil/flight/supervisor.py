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


def forbids_steering(event: Event) -> bool:
    harmless = (Effect.RECORD, Effect.WARN, Effect.MARK, Effect.ENGAGE, Effect.RESET)
    return event.effect not in harmless
