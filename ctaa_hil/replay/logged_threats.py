"""Threats for a replay, from the log's own ADS-B traffic or from CSV tracks."""

from collections import defaultdict
from collections.abc import Sequence

from autopilot_bridge.errors import BadInput
from autopilot_bridge.traffic import Traffic, read_traffic
from ctaa_hil.mission.formats.tracks import TrackPoint
from ctaa_hil.mission.model import MAX_THREATS, Mission
from ctaa_hil.mission.traffic import captive_sysid, threat_index
from ctaa_hil.replay.local_track import LocalTrack

_SPARE_S = 60.0
Tracks = dict[str, list[TrackPoint]]


def traffic_tracks(mission: Mission, team: Sequence[LocalTrack | None]) -> Tracks:
    """The threats' tracks by name, from the ADS-B reports in the log.

    Only the aircraft whose link carried the most reports is read, so that none counts twice.
    """
    flown = max(filter(None, team), key=lambda each: len((each.track.traffic or [()])[0]))
    span_s = (flown.zero_boot_s - _SPARE_S, flown.zero_boot_s + mission.time_limit_s + _SPARE_S)
    tracks: Tracks = defaultdict(list)
    newest: dict[int, Traffic] = {}
    names: dict[int, str] = {}
    for boot_s, fields in flown.track.traffic_between(*span_s):
        report = read_traffic(fields, flown.frame)
        if report is None:
            continue
        last, time_s = newest.get(report.icao), boot_s - flown.zero_boot_s - report.age_s
        is_repeat = last == report and report.speed_mps > 0
        was_spent = last is not None and captive_sysid(last) is not None
        if is_repeat or (was_spent and captive_sysid(report) is not None):
            continue
        newest[report.icao] = report
        j = threat_index(mission, report)
        name = mission.threats[j].name if j is not None else report.callsign or f"{report.icao:06X}"
        if report.icao not in names:
            names[report.icao] = f"{name} {report.icao:06X}" if name in names.values() else name
        rows = tracks[names[report.icao]]
        if not rows or time_s > rows[-1][0]:
            rows.append((time_s, report.east_m, report.north_m))
    found = {name: rows for name, rows in tracks.items() if len(rows) > 1}
    if not found:
        raise BadInput("The log has no ADS-B traffic during the mission. Give --threats FILE.csv.")
    return found


def with_tracks(mission: Mission, tracks: Tracks, keep_scripted: bool) -> Mission:
    """Returns the mission with threats that follow `tracks`.

    A track takes the zone of the threat with its name, or else that of the first threat. With
    `keep_scripted`, only the mission's ADS-B threats are replaced.
    """
    if not mission.threats:
        raise BadInput(f"{mission.name}: threats: add one, to give the tracks a zone.")
    if len(tracks) > MAX_THREATS:
        raise BadInput(
            f"--threats: {len(tracks)} tracks, over the limit of {MAX_THREATS}. Cut some."
        )
    if not any(rows[0][0] < mission.time_limit_s and rows[-1][0] > 0 for rows in tracks.values()):
        raise BadInput(
            f"--threats: no track has a time from 0 to {mission.time_limit_s:g} s. "
            "Count its times from the mission's start."
        )
    known = {threat.name.casefold(): threat for threat in mission.threats}
    threats = [each for each in mission.threats if keep_scripted and each.behaviour != "adsb"]
    for name, rows in tracks.items():
        like = known.get(name.casefold(), mission.threats[0])
        is_known = not name or name.casefold() in known
        if not keep_scripted or (is_known and like.behaviour == "adsb"):
            changes = {"name": like.name if is_known else name, "behaviour": "track", "path": None}
            threats.append(
                like.model_copy(update=changes | {"track": tuple(rows), "pursuer": None})
            )
    return mission.model_copy(update={"threats": tuple(threats)})
