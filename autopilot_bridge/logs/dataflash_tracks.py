"""Turns DataFlash records into tracks. Records have no checksum, so wild values are dropped."""

import re
from itertools import pairwise

import numpy as np

from autopilot_bridge.firmware import GPS_SOURCE, HEIGHT_SOURCE, TELLING_PARAMETERS, firmwares_with
from autopilot_bridge.geodesy import LocalFrame, from_compass_rad
from autopilot_bridge.logs.dataflash_details import (
    DETAIL_FIELDS,
    Records,
    add_details,
    replace_gps_heights,
)
from autopilot_bridge.logs.model import SAMPLE, Array, Track
from autopilot_bridge.logs.readings import add_gps
from autopilot_bridge.logs.tables import Clock, changes, has_columns, latest, rising
from autopilot_bridge.state import REBOOT_STEP_S, is_place

# The columns that are kept, under the names that they have had over the years.
FIELDS = {
    "POS": "TimeUS Lat Lng Alt RelHomeAlt",
    "GPS": "TimeUS T TimeMS Time I Status GMS GWk Week Lat Lng Alt RelAlt Spd GCrs",
    "PARM": "Name Value",
} | DETAIL_FIELDS
_SYSID_PARAMETERS = (b"SYSID_THISMAV", b"MAV_SYSID")
PARAMETERS = [*_SYSID_PARAMETERS, *map(str.encode, (HEIGHT_SOURCE, *TELLING_PARAMETERS))]
_GPS_EPOCH_UNIX_S, _WEEK_S = 315_964_800, 604_800
_LEAP_SECOND_WEEKS = (1512, 1695, 1851, 1930)  # before these, GPS was 14 s ahead of UTC
_MAX_SPEED_MPS, _JUMP_SLACK_M = 150.0, 20.0


def tracks_from(records: Records) -> tuple[list[Track], int]:
    """The tracks, and how many positions were dropped as impossible."""
    gps = records.get("GPS")
    if gps is None or not has_columns(gps, "Status Lat Lng Alt") or not len(gps):
        return [], 0
    if has_columns(gps, "I"):  # of two receivers, the one with more fixes
        fixes = [((gps["I"] == n) & (gps["Status"] >= 3)).sum() for n in (0, 1)]
        gps = gps[gps["I"] == np.argmax(fixes)]
    rows = records.get("POS")
    if rows is None or not has_columns(rows, "TimeUS Lat Lng Alt") or not len(rows):
        rows = gps
    is_estimated = rows is not gps  # otherwise GPS is no second source
    timely = ~_strays(_boot_s(rows))
    rows, dropped = rows[timely], int((~timely).sum())
    boot_s, tracks = _boot_s(rows), []
    for first, last in pairwise(
        [0, *np.flatnonzero(np.diff(boot_s) < -REBOOT_STEP_S) + 1, len(rows)]
    ):
        since = rows["order"][first - 1] if first else -1
        until = rows["order"][last - 1] if last < len(rows) else np.inf
        boot = {
            name: table[(table["order"] > since) & (table["order"] <= until)]
            for name, table in (records | {"GPS": gps}).items()
        }
        samples, wild = _samples(rows[first:last], boot["GPS"])
        dropped += wild
        if samples["has_fix"].any():
            track = Track(*_identity(records), samples, _boot_unix_s(boot["GPS"]))
            track.takes_height_from_gps = (
                _parameters(records).get(HEIGHT_SOURCE.encode()) == GPS_SOURCE
            )
            clock = Clock(rows["order"][first:last], boot_s[first:last])
            add_details(track, boot, clock)
            if not (is_estimated or has_columns(gps, "RelAlt")):
                replace_gps_heights(track, boot, clock)
            if is_estimated and has_columns(gps, "Spd GCrs"):
                _add_fixes(track, boot["GPS"])
            tracks.append(track)
    return tracks, dropped


def _add_fixes(track: Track, gps: Array) -> None:
    gps = gps[gps["Status"] >= 3]
    gps = gps[~_strays(_boot_s(gps))]
    columns = (gps["Lat"], gps["Lng"], gps["Alt"], gps["Spd"], from_compass_rad(gps["GCrs"]))
    add_gps(track, _boot_s(gps), _boot_s(gps), *columns)


def _boot_s(rows: Array) -> Array:
    # The oldest logs have only the GPS time of week, which serves as well.
    for column, unit_s in (("TimeUS", 1e-6), ("T", 1e-3), ("TimeMS", 1e-3), ("Time", 1e-3)):
        if has_columns(rows, column):
            return np.asarray(rows[column] * unit_s)
    return np.full(len(rows), np.nan)


def _local_median(values: Array) -> Array:
    if len(values) < 3:
        return values
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, mode="reflect"), 5)
    return np.asarray(np.median(windows, axis=1))


def _strays(times_s: Array) -> Array:
    """A mask of the damaged times: those that are far from their neighbours on both sides.

    A time next to a gap or a reboot is far from its neighbours on one side only.
    """
    times_s = np.nan_to_num(times_s, nan=-1.0, posinf=-1.0, neginf=-1.0)
    usual_s = 3 * np.median(np.abs(np.diff(times_s))) if len(times_s) > 1 else 0.0
    far = np.abs(times_s - _local_median(times_s)) > max(usual_s, 1.0)
    if len(times_s) > 4:  # near a reboot, a sound row's median may come from the other boot
        steps_s = np.diff(times_s)
        in_run = (steps_s > 0) & (steps_s <= max(usual_s, 1.0))
        far &= ~(np.append(in_run, False) | np.append(False, in_run))
    return np.asarray(far | (times_s < 0))


def _samples(rows: Array, gps: Array) -> tuple[Array, int]:
    fixed = np.append(gps["Status"] >= 3, False)[latest(gps["order"], rows["order"])]
    placed = is_place(rows["Lat"] * 1e7, rows["Lng"] * 1e7) & (np.abs(rows["Alt"]) < 1e5)
    rows = rows[fixed & placed]
    rows = rows[rising(_boot_s(rows))]
    if not len(rows):
        return np.empty(0, SAMPLE), 0
    frame = LocalFrame(float(np.median(rows["Lat"])), float(np.median(rows["Lng"])))
    east_m, north_m = frame.to_local(rows["Lat"], rows["Lng"])
    wild = _jumps(_boot_s(rows), east_m, north_m)
    # Keep at most one position every 80 ms: over shorter steps, a course is mostly rounding error.
    kept = np.flatnonzero(~wild)
    kept = kept[changes(_boot_s(rows)[kept] // 0.08)]
    rows, place_m = rows[kept], (east_m + 1j * north_m)[kept]
    samples = np.zeros(len(rows), SAMPLE)
    samples["boot_s"], samples["has_fix"] = _boot_s(rows), True
    samples["lat_deg"], samples["lon_deg"] = rows["Lat"], rows["Lng"]
    samples["altitude_msl_m"], height_m = rows["Alt"], rows["Alt"] - rows["Alt"][:1]
    for column in ("RelAlt", "RelHomeAlt"):
        height_m = rows[column] if has_columns(rows, column) else height_m
    samples["height_m"] = np.where(np.abs(height_m) < 1e5, height_m, 0.0)
    if has_columns(rows, "Spd GCrs"):
        velocity_mps = np.nan_to_num(rows["Spd"] * np.exp(1j * from_compass_rad(rows["GCrs"])))
    else:
        velocity_mps = np.gradient(place_m, samples["boot_s"]) if len(rows) > 1 else place_m * 0
    samples["course_rad"] = np.angle(velocity_mps)
    samples["speed_mps"] = np.minimum(np.abs(velocity_mps), 10 * _MAX_SPEED_MPS)
    return samples, int(wild.sum())


def _jumps(times_s: Array, east_m: Array, north_m: Array) -> Array:
    off_m = np.hypot(east_m - _local_median(east_m), north_m - _local_median(north_m))
    step_s = np.median(np.diff(times_s)) if len(times_s) > 1 else 0.0
    return np.asarray(off_m > _JUMP_SLACK_M + 2 * _MAX_SPEED_MPS * step_s)


def _parameters(records: Records) -> dict[bytes, float]:
    is_logged = has_columns(records.get("PARM"), "Name Value")
    return dict(records["PARM"][["Name", "Value"]].tolist()) if is_logged else {}


def _identity(records: Records) -> tuple[int, str]:
    values, has_texts = _parameters(records), has_columns(records.get("MSG"), "Message")
    sysids = [values[name] for name in _SYSID_PARAMETERS if 1 <= values.get(name, 0) <= 255]
    said = b" ".join(records["MSG"]["Message"][:200]) if has_texts else b""
    kinds = [
        kind.decode().lower()
        for kind in re.findall(rb"(?:Ardu|APM:)(Plane|Copter|Rover|Sub)", said)
    ]
    kinds += firmwares_with([name.decode("latin-1") for name in values])
    return int(sysids[0]) if sysids else 1, kinds[0] if kinds else "other"


def _boot_unix_s(gps: Array) -> float | None:
    names = next((pair for pair in ("GWk GMS", "Week TimeMS") if has_columns(gps, pair)), None)
    if names is None:
        return None
    weeks, week_ms = (gps[name] for name in names.split())
    leap_s = 14 + np.searchsorted(_LEAP_SECOND_WEEKS, weeks, side="right")
    boots_s = _GPS_EPOCH_UNIX_S + weeks * _WEEK_S + week_ms / 1000 - leap_s - _boot_s(gps)
    dated = (gps["Status"] >= 3) & (weeks > 1400) & (weeks < 5000) & np.isfinite(boots_s)
    return float(np.median(boots_s[dated])) if dated.any() else None
