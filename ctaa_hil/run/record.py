"""The record of a run: what was known before it, and each entry of its events.jsonl.

A flight keeps the record in memory and writes it out. A replay reads the same record back.
"""

import json
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field

from ctaa_hil.guidance.parameters import Value
from ctaa_hil.json_model import JsonModel
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.run.conditions import Conditions
from ctaa_hil.run.events import FINISHES, Effect, Event, Faults, Figures, State
from ctaa_hil.scoring.telemetry import TICK_S

CONNECTED = "vehicle"  # the back end of a flight with --connect
START_KIND = "start"


class RunMetadata(JsonModel):
    """What is known of a run before it is flown. Only a run of a sortie has a number."""

    backend: str | None = None
    shadow: bool = False
    law_source: str | None = None
    run: int | None = None
    run_name: str | None = None
    parameters: dict[str, Value] | None = None  # all of the law's

    @classmethod
    def of(cls, law: ChosenLaw, **others: Any) -> Self:
        return cls(law_source=law.source, parameters=law.parameters, **others)


class _Line(JsonModel):
    model_config = ConfigDict(allow_inf_nan=False)
    kind: str


class Note(_Line):
    """Something that the operator is shown. Its text is for people, and no program reads it."""

    clock_s: float = 0.0
    vehicle: str | None = None  # None is the whole team
    text: str = ""
    is_warning: bool = False


class EventNote(Note):
    """One of the table's events, which `kind` names, and the supervisor's state after it."""

    state: State
    figures: Figures

    @property
    def event(self) -> Event:
        return Event[self.kind.upper()]


class Start(Note):
    """The start of the mission, with what relates each vehicle's clock to it."""

    kind: str = START_KIND
    start_clock_s: float = 0.0
    start_unix_s: float = 0.0
    clock_offsets_s: dict[int, float] = {}
    tick_s: float = Field(default=TICK_S, ge=1e-3)
    measures_conditions: bool = False


class InPlay(_Line):
    """Which aircraft are scored, from this time on."""

    kind: Literal["in_play"] = "in_play"
    time_s: float
    in_play: list[bool]


class RuledOut(_Line):
    """An outcome that the positions do not show: an abort, or a capture that a feed reported."""

    kind: Literal["ruled_out"] = "ruled_out"
    time_s: float
    index: int
    outcome: str
    captor: int


class JudgedByFeed(_Line):
    """From this time on, the sender of the threat feed decides this threat's captures."""

    kind: Literal["judged_by_feed"] = "judged_by_feed"
    time_s: float
    captor: int


class FlownIn(_Line):
    """The conditions of one aircraft's run, written with its outcome."""

    kind: Literal["conditions"] = "conditions"
    vehicle: str
    conditions: Conditions


class Stopped(_Line):
    """The whole flight was ended early."""

    kind: Literal["stopped"] = "stopped"
    reason: str


class RunOver(_Line):
    """Every aircraft has its outcome. Nothing after this entry can change the verdict."""

    kind: Literal["over"] = "over"


ScoringEntry = InPlay | RuledOut | JudgedByFeed
Entry = Note | ScoringEntry | FlownIn | Stopped | RunOver
_CLASS_BY_KIND: dict[str, type[Entry]] = {
    each.model_fields["kind"].default: each
    for each in (Start, InPlay, RuledOut, JudgedByFeed, FlownIn, Stopped, RunOver)
} | {event.kind: EventNote for event in Event}


def entry_line(entry: Entry) -> str:
    return json.dumps({"kind": entry.kind} | entry.as_json())


def parse_entry(line: str) -> Entry | None:
    """None if the line is damaged."""
    try:
        kind = _Line.model_validate_json(line).kind
        return _CLASS_BY_KIND.get(kind, Note).model_validate_json(line)
    except ValueError:
        return None


@dataclass
class RunRecord:
    metadata: RunMetadata
    entries: list[Entry] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        return [each for each in self.entries if isinstance(each, Note)]

    @property
    def start(self) -> Start | None:
        return next((each for each in self.entries if isinstance(each, Start)), None)

    @property
    def stopped_by(self) -> str | None:
        return next((each.reason for each in self.entries if isinstance(each, Stopped)), None)

    @property
    def is_over(self) -> bool:
        """False while the run lasts, and for good if its writer died or its disk failed."""
        return any(isinstance(each, RunOver) for each in self.entries)

    def until_over(self) -> "RunRecord":
        earlier = takewhile(lambda each: not isinstance(each, RunOver), self.entries)
        return RunRecord(self.metadata, list(earlier))

    def conditions(self, vehicle: str) -> Conditions | None:
        found = (each for each in self.entries if isinstance(each, FlownIn))
        return next((each.conditions for each in found if each.vehicle == vehicle), None)

    def events(self, vehicle: str) -> list[EventNote]:
        found = (each for each in self.entries if isinstance(each, EventNote))
        return [each for each in found if each.vehicle == vehicle]

    def marks(self, vehicle: str) -> Faults:
        """The warnings about this aircraft that make a run not valid."""
        return {n.event: n.figures for n in self.events(vehicle) if n.event.effect is Effect.MARK}

    def why_given_up(self, vehicle: str) -> str:
        """Why we last stopped steering this aircraft, other than for the end of its run."""
        reason = ""
        for note in (each for each in self.events(vehicle) if not each.event.is_warning):
            if note.state is State.ENGAGED:
                reason = ""
            elif note.event in FINISHES and note.figures in ({}, {"outcome": "aborted"}):
                break  # its outcome is the effect, and not the cause
            elif note.state is State.STANDBY or not reason:
                # A later entry in standby names the failsafe behind a change of mode.
                reason = note.event.described(note.figures)
        return reason
