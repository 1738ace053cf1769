"""How well a telemetry link carried one vehicle."""

import numpy as np

from autopilot_bridge.logs.model import Track
from ctaa_hil.replay.result import LinkQuality

_GAP_S = 1.0
_GAP_PERIODS = 3


def link_quality(track: Track, thinned: bool) -> LinkQuality | None:
    """Measures the link's rates, loss and gaps. None for an onboard log, which crossed no link.

    If the log was `thinned`, the position rate cannot be measured and is left out.
    """
    if "packets" not in track.series or len(track.series["packets"].boot_s) < 2:
        return None
    boot_s, packets = track.series["packets"]
    lost = track.series["lost"].values
    heard, missed = int(packets[-1] - packets[0]), int(lost[-1] - lost[0])
    steps_s, span_s = np.diff(boot_s), float(boot_s[-1] - boot_s[0])
    return LinkQuality(
        position_rate_hz=None if thinned else round(len(steps_s) / span_s, 2),
        packet_rate_hz=round(heard / span_s, 1),
        loss=round(missed / max(heard + missed, 1), 4),
        gaps=len(gaps(track)),
        longest_gap_s=round(float(steps_s.max()), 2),
    )


def gaps(track: Track) -> list[tuple[float, float]]:
    """When each silence began, in boot time, and how long it lasted."""
    boot_s = track.estimates["boot_s"]
    steps_s = np.diff(boot_s)
    long = steps_s > max(_GAP_S, _GAP_PERIODS * np.median(steps_s) if len(steps_s) else 0.0)
    return list(zip(boot_s[:-1][long].tolist(), steps_s[long].tolist(), strict=True))
