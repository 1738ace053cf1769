"""The judge alone, on records that are made up."""

import pytest

from ctaa_hil import load_mission
from ctaa_hil.results.comparison import compare
from ctaa_hil.results.unlike import unlike_conditions
from ctaa_hil.run.announcements import AnnouncedOutcome
from ctaa_hil.run.conditions import Conditions
from ctaa_hil.run.events import Event, State
from ctaa_hil.run.judge import FlawKind, LoggedPart, abort_reason, judge, judge_log
from ctaa_hil.run.layout import RunManifest
from ctaa_hil.run.migration import record_from_1
from ctaa_hil.run.record import (
    EventNote,
    FlownIn,
    RunMetadata,
    RunOver,
    RunRecord,
    Start,
    Stopped,
    entry_line,
    parse_entry,
)
from ctaa_hil.run.result import scored_result
from ctaa_hil.scoring.engagement import Engagement

TEAM = load_mission("gauntlet-team")
ABORTED = {"outcome": "aborted"}


def score_of(**changes_by_name):
    score = Engagement(TEAM, []).score()
    for each in score.vehicles:
        for key, value in ({"outcome": "goal"} | changes_by_name.get(each.name, {})).items():
            setattr(each, key, value)
    return score


def change(name, state, event, **figures):
    return EventNote(vehicle=name, kind=event.kind, state=state, figures=figures)


def warning(name, event, **figures):
    return change(name, State.ENGAGED, event, **figures)


def reasons(score, *entries):
    read_back = [parse_entry(entry_line(each)) for each in entries]
    assert [type(each) for each in read_back] == [type(each) for each in entries]
    return judge(TEAM, score, RunRecord(RunMetadata(), read_back)).reasons


def test_a_run_is_valid_only_once_its_record_shows_that_it_is_over():
    assert reasons(score_of(), RunOver()) is None
    assert reasons(score_of()) == "its record ends before the run does"


def test_a_mark_counts_until_the_run_is_over_and_a_plain_warning_never():
    mark = warning("escort", Event.STICK_INPUT, stick="roll")
    assert reasons(score_of(), mark, RunOver()) == "escort: the sticks override us: roll"
    assert reasons(score_of(), warning("escort", Event.LOW_RATE), RunOver(), mark) is None


@pytest.mark.parametrize(
    ("off_m", "off_deg", "is_valid"), [(27.4, 15.0, True), (27.6, 0, False), (0, 15.1, False)]
)
def test_a_start_may_be_off_by_a_second_and_a_quarter_and_15_degrees(off_m, off_deg, is_valid):
    score = score_of(decoy={"start_error_m": off_m, "start_error_deg": off_deg})
    assert (reasons(score, RunOver()) is None) == is_valid


@pytest.mark.parametrize(
    ("key", "sound", "spoilt", "reason"),
    [
        ("height_error_m", 15.0, -15.6, "height is off: 16 m higher"),
        ("largest_jump_m", 21.0, 22.0, "position jumped: 22 m"),
        ("airspeed_error_mps", -2.2, 2.3, "airspeed reads wrong: +2.3 m/s"),
        ("longest_gap_s", 1.2, 1.3, "gap in our setpoints: 1.3 s"),
        ("position_rate_hz", 5.0, 4.9, "too few setpoints: 4.9 a second"),
    ],
)
def test_the_conditions_decide_with_no_warning(key, sound, spoilt, reason):
    for value, expected in ((sound, None), (spoilt, f"decoy: {reason}")):
        entry = FlownIn(vehicle="decoy", conditions=Conditions(**{key: value}))
        assert reasons(score_of(), entry, RunOver()) == expected


def test_a_gap_breaks_a_run_off_so_that_a_study_of_link_faults_still_counts_it():
    entry = FlownIn(vehicle="decoy", conditions=Conditions(longest_gap_s=2, height_error_m=16))
    flaws = judge(TEAM, score_of(), RunRecord(RunMetadata(), [entry, RunOver()])).flaws
    assert [each.kind for each in flaws] == [FlawKind.BADLY_FLOWN, FlawKind.BROKEN_OFF]


def test_the_whole_runs_figure_replaces_that_of_its_warning():
    entry = FlownIn(vehicle="decoy", conditions=Conditions(largest_jump_m=90))
    mark = warning("decoy", Event.POSITION_JUMPED, jump_m=30)
    assert reasons(score_of(), mark, entry, RunOver()) == "decoy: position jumped: 90 m"


def test_conditions_that_were_promised_must_be_there():
    kept = [FlownIn(vehicle=name, conditions=Conditions()) for name in ("primary", "escort")]
    assert reasons(score_of(), Start(), *kept, RunOver()) is None
    promise = Start(measures_conditions=True)
    assert reasons(score_of(), promise, *kept, RunOver()) == "decoy: its conditions are lost"


def test_a_comparison_says_when_conditions_differ():
    def notes(*runs):
        results = [scored_result(TEAM, score_of(), law) for law, _ in runs]
        for result, (_, from_deg) in zip(results, runs, strict=True):
            result.vehicles[0].conditions = Conditions(wind_mps=4, wind_from_deg=from_deg)
        return unlike_conditions(compare(results, [TEAM] * len(runs)))

    assert notes(("a", 350), ("a", 10), ("b", 0)) == []
    assert notes(("a", 0), ("b", 180)) == [
        "The groups flew in different conditions. "
        "The wind was 4.0 m/s from 000 for a, and 4.0 m/s from 180 for b."
    ]
    (pooled,) = notes(("a", 0), ("a", 90))
    assert pooled.startswith("a pools different conditions") and "090 for run 2" in pooled


def test_an_interruption_is_named():
    score = score_of(decoy={"interrupted_s": 2.0})
    assert reasons(score, RunOver()) == "decoy: interrupted for 2.0 s"


@pytest.mark.parametrize(
    ("story", "reason"),
    [
        ([(State.HOLDING, Event.GPS_LOST), (State.RELEASED, Event.HANDED_BACK)], "GPS fix lost"),
        (
            [(State.STANDBY, Event.MODE_CHANGED), (State.STANDBY, Event.FAILSAFE)],
            "autopilot failsafe",
        ),
        (
            [
                (State.STANDBY, Event.MODE_CHANGED),
                (State.ENGAGED, Event.GUIDED_SELECTED),
                (State.RETURNING, Event.LOW_BATTERY),
            ],
            "battery low",
        ),
        ([(State.RELEASED, Event.FINISHED)], "it was never flown"),
    ],
)
def test_an_abort_is_put_down_to_what_last_took_the_aircraft_from_us(story, reason):
    notes = [change("primary", *each) for each in story]
    assert reasons(score_of(primary=ABORTED), *notes, RunOver()) == f"primary: aborted: {reason}"


def test_an_abort_with_no_cause_of_its_own_names_the_stop_or_the_team():
    score, lost = (
        score_of(primary=ABORTED, escort=ABORTED),
        change("escort", State.HOLDING, Event.GPS_LOST),
    )
    with_team = change("primary", State.HOLDING, Event.FINISHED, outcome="aborted")
    assert reasons(score, lost, with_team, RunOver()) == (
        "primary: aborted: its team's run was aborted; escort: aborted: GPS fix lost"
    )
    assert reasons(score, Stopped(reason="no-go"), RunOver()).startswith("primary: aborted: no-go;")


def test_a_study_can_tell_a_badly_flown_run_from_an_abort():
    record = RunRecord(RunMetadata(), [warning("decoy", Event.SPEED_NOT_HELD), RunOver()])
    kinds = [each.kind for each in judge(TEAM, score_of(primary=ABORTED), record).flaws]
    assert kinds == [FlawKind.BROKEN_OFF, FlawKind.BADLY_FLOWN]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"modes": frozenset({"GUIDED", "RTL"})}, "primary: it was in RTL"),
        ({"marks": {Event.SPEED_NOT_HELD: {}}}, "primary: speed is not held"),
        ({"outcome": AnnouncedOutcome(1, "captured", "P1")}, "announced 'captured by P1'"),
        ({"outcome": AnnouncedOutcome(2, "goal")}, "runs on into run 2"),
        ({"is_called_not_valid": True}, "announced that it was not valid"),
        ({"is_changed_by_card": True}, "its card changed the mission"),
    ],
)
def test_a_log_is_judged_by_what_was_announced_in_it(changes, reason):
    sound = {"is_announced": True, "modes": frozenset({"GUIDED"}), "number": 1}
    team = [LoggedPart(**sound | changes), LoggedPart(**sound), LoggedPart(**sound)]
    verdict = judge_log(TEAM, score_of(), team)
    assert verdict.is_valid if reason is None else reason in verdict.reasons


def test_a_log_with_no_announcements_can_only_show_that_a_run_is_not_valid():
    assert judge_log(TEAM, score_of(), [LoggedPart()] * 3) is None
    verdict = judge_log(TEAM, score_of(), [LoggedPart(), None, LoggedPart()])
    assert verdict.reasons == "escort: not in the log"


@pytest.mark.parametrize("line", ["", "{", "[]", '{"kind": "start", "tick_s": NaN}', '{"kind": 3}'])
def test_a_damaged_line_is_no_entry(line):
    assert parse_entry(line) is None


def test_an_aircraft_that_was_still_flying_when_the_record_ended_says_so():
    flying = score_of(primary=ABORTED).vehicles[0]
    assert abort_reason(flying, RunRecord(RunMetadata())) == "the log ends"


@pytest.mark.parametrize(("failure", "is_over"), [(None, True), ("the disk is full", False)])
def test_an_old_folder_with_a_whole_result_is_over_whatever_its_notes(tmp_path, failure, is_over):
    stored = scored_result(TEAM, score_of(primary=ABORTED), "csbez")
    stored.recording_failed = failure
    manifest = RunManifest(format=1)
    assert record_from_1(tmp_path, manifest, RunRecord(manifest), TEAM, stored).is_over == is_over


def test_runs_from_logs_that_name_no_law_are_compared_as_unknown():
    (group,) = compare([scored_result(TEAM, score_of(), None)], [TEAM]).groups
    assert (group.label, group.runs) == ("unknown", 1)
