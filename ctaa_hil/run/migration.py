"""Completes the record of a folder that release 0.1.0 or 0.2.0 wrote.

Those releases kept some facts only in result.json, and did not record the end of a run.
"""

from pathlib import Path

from ctaa_hil.mission.model import Mission
from ctaa_hil.run.announcements import AnnouncedRun, Shadowing
from ctaa_hil.run.record import FINISHES, Heading, RunOver, RunRecord, Stopped
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.sortie_manifest import read_sortie_manifest

_OUTCOME_KINDS = ("outcome", *(event.kind for event in FINISHES))


def record_of_old_folder(
    path: Path, record: RunRecord, mission: Mission, stored: RunResult | None
) -> RunRecord:
    entries = list(record.entries)
    if stored and stored.stopped_by:
        entries.append(Stopped(reason=stored.stopped_by))
    finished = {note.vehicle for note in record.notes if note.kind in _OUTCOME_KINDS}
    have_all_finished = all(each.name in finished for each in mission.vehicles)
    if have_all_finished or (stored and not stored.recording_failed):
        entries.append(RunOver())
    heading = (
        Heading.model_validate(stored.as_json()) if stored else _heading_from_notes(path, record)
    )
    return RunRecord(heading, entries)


def _heading_from_notes(path: Path, record: RunRecord) -> Heading:
    said = [note.announcement for note in record.notes]
    heading = Heading(backend=record.heading.backend, shadow=Shadowing() in said)
    run = next((each for each in said if isinstance(each, AnnouncedRun)), None)
    sortie = read_sortie_manifest(path.absolute().parent)
    if run and sortie and 1 <= run.number <= len(sortie.runs):
        planned = sortie.runs[run.number - 1]
        heading.run, heading.run_name = run.number, planned.name
        heading.law_source = planned.law_source
    return heading
