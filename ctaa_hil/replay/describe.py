"""What can be said of some logs without a mission."""

from pathlib import Path
from typing import Any

from autopilot_bridge.logs.model import Log, Track
from ctaa_hil import folders
from ctaa_hil.replay.link_quality import link_quality
from ctaa_hil.replay.local_track import track_summary
from ctaa_hil.replay.response import as_mission_text, estimate_airframe

_MAX_ESTIMATES = 16  # tracks, the longest first


def describe(logs: list[Log], tracks: list[Track]) -> tuple[dict[str, Any], list[str]]:
    notes, summaries = [], []
    for log in logs:
        notes.append(
            f"{Path(log.name).name}: {log.format}, {log.records:,} good records"
            + f", {log.damaged:,} damaged"
            + ", cut short" * log.is_cut_short
            + f", thinned up to {log.thinned_by} times to fit in memory" * (log.thinned_by > 1)
            + (", no position fix." if not log.tracks else ".")
        )
    longest = sorted(range(len(tracks)), key=lambda n: -len(tracks[n].estimates))[:_MAX_ESTIMATES]
    thinned = any(log.thinned_by > 1 for log in logs)
    for n, track in enumerate(tracks):
        estimate = estimate_airframe(track) if n in longest else None
        extras = {"link": link_quality(track, thinned), "airframe": estimate}
        summaries.append(track_summary(track) | extras)
        if estimate:
            text = as_mission_text(track.kind, estimate)
            notes.append(f"Measured on sysid {track.sysid}, for the mission's airframe: {text}")
    files = [
        {"file": log.name, "kind": log.format, "records": log.records, "damaged": log.damaged}
        for log in logs
    ]
    return {"format": folders.RESULT_FORMAT, "tracks": summaries, "logs": files}, notes
