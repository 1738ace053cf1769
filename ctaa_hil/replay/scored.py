"""One run, scored again: from its run folder, or from any log and a mission."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs.model import Track
from ctaa_hil import folders
from ctaa_hil.guidance.laws import LAWS, LawFactory
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.mission.tracks import read_tracks
from ctaa_hil.replay.announced import LoggedStart
from ctaa_hil.replay.local_track import LocalTrack
from ctaa_hil.replay.logged_threats import traffic_tracks, with_tracks
from ctaa_hil.replay.pursuers import emulator, nominal
from ctaa_hil.replay.rescore import Rescored, rescore
from ctaa_hil.replay.run_folder import RunFolder
from ctaa_hil.replay.start import Starts
from ctaa_hil.replay.timeline import (
    WHOLE_TRACK,
    Span,
    Timeline,
    TimelineEvent,
    logged_events,
    scored_events,
    scored_series,
)
from ctaa_hil.scoring.start import bad_starts

_MODE_SLACK_S = 1.5  # a hand-back follows its outcome at once, and a log times it roughly
_OF_A_RUN = ("backend", "run", "run_name", "law_source")
Team = Sequence[LocalTrack | None]


@dataclass(frozen=True)
class Described:
    """The logs that the run is in."""

    title: str
    tracks: list[Track]
    result: dict[str, Any]
    notes: list[str]


def scored_run_folder(
    logs: Described, run: RunFolder, law: str | None, threats: str | None
) -> Timeline:
    team, flown_law = team_of_run(run, logs.tracks), run.mission.guidance.law
    mission, factory = _law_to_show(run.mission, law, flown_law)
    max_ticks = math.inf if run.start else 0
    if threats:
        mission = _with_chosen_threats(mission, team, threats)
        motions = [emulator(threat, nominal(threat)) for threat in mission.threats]
        scored = rescore(mission, team, motions, factory, None, max_ticks)
    else:
        recorded = run.recorded_threats()
        max_ticks = min([max_ticks, *(threat.ticks for threat in recorded)])
        scored = rescore(mission, team, recorded, factory, run.lines, max_ticks)
        if run.result.get("backend") != "unicycle":
            run.require_same_outcomes(scored.verdict)
    timeline = _timeline(logs, mission, team, scored, flown_law, factory)
    result = timeline.result
    timeline.events += [each for flown in team if flown for each in logged_events(flown, False)]
    timeline.events += _add_flight_events(run, result)
    for vehicle in result["vehicles"] if result["backend"] else ():
        vehicle["simulated"] = vehicle["simulated"] or result["backend"] != folders.CONNECTED
    if result["valid"] is None:  # an older release's, or one whose writer was killed
        _judge(result, [*bad_starts(mission, result), *_breaks(result)])
    return timeline


def scored_log(
    logs: Described, mission: Mission, starts: Starts, law: str | None, threats: str | None
) -> Timeline:
    team = [
        LocalTrack(vehicle.label, start.track, mission.frame, start.boot_s) if start else None
        for vehicle, start in zip(mission.vehicles, starts, strict=True)
    ]
    lead = next(filter(None, starts))
    run = next((start.run for start in starts if start and start.run), None)
    mission, factory = _law_to_show(mission, law, run.law if run else mission.guidance.law)
    mission = _with_chosen_threats(mission, team, threats)
    motions = [emulator(threat, nominal(threat)) for threat in mission.threats]
    scored = rescore(mission, team, motions, factory, ends_s=_ends_s(starts))
    span_s = (lead.share_of_log_s[0] - lead.boot_s, lead.share_of_log_s[1] - lead.boot_s)
    timeline = _timeline(logs, mission, team, scored, run.law if run else None, factory, span_s)
    result = timeline.result
    timeline.notes.append(f"The mission starts {lead.boot_s:.1f} s after boot, {lead.how}.")
    timeline.events += [
        each for flown in team if flown for each in logged_events(flown, True, span_s)
    ]
    reasons = [*bad_starts(mission, result)]
    for vehicle, start in zip(result["vehicles"], starts, strict=True):
        if start is None:
            reasons.append(f"{vehicle['name']}: not in the log")
            continue
        if gap_s := vehicle["interrupted_s"]:
            reasons.append(f"{vehicle['name']}: the log has no position for {gap_s:.0f} s")
        if start.is_announced:
            reasons += _announced_flaws(vehicle, start)
    if number := (run.number if run else lead.number):
        result["run"] = number
    if reasons or lead.is_announced:
        _judge(result, reasons)
    return timeline


def _ends_s(starts: Starts) -> list[float]:
    """One that has finished is followed until its team has, as it may still pass near them."""
    own_s = [start.end_boot_s - start.boot_s if start else 0.0 for start in starts]
    last_s = max(filter(math.isfinite, own_s), default=0.0)
    return [
        last_s if start and start.outcome not in ("", "aborted") else end_s
        for start, end_s in zip(starts, own_s, strict=True)
    ]


def _law_to_show(
    mission: Mission, asked: str | None, flown: str
) -> tuple[Mission, LawFactory | None]:
    if asked or flown in LAWS:
        return choose_law(mission, asked or flown)
    guidance = mission.guidance.model_copy(update={"law": flown})
    named = mission.model_copy(update={"guidance": guidance})
    return (named, None) if flown.startswith("user:") else choose_law(named, None)


def _timeline(
    logs: Described,
    mission: Mission,
    team: Team,
    scored: Rescored,
    flown_law: str | None,
    shown: LawFactory | None,
    span_s: Span = WHOLE_TRACK,
) -> Timeline:
    law, notes = mission.guidance.law, list(logs.notes)
    named: dict[str, Any] = {"mission": mission.name, "law": flown_law, "law_shown": law}
    result = logs.result | named | scored.verdict
    notes.append(
        f"The law shown is {law}, asked again at each logged position."
        if shown
        else f"To see what {law} would ask, load it with --law FILE.py:CLASS."
    )
    if unscored := len(logs.tracks) - sum(map(bool, team)):
        notes.append(f"Other tracks, of other vehicles, boots or flights, not scored: {unscored}.")
    every = scored_series(mission, team, scored, span_s)
    for vehicle, spec, flown in zip(result["vehicles"], mission.vehicles, team, strict=True):
        missing = "the log ends" if flown else "not in the log"
        vehicle["reason"] = missing if vehicle["outcome"] == "aborted" else None
        spans = next((each.parted for each in every if each.name == spec.label), [])
        vehicle["parted_s"] = round(sum(end_s - from_s for from_s, end_s in spans), 1)
        vehicle["simulated"] = spec.simulated or None  # a log does not say
    title = f"{mission.name}{f', {flown_law}' if flown_law else ''}: {logs.title}"
    events = scored_events(mission, scored, every)
    return Timeline(title, result, every, events, notes, mission, scored.times_s, scored.threats)


def _judge(result: dict[str, Any], reasons: list[str]) -> None:
    result |= {"valid": not reasons, "invalid_because": "; ".join(dict.fromkeys(reasons)) or None}


def _breaks(result: dict[str, Any]) -> Iterator[str]:
    if result["shadow"]:
        yield "a shadow run"
    for each in result["vehicles"]:
        if each["outcome"] == "aborted" or each["interrupted_s"]:
            yield f"{each['name']}: {'aborted' if each['outcome'] == 'aborted' else 'interrupted'}"


def _announced_flaws(vehicle: dict[str, Any], start: LoggedStart) -> Iterator[str]:
    name, track = vehicle["name"], start.track
    end_s = start.boot_s + vehicle["time_s"] - _MODE_SLACK_S
    modes = [e.text for e in track.events if e.kind == "mode" and start.boot_s < e.boot_s < end_s]
    if other := {track.mode_at(start.boot_s), *modes} - {"GUIDED", ""}:
        yield f"{name}: it was in {min(other)}"
    if vehicle["outcome"] == "aborted":
        vehicle["reason"] = "as was announced" if start.outcome == "aborted" else vehicle["reason"]
        yield f"{name}: aborted"
    if start.outcome and not start.outcome.startswith(vehicle["outcome"]):
        yield f"{name}: the flight announced {start.outcome!r}, so this may not be its mission"
    if start.outcome_number not in (None, start.number):
        yield f"the log runs on into run {start.outcome_number}, whose start is lost"
    if start.is_called_not_valid:
        yield "the flight announced that it was not valid"
    if start.run and start.run.is_changed:
        yield "its card changed the mission, so replay its run folder"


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
        team.append(LocalTrack(vehicle.label, track, run.mission.frame, zero_s))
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
    known = run.heading | run.result
    result |= {key: known[key] for key in _OF_A_RUN if key in known}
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
    labels = {each.name: each.label for each in run.mission.vehicles}
    whose = (labels.get(line.vehicle or "", "team") for line in said)
    return [
        TimelineEvent(line.clock_s - zero_s, who, "supervisor", line.text)
        for line, who in zip(said, whose, strict=True)
    ]
