"""The moments of a flight that matter, and the part of it that a report opens on."""

from collections.abc import Iterator, Sequence

import numpy as np

from ctaa_hil.replay.timeline import AircraftSeries, Span, Timeline, TimelineEvent

_SCORED_KINDS = ("nearest", "zone", "outcome", "role", "chase")
_AIRBORNE_M, _MOVING_MPS = 5.0, 4.0
_PAUSE_S = 15.0  # a shorter one does not end a flight


def longest_flight(team: Sequence[AircraftSeries]) -> tuple[int, Span]:
    """The index of a track, and its longest time in the air. If none flew, the longest track."""
    flights = [(n, span_s) for n, each in enumerate(team) for span_s in _flights(each)]
    whole = [(n, _ends_s(each.columns["time_s"])) for n, each in enumerate(team)]
    return max(flights or whole, key=lambda each: each[1][1] - each[1][0])


def _flights(series: AircraftSeries) -> list[Span]:
    columns = series.columns
    is_flying = (columns["height_m"] > _AIRBORNE_M) | (columns["speed_mps"] > _MOVING_MPS)
    times_s = columns["time_s"][is_flying]
    # A silence in the air is no landing, so it is the time seen on the ground that counts.
    steps_s = np.diff(columns["time_s"], prepend=columns["time_s"][0])
    grounded_s = np.cumsum(np.where(is_flying, 0.0, steps_s))[is_flying]
    parts = np.split(times_s, np.flatnonzero(np.diff(grounded_s) > _PAUSE_S) + 1)
    first_s, last_s = _ends_s(columns["time_s"])
    spans_s = (_ends_s(each) for each in parts if len(each) > 1)
    return [(max(from_s - 5, first_s), min(until_s + 5, last_s)) for from_s, until_s in spans_s]


def _ends_s(times_s: np.ndarray) -> Span:
    return float(times_s[0]), float(times_s[-1])


def extremes(series: AircraftSeries, span_s: Span) -> Iterator[TimelineEvent]:
    times_s = series.columns["time_s"]
    rows = (span_s[0] <= times_s) & (times_s <= span_s[1])
    own = {key: values[rows] for key, values in series.columns.items()}
    away_m = np.hypot(own["east_m"] - own["east_m"][0], own["north_m"] - own["north_m"][0])
    for values, find, words in (
        (own["height_m"], np.nanargmax, "greatest height: {:.0f} m"),
        (away_m, np.nanargmax, "farthest from where it began: {:,.0f} m"),
        (own["speed_mps"], np.nanargmax, "fastest over the ground: {:.1f} m/s"),
        (np.abs(own["roll_deg"]), np.nanargmax, "steepest bank: {:.0f} degrees"),
        (own["battery_percent"], np.nanargmin, "lowest battery: {:.0f}%"),
        (own["battery_volts"], np.nanargmin, "lowest voltage: {:.2f} V"),
    ):
        if np.isfinite(values).any():
            n = find(values)
            time_s = float(own["time_s"][n])
            yield TimelineEvent(time_s, series.name, "extreme", words.format(values[n]))


def matters(event: TimelineEvent, timeline: Timeline, span_s: Span) -> bool:
    """A run's report lists a warning from before or after the run too."""
    is_within = timeline.run_span_s is not None or span_s[0] <= event.time_s <= span_s[1]
    return event.kind in (*_SCORED_KINDS, "extreme") or (event.is_warning and is_within)
