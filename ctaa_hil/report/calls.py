"""Each call that a pilot may hear from us, and what to do about it."""

from typing import NamedTuple

from ctaa_hil.run.announcements import (
    FALLBACK_MOVED,
    Alert,
    AnnouncedOutcome,
    AnnouncedRun,
    Announcement,
    NoGo,
    NotValid,
    Postponed,
    Remark,
    RunName,
    Started,
    StateChange,
    TakeOver,
)
from ctaa_hil.run.events import Effect, Event, State

MORE = "..."


class Call(NamedTuple):
    text: str  # as the ground station shows it. MORE stands for the rest
    action: str
    causes: tuple[str, ...] = ()  # what may stand in place of MORE


def urgent_calls(hold_mode: str) -> list[Call]:
    """The calls at which the pilot must act, or must know who has the aircraft."""
    take_over = (*_causes(Effect.TAKE_OVER), "it may leave the airspace", "computer silent")
    return [
        Call(TakeOver(MORE).text, "Fly it by hand, now. Do not trust its hold.", take_over),
        _call(
            StateChange(State.RELEASED, Event.HAND_BACK_FAILED.described(MORE)),
            "Nothing is steering it. Change the mode, now.",
        ),
        _call(
            StateChange(State.ENGAGED, MORE),
            "The computer is steering. Keep a hand on the mode switch.",
        ),
        _call(
            StateChange(State.STANDBY, MORE),
            "The computer has stopped steering. You have the aircraft.",
            Effect.QUIET,
        ),
        _call(
            StateChange(State.HOLDING, MORE),
            f"It is going to {hold_mode}, or to RTL if only that has room. Watch it.",
            *(Effect.HOLD, Effect.END),
        ),
        _call(
            StateChange(State.RETURNING, MORE),
            "It is going to RTL. Watch it, and take over if it does not.",
            *(Effect.RETURN, Effect.END_HOME),
        ),
        _call(Remark("taking it clear first"), "The computer steers on, to where there is room."),
        _call(
            StateChange(State.RELEASED, MORE),
            "The computer is done with it. Take over, and land when you are ready.",
            Effect.RELEASE,
        ),
        _call(
            Alert("no room for RTL, fly it home"),
            f"Nothing is steering it, and it stays in {hold_mode}. Take over, and fly it home.",
        ),
        _call(
            Alert(MORE),
            "The computer steers on. Look at the aircraft, and take over if in doubt.",
            *(Effect.WARN, Effect.MARK, Effect.PAUSE),
        ),
    ]


def routine_calls(first: AnnouncedRun) -> list[Call]:
    return [
        _call(NoGo(MORE), "Do not take off. The operator has the reason."),
        _call(Remark(f"ready, {MORE}"), "Take off, fly inside the fence, and select GUIDED."),
        _call(Remark(f"not engaging: {MORE}"), "You still have it. Leave GUIDED, and try again."),
        _call(Remark("taking off"), "Only with --takeoff: the computer arms it. Stand clear."),
        _call(Remark("lining up"), "That take-off is over."),
        _call(first, "It is lining up for this run."),
        _call(RunName(first.number, MORE), "The name that the test card gives it, if any."),
        _call(Remark(f"start in {MORE}"), "The countdown. It rolls out toward the start."),
        _call(Postponed(), "The start would have been bad. It flies another lap."),
        _call(Started(), "The law is steering. Expect hard turns."),
        _call(AnnouncedOutcome(first.number, MORE), "The outcome. Pursuers are only software."),
        _call(
            Remark(f"takes the role and goal of {MORE}"), "It now flies to that teammate's goal."
        ),
        _call(FALLBACK_MOVED, 'If you have just sent a "fly to here", send it again.'),
        _call(NotValid(first.number), "The run does not count. A sortie flies it again."),
        _call(Remark(f"sortie over: {MORE}"), "Do not select GUIDED again. Land."),
    ]


def _call(said: Announcement, action: str, *effects: Effect) -> Call:
    return Call(said.text, action, _causes(*effects))


def _causes(*effects: Effect) -> tuple[str, ...]:
    return tuple(event.text for event in Event if event.effect in effects)
