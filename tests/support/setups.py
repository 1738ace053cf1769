"""Runs one row of a table of aircraft set-ups."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import pytest

from ctaa_hil import load_mission
from tests.support.field import Field
from tests.support.versions import name_on

HEADING = {"guidance.channel": "heading"}
CIRCLE = {"FENCE_ENABLE": 1, "FENCE_TYPE": 2, "FENCE_ACTION": 1, "FENCE_RADIUS": 1800}
SHAPES = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 1}
INCLUSION, KEEP_OUT, INCLUSION_CIRCLE, KEEP_OUT_CIRCLE = 5001, 5002, 5003, 5004
COPTER, TEAM = "gauntlet-copter", "gauntlet-team"
EVENT_S = 8.0  # of mission time


@dataclass
class Row:
    """`listed` is a line of the go/no-go list: its level, its item, and words that it has.

    With `ends`, an outcome or the event that ends our steering, the mission is flown too.
    """

    name: str
    parameters: dict = field(default_factory=dict)
    listed: tuple = ()
    ends: str = ""
    mission: str = "gauntlet-single"
    changes: dict = field(default_factory=dict)
    kind: str | None = None  # of the aircraft, if not the mission's
    fence: tuple = ()
    before: Callable | None = None  # on the ground
    pilot: Callable = Field.take_off_and_engage
    during: Callable | None = None  # EVENT_S into the mission
    takeoff: bool = False
    law: object = None
    within_s: float = math.inf  # from EVENT_S to the end of our steering
    mode: str = ""  # that it is left in
    then: Callable | None = None  # takes the field and the result
    builtin: bool = True  # whether the built-in vehicle models the trait


def cases(rows):
    real = [
        pytest.param(r, "ardupilot", id=f"{r.name}-ardupilot", marks=pytest.mark.ardupilot)
        for r in rows
    ]
    return [pytest.param(r, "builtin", id=f"{r.name}-builtin") for r in rows if r.builtin] + real


def box(west_m, south_m, east_m, north_m):
    return [(west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)]


def run_row(row, backend, folder):
    mission = load_mission(row.mission, row.changes)
    with Field(mission, backend, folder, row.parameters, row.kind) as at:
        if row.fence:
            upload = at.upload_fence(*row.fence)
            at.run_until(lambda: next(upload, True))
        if row.before:
            row.before(at)
            at.run_for(1)
        if row.during:
            at.at(EVENT_S, lambda: _begin(at, row.during))
        at.script(_stop_when_over(at, row))
        if row.ends and not row.takeoff:
            at.script(row.pilot(at))
        result = at.fly(row.law, row.takeoff)
        _assert_listed(at, row, result)
        if row.ends:
            _assert_ending(at, row, result)
        if row.then:
            row.then(at, result)


def _begin(at, action):
    if steps := action(at):
        at.script(steps)


def _stop_when_over(at, row):
    """In standby we would wait for the pilot without end."""

    def is_idle():
        kinds = {entry.kind for entry in at.flight.context.log.record.notes}
        return at.flight.controllers and (not row.ends or row.ends in kinds)

    yield from at.until(is_idle)
    yield from at.wait(5 if row.ends else 0)
    at.stop.set()


def _assert_listed(at, row, result):
    warnings = [each["text"] for each in result["events"] if each["text"].startswith("warning")]
    level, item, *words = row.listed or ("GO", "")
    words = [name_on(at.backend, each) for each in words]
    assert (result["stopped_by"] or "").startswith("no-go") == (level == "NO-GO"), result[
        "stopped_by"
    ]
    if level == "GO":
        assert not [text for text in warnings if item and f": {item}:" in text]
        return
    lines = result["stopped_by"].split("primary: ") if level == "NO-GO" else warnings
    found = [line for line in lines if f"{item}:" in line and all(w in line for w in words)]
    assert found, lines
    if level == "NO-GO":
        assert not any(tap.commanding() or tap.state.armed for tap in at.taps)


def _assert_ending(at, row, result):
    story = at.last_words()
    if row.ends in ("goal", "captured", "timeout"):
        assert result["vehicles"][0]["outcome"] == row.ends, story
    else:
        assert row.ends in [each["kind"] for each in result["events"]], story
    if row.ends == "goal":
        goal_m = at.mission.vehicles[0].goal
        nearest_m = min(math.dist(each[1:3], goal_m) for each in at.tap.positions(at.started_s))
        assert nearest_m <= at.mission.goal_radius_m
    if math.isfinite(row.within_s):
        took_s = at.tap.commanding()[-1] - at.started_s - EVENT_S
        print(f"reaction | {row.name} | {at.fleet.backend} | {took_s:.1f}")
        assert -0.3 <= took_s <= row.within_s, story
    assert at.tap.state.mode == row.mode or not row.mode, story
