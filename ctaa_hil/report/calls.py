"""Each call that a pilot may hear from us, and what to do about it."""

from typing import NamedTuple

from ctaa_hil.flight.supervisor import next_state
from ctaa_hil.run.announcements import (
    FALLBACK_MOVED,
    Alert,
    AnnouncedOutcome,
    AnnouncedRun,
    Announcement,
    NoGo,
    NotValid,
    Postponed,
    Refusal,
    Remark,
    RunName,
    Started,
    StateChange,
    StopReason,
    TakeOver,
)
from ctaa_hil.run.events import CRITICAL, Effect, Event, State

MORE = "..."


class Call(NamedTuple):
    text: str  # as the ground station shows it. MORE stands for the rest
    action: str
    causes: tuple[str, ...] = ()  # what may stand in place of MORE


def urgent_calls(hold_mode: str) -> list[Call]:
    """The calls at which the pilot must act, or must know who has the aircraft. The worst lead."""
    alike: dict[tuple[str, str], list[str]] = {}
    for event in sorted(Event, key=lambda each: (not _is_critical(each), not each.rule.pilot_does)):
        if event.pilot_does and event is not Event.TAKE_OFF:
            action = event.pilot_does.format(hold_mode=hold_mode)
            alike.setdefault((_opening(event), action), []).append(event.text)
    alike[TakeOver(MORE).text, Event.GPS_LOST.pilot_does].append("computer silent")  # the dead man
    calls = [
        Call(opening, action, tuple(causes))
        if causes[1:]
        else Call(opening.replace(MORE, causes[0]), action)
        for (opening, action), causes in alike.items()
    ]
    return [
        *calls,
        _call(Remark("taking it clear first"), "The computer steers on, to where there is room."),
    ]


def _is_critical(event: Event) -> bool:
    return event.effect is Effect.TAKE_OVER or event.rule.severity == CRITICAL


def _opening(event: Event) -> str:
    """The text that announces the event, with MORE in place of its own words."""
    if event.effect is Effect.TAKE_OVER:
        return TakeOver(MORE).text
    if event.is_warning:
        return Alert(MORE).text
    state = next_state(State.ENGAGED, event)
    return StateChange(state, event, {}).text.replace(event.text, MORE)


def routine_calls(first: AnnouncedRun) -> list[Call]:
    return [
        _call(NoGo(MORE), "Do not take off. The operator has the reason."),
        _call(Remark(f"ready, {MORE}"), "Take off, fly inside the fence, and select GUIDED."),
        _call(
            StopReason(MORE), "Nothing is offered. Do not select GUIDED. Land, or ask the operator."
        ),
        _call(Remark(f"calibrated: {MORE}"), "The calibration is over, and the next run follows."),
        _call(Refusal(MORE), "You still have it. Leave GUIDED, and try again."),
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


def _call(said: Announcement, action: str) -> Call:
    return Call(said.text, action)
