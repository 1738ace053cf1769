"""The status texts: what is sent, and that it is read back as what was meant."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctaa_hil.run.announcements import (
    Alert,
    AnnouncedOutcome,
    AnnouncedRun,
    Countdown,
    NoGo,
    NotValid,
    Postponed,
    Remark,
    Shadowing,
    Started,
    StateChange,
    TakeOver,
    event_in,
    parse_text,
)
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.migration import current_status_text

# Ground stations' logs hold these, so they must never change.
TEXTS = {
    "CTAA run 2 of 6: csbez": AnnouncedRun(2, 6, "csbez"),
    "CTAA run 2 of 6: user:mine, changed": AnnouncedRun(2, 6, "user:mine", is_changed=True),
    "CTAA start in 10 s, at 14:30:05.100 UTC": Countdown(10, 52_205.1),
    "CTAA going round again": Postponed(),
    "CTAA mission started": Started(),
    "CTAA shadowing, commands nothing": Shadowing(),
    "CTAA run 2: goal": AnnouncedOutcome(2, "goal"),
    "CTAA run 2: captured by stand by me": AnnouncedOutcome(2, "captured", "stand by me"),
    "CTAA run 2: not valid": NotValid(2),
    "CTAA holding: finished: goal": StateChange(State.HOLDING, Event.FINISHED, {"detail": "goal"}),
    "CTAA quiet: mode changed from outside": StateChange(State.STANDBY, Event.MODE_CHANGED, {}),
    "CTAA warning: speed is not held: 22.0 m/s for 18": Alert("speed is not held: 22.0 m/s for 18"),
    "CTAA no-go: bank": NoGo("bank"),
    "CTAA taking off": Remark("taking off"),
}


@pytest.mark.parametrize("text", TEXTS)
def test_each_text_is_sent_and_read_back(text):
    assert TEXTS[text].text == text and parse_text(text) == TEXTS[text]


def test_the_autopilots_own_texts_are_not_ours():
    assert parse_text("mission started") is None


def test_a_long_name_of_a_law_does_not_push_the_rest_off_the_end():
    text = AnnouncedRun(999, 1000, "user:" + "x" * 70, is_changed=True).text
    assert len(text) == 50 and parse_text(text).is_changed


@pytest.mark.parametrize("event", Event)
def test_an_event_is_known_by_its_text(event):
    for figures in ({"detail": "a: b"}, {}):
        assert event_in(event.described(figures)) == (event, figures)


def test_the_first_releases_countdown_is_still_read():
    heard = parse_text(current_status_text("CTAA start at unix 1797747735.600"))
    assert heard.start_unix_s(1797747700) == pytest.approx(1797747735.6, abs=1e-4)


def test_who_has_the_aircraft_is_a_warning_and_a_call_to_the_pilot_is_critical():
    routine, fault, stranded = (
        StateChange(State.HOLDING, each, {})
        for each in (Event.FINISHED, Event.GPS_LOST, Event.HAND_BACK_FAILED)
    )
    assert (routine.is_warning, fault.is_warning) == (False, True)
    assert (routine.severity, fault.severity, Alert("x").severity) == (4, 4, 4)
    assert (stranded.severity, TakeOver("x").severity) == (2, 2)
    assert parse_text(TakeOver("too slow: 9 m/s").text) == TakeOver("too slow: 9 m/s")


@given(st.integers(1_700_000_000_000, 1_900_000_000_000), st.floats(-40_000, 40_000))
def test_a_countdown_gives_its_start_to_the_millisecond_even_across_midnight(start_ms, ahead_s):
    heard = parse_text(Countdown.to(start_ms / 1000, in_s=12.4).text)
    assert heard.in_s == 12
    assert heard.start_unix_s(start_ms / 1000 + ahead_s) == pytest.approx(start_ms / 1000, abs=1e-4)
