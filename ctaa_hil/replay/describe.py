"""What can be said of some logs without a mission."""

from dataclasses import dataclass
from pathlib import Path

from autopilot_bridge.logs.model import Log, Track
from ctaa_hil import folders
from ctaa_hil.replay.link_quality import link_quality
from ctaa_hil.replay.local_track import track_summary
from ctaa_hil.replay.result import LogFile, LogSummary


@dataclass(frozen=True)
class Described:
    """The tracks that were read from some logs, with a summary and notes for the report."""

    title: str
    tracks: list[Track]
    summary: LogSummary
    notes: list[str]
    is_whole: bool  # no log was thinned


def describe(title: str, logs: list[Log], tracks: list[Track]) -> Described:
    notes, summaries = [_note_on(log) for log in logs], []
    thinned = any(log.thinned_by > 1 for log in logs)
    for track in tracks:
        summary = track_summary(track)
        summary.link = link_quality(track, thinned)
        summaries.append(summary)
        notes += [f"Sysid {track.sysid}: {doubt}." for doubt in track.doubts]
    files = [
        LogFile(file=log.name, kind=log.format, records=log.records, damaged=log.damaged)
        for log in logs
    ]
    found = LogSummary(format=folders.RESULT_FORMAT, tracks=summaries, logs=files)
    return Described(title, tracks, found, list(dict.fromkeys(notes)), is_whole=not thinned)


def _note_on(log: Log) -> str:
    facts = [log.format, f"{log.records:,} good records", f"{log.damaged:,} damaged"]
    if log.is_cut_short:
        facts.append("cut short")
    if log.thinned_by > 1:
        facts.append(f"thinned up to {log.thinned_by} times to fit in memory")
    if not log.tracks:
        facts.append("no position fix")
    return f"{Path(log.name).name}: {', '.join(facts)}."
