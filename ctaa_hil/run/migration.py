"""Every migration. Each takes what one version of a format stored, and gives the next version's.

They work on what has been read, and never rewrite a file.
"""

import csv
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ctaa_hil.mission.model import Mission
from ctaa_hil.run.announcements import (
    Alert,
    AnnouncedRun,
    Countdown,
    Shadowing,
    StateChange,
    event_in,
    parse_words,
)
from ctaa_hil.run.events import FINISHES, State
from ctaa_hil.run.layout import RunManifest
from ctaa_hil.run.record import RunMetadata, RunOver, RunRecord, Stopped
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.sortie_manifest import read_sortie_manifest

_OUTCOME_KINDS = ("outcome", *(event.kind for event in FINISHES))


def current_status_text(text: str) -> str:
    """A log has no version. Release 0.1.0 gave the time of a start in another way."""
    found = re.fullmatch(r"\w+ start at unix (\d+\.\d+)", text)
    return Countdown.to(float(found[1]), in_s=0).text if found else text


def event_lines_from_1(lines: list[str]) -> list[str]:
    """Version 1 of events.jsonl held an event only as a sentence."""
    states: dict[str, State] = {}  # by vehicle
    upgraded = []
    for line in lines:
        with suppress(ValueError, TypeError, AttributeError, RecursionError):  # it is damaged
            entry = json.loads(line)
            upgraded.append(json.dumps(entry | _data_in_its_text(entry, states)))
    return upgraded


def _data_in_its_text(entry: dict[str, Any], states: dict[str, State]) -> dict[str, Any]:
    said, vehicle = parse_words(entry.get("text", "")), entry.get("vehicle", "")
    if isinstance(said, StateChange):
        states[vehicle], figures = said.state, said.figures
        if said.event in FINISHES and figures.get("detail") == "aborted":
            figures = {"outcome": "aborted"}
    else:
        named = event_in(said.subject if isinstance(said, Alert) else said.words)
        figures = named[1] if named else {}
    # Our own take-off engaged an aircraft with no entry.
    state = states.get(vehicle, State.ENGAGED)
    return {"state": state, "figures": figures, "is_warning": said.is_warning}


def threat_lines_from_1(lines: list[str]) -> list[str]:
    """Before release 0.3.0, threats.csv had no age of each report."""
    has_ages = "age_s" in next(csv.reader(lines), ())
    return lines if has_ages else [f"{line},0" for line in lines]


def record_from_1(
    path: Path, manifest: RunManifest, record: RunRecord, mission: Mission, stored: RunResult | None
) -> RunRecord:
    """Before release 0.3.0, some facts were only in result.json, and a run's end was no entry."""
    if "shadow" in manifest.model_fields_set:
        return record
    entries = list(record.entries)
    if stored and stored.stopped_by:
        entries.append(Stopped(reason=stored.stopped_by))
    finished = {note.vehicle for note in record.notes if note.kind in _OUTCOME_KINDS}
    have_all_finished = all(each.name in finished for each in mission.vehicles)
    if have_all_finished or (stored and not stored.recording_failed):
        entries.append(RunOver())
    if stored:
        return RunRecord(RunMetadata.model_validate(stored.as_json()), entries)
    return RunRecord(_metadata_from_notes(path, record), entries)


def _metadata_from_notes(path: Path, record: RunRecord) -> RunMetadata:
    said = [parse_words(note.text) for note in record.notes]
    metadata = RunMetadata(backend=record.metadata.backend, shadow=Shadowing() in said)
    run = next((each for each in said if isinstance(each, AnnouncedRun)), None)
    sortie = read_sortie_manifest(path.absolute().parent)
    if run and sortie and 1 <= run.number <= len(sortie.runs):
        planned = sortie.runs[run.number - 1]
        metadata.run, metadata.run_name = run.number, planned.name
        metadata.law_source = planned.law_source
    return metadata
