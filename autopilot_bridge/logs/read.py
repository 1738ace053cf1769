"""Tells a log's format by its content, reads it, and joins the logs of one flight."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from autopilot_bridge.errors import BadInput
from autopilot_bridge.logs import dataflash, tlog
from autopilot_bridge.logs.model import Log, Track
from autopilot_bridge.logs.source import Source

_SNIFF_BYTES = 1 << 18
_SAME_BOOT_S = 2.0
_GAP_S = 1.0


def read_log(path: Path) -> Log:
    source = Source(path)
    if path.exists() and not path.is_file():
        raise BadInput(f"{path}: not a file. Name a log, or a run folder that has a run.json.")
    head = next(source.pieces(), b"")[:_SNIFF_BYTES]
    if not head:
        cause = "this gzip file is damaged" if source.is_cut_short else "the file is empty"
        raise BadInput(f"{path}: {cause}. Copy it again from where it was recorded.")
    encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    with np.errstate(all="ignore"):  # damaged numbers are expected, and are weeded out
        if re.search(rb"\xa3\x95\x80.{86}\xa3\x95", head, re.DOTALL):
            log = dataflash.read_binary(source)
        elif re.search(r"(^|[\r\n])FMT, ?\d+,", head.decode(encoding, "replace")):
            log = dataflash.read_text(source, encoding)
        elif tlog.count_packets(head) > len(head) // 20_000:
            log = tlog.read_tlog(source)
        else:
            raise BadInput(
                f"{path}: not a log. Give a ground station's tlog, or a DataFlash .bin or .log."
            )
    log.is_cut_short = source.is_cut_short
    return log


def joined_tracks(logs: Iterable[Log]) -> list[Track]:
    """One track for each vehicle and boot, however many logs saw it."""
    tracks: list[Track] = []
    for log in logs:
        earlier = len(tracks)
        for track in log.tracks:
            twin = next((n for n in range(earlier) if _is_same_boot(tracks[n], track)), None)
            if twin is None:
                tracks.append(track)
            else:
                tracks[twin] = _filled_in(tracks[twin], track)
    return tracks


def _is_same_boot(first: Track, second: Track) -> bool:
    if first.boot_unix_s is None or second.boot_unix_s is None:
        return False
    return (
        first.sysid == second.sysid and abs(first.boot_unix_s - second.boot_unix_s) < _SAME_BOOT_S
    )


def _filled_in(base: Track, other: Track) -> Track:
    """The first log is believed where it has anything to say."""
    known_s, extra_s = base.estimates["boot_s"], other.estimates["boot_s"]
    around_s = np.concatenate([[-np.inf], known_s, [np.inf]])
    after = np.searchsorted(known_s, extra_s)
    in_gap = (around_s[after + 1] - around_s[after] > _GAP_S) & (extra_s != around_s[after + 1])
    estimates = np.concatenate([base.estimates, other.estimates[in_gap]])
    heard = {(each.text, round(each.boot_s) + n) for each in base.events for n in (-1, 0, 1)}
    news = [each for each in other.events if (each.text, round(each.boot_s)) not in heard]
    return replace(
        base,
        estimates=estimates[np.argsort(estimates["boot_s"])],
        events=sorted(base.events + news, key=lambda each: each.boot_s),
        series=other.series | base.series,
        traffic=base.traffic or other.traffic,
    )
