"""Sets a replay up: which logs, which mission, which threats and which law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from autopilot_bridge.logs.model import Log, Track
from autopilot_bridge.logs.read import joined_tracks, read_log
from ctaa_hil import folders
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.mission.tracks import read_tracks
from ctaa_hil.replay.link_quality import link_quality
from ctaa_hil.replay.local_track import LocalTrack, lay_out, track_summary
from ctaa_hil.replay.logged_threats import traffic_tracks, with_tracks
from ctaa_hil.replay.pursuers import emulator, nominal
from ctaa_hil.replay.rescore import rescore
from ctaa_hil.replay.response import as_mission_text, estimate_airframe
from ctaa_hil.replay.run_folder import RunFolder, is_run_folder, read_run_folder
from ctaa_hil.replay.start import place_team
from ctaa_hil.replay.timeline import (
    MAX_ROWS,
    Timeline,
    TimelineEvent,
    logged_events,
    plain_series,
    scored_events,
    scored_series,
)
from ctaa_hil.scoring.engagement import ThreatMotion
from ctaa_hil.scoring.start import bad_starts

_MAX_ESTIMATES = 16  # tracks, the longest first


@dataclass(frozen=True)
class ReplayOptions:
    mission: Mission | None = None
    law: str | None = None
    threats: str | None = None  # "adsb", or a CSV file
    start_s: float | None = None


def replay(paths: Sequence[Path], options: ReplayOptions) -> list[Timeline]:
    """Several run folders are compared. Any other mix is taken as the logs of one flight."""
    if options.mission is None and all(map(is_run_folder, paths)):
        return [_replay_one([path], options) for path in paths]
    return [_replay_one(paths, options)]


def _replay_one(paths: Sequence[Path], options: ReplayOptions) -> Timeline:
    paths = sorted(paths, key=lambda path: not is_run_folder(path))
    run = read_run_folder(paths[0]) if is_run_folder(paths[0]) else None
    logs = [read_log(path / folders.TLOG if is_run_folder(path) else path) for path in paths]
    tracks = joined_tracks(logs)
    if not tracks:
        raise BadInput(
            f"{', '.join(log.name for log in logs)}: no vehicle ever has a 3D GPS fix in "
            f"{sum(log.records for log in logs):,} records, so there is no track to replay."
        )
    result, notes = _describe(logs, tracks)
    title = ", ".join(path.absolute().name for path in paths)
    mission = options.mission or (run.mission if run else None)
    if mission:
        return _scored(title, result, notes, mission, tracks, run, options)
    if options.law or options.threats or options.start_s is not None:
        raise BadInput("--law, --threats and --start need a mission. Add --mission MISSION.")
    first = tracks[0].samples[0]
    laid = lay_out(tracks, LocalFrame(first["lat_deg"], first["lon_deg"]))
    events = [each for flown in laid for each in logged_events(flown, True)]
    if sum(len(track.estimates) for track in tracks) >= MAX_ROWS:
        notes.append(f"The plots and series are thinned to about {MAX_ROWS:,} positions.")
    return Timeline(title, result, plain_series(laid), events, notes)


def _describe(logs: list[Log], tracks: list[Track]) -> tuple[dict[str, Any], list[str]]:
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


def _scored(
    title: str,
    result: dict[str, Any],
    notes: list[str],
    mission: Mission,
    tracks: list[Track],
    run: RunFolder | None,
    options: ReplayOptions,
) -> Timeline:
    own_run = run if options.mission is None and options.start_s is None else None
    if own_run:
        team = team_of_run(own_run, tracks)
    else:
        team, how = place_team(mission, tracks, options.start_s)
        notes.append(how)
    flown_law = mission.guidance.law
    law = None
    if options.law or not flown_law.startswith("user:"):
        mission, law = choose_law(mission, options.law)
    notes.append(
        f"The law shown is {mission.guidance.law}, asked again at each logged position."
        if law
        else f"To see what {flown_law} would ask, load it with --law FILE.py:CLASS."
    )
    motions: Sequence[ThreatMotion]
    facts, max_ticks = None, math.inf if not own_run or own_run.start else 0
    if own_run and not options.threats:
        motions, facts = (recorded := own_run.recorded_threats()), own_run.lines
        max_ticks = min([max_ticks, *(threat.ticks for threat in recorded)])
    else:
        mission = _with_chosen_threats(mission, team, options.threats)
        motions = [emulator(threat, nominal(threat)) for threat in mission.threats]
    scored = rescore(mission, team, motions, law, facts, max_ticks)
    if own_run and facts is not None and own_run.result.get("backend") != "unicycle":
        own_run.require_same_outcomes(scored.verdict)
    laws = {"law": flown_law if own_run else None, "law_shown": mission.guidance.law}
    result |= {"mission": mission.name} | laws | scored.verdict
    if unscored := len(tracks) - sum(map(bool, team)):
        notes.append(f"Other tracks, of other vehicles, boots or flights, not scored: {unscored}.")
    aircraft_series = scored_series(mission, team, scored)
    for vehicle, flown in zip(result["vehicles"], team, strict=True):
        missing = "the log ends" if flown else "not in the log"
        vehicle["reason"] = missing if vehicle["outcome"] == "aborted" else None
        spans = next((each.parted for each in aircraft_series if each.name == vehicle["name"]), [])
        vehicle["parted_s"] = round(sum(end_s - from_s for from_s, end_s in spans), 1)
    events = scored_events(mission, scored, aircraft_series)
    events += [each for flown in team if flown for each in logged_events(flown, not own_run)]
    if own_run:
        events += _add_flight_events(own_run, result)
    if result.get("valid") is None and (reasons := [*bad_starts(mission, result)]):
        result |= {"valid": False, "invalid_because": "; ".join(reasons)}
    title = f"{mission.name}, {flown_law}: {title}" if own_run else f"{mission.name}: {title}"
    return Timeline(
        title, result, aircraft_series, events, notes, mission, scored.times_s, scored.threats
    )


def team_of_run(run: RunFolder, tracks: list[Track]) -> list[LocalTrack | None]:
    team: list[LocalTrack | None] = []
    for vehicle in run.mission.vehicles:
        own = [track for track in tracks if track.sysid == vehicle.sysid]
        if not own:
            team.append(None)
            continue
        zero_s = float(own[0].estimates["boot_s"][-1])  # if it never started, show how it ended
        if run.start:
            zero_s = run.start.start_clock_s - run.start.clock_offsets_s.get(vehicle.sysid, 0.0)
        track = next((each for each in own if each.covers(zero_s)), own[0])
        team.append(LocalTrack(vehicle.name, track, run.mission.frame, zero_s))
    if not any(team):
        raise BadInput(
            f"{run.path / folders.TLOG}: none of the mission's vehicles has a fix in it."
        )
    return team


def _with_chosen_threats(
    mission: Mission, team: Sequence[LocalTrack | None], choice: str | None
) -> Mission:
    if choice and choice.lower() != "adsb":
        return with_tracks(mission, read_tracks(Path(choice), mission.frame), keep_scripted=False)
    if choice or any(threat.behaviour == "adsb" for threat in mission.threats):
        return with_tracks(mission, traffic_tracks(mission, team), keep_scripted=not choice)
    return mission


def _add_flight_events(run: RunFolder, result: dict[str, Any]) -> list[TimelineEvent]:
    """What only the flight knew: where it flew, why it stopped, and its supervisor's events."""
    for key in ("backend", "stopped_by", "shadow", "valid", "invalid_because"):
        result[key] = run.result.get(key)
    stored = run.result.get("vehicles") if not run.result.get("recording_failed") else None
    for vehicle, flown in zip(
        result["vehicles"], stored if isinstance(stored, list) else (), strict=False
    ):
        if vehicle["reason"] and isinstance(flown, dict):
            vehicle["reason"] = flown.get("reason")
    said = [line for line in run.lines if line.text and line.kind != "role"]  # scoring finds those
    zero_s = (
        run.start.start_clock_s if run.start else max((line.clock_s for line in said), default=0)
    )
    return [
        TimelineEvent(line.clock_s - zero_s, line.vehicle or "team", "supervisor", line.text)
        for line in said
    ]
