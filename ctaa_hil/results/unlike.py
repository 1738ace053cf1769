"""Says when the runs of a comparison did not fly in the same conditions."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ctaa_hil.results.comparison import Comparison
from ctaa_hil.run.conditions import Conditions, mean_conditions


class _Quantity(NamedTuple):
    name: str
    value_of: Callable[[Conditions], complex | None]
    least_difference: float  # that is worth a sentence
    words: str


_QUANTITIES = (
    _Quantity(
        "wind", lambda c: c.wind_vector_mps, 2.5, "{wind_mps:.1f} m/s from {wind_from_deg:03.0f}"
    ),
    _Quantity("airspeed", lambda c: c.airspeed_mps, 1.0, "{airspeed_mps:.1f} m/s"),
    _Quantity(
        "position rate", lambda c: c.position_rate_hz, 2.0, "{position_rate_hz:.1f} a second"
    ),
    _Quantity("link delay", lambda c: c.link_delay_s, 0.2, "{link_delay_s:.2f} s"),
    _Quantity("turn lag", lambda c: c.turn_lag_s, 0.6, "{turn_lag_s:.1f} s"),
)


def unlike_conditions(found: Comparison) -> list[str]:
    """A sentence for each quantity that differs between groups, or between a group's own runs."""
    lines = [
        f"The groups flew in different conditions. {text}."
        for text in _differences([(group.label, group.conditions) for group in found.groups])
    ]
    for group in found.groups:
        runs = [
            (f"run {n}", mean_conditions(run.result.conditions))
            for n, run in zip(found.run_names, found.runs, strict=True)
            if run.group == group.label and run.result.is_counted
        ]
        lines += [
            f"{group.label} pools different conditions. {text}." for text in _differences(runs)
        ]
    return lines


def _differences(named: Sequence[tuple[str, Conditions]]) -> Iterator[str]:
    """Names the two that are farthest apart, in each quantity in which they are far apart."""
    for quantity in _QUANTITIES:
        known = {value: each for each in named if (value := quantity.value_of(each[1])) is not None}
        pair = max(combinations(known, 2), key=lambda two: abs(two[0] - two[1]), default=None)
        if pair and abs(pair[0] - pair[1]) > quantity.least_difference:
            first, second = (
                f"{quantity.words.format(**dict(seen))} for {name}"
                for name, seen in map(known.__getitem__, pair)
            )
            yield f"The {quantity.name} was {first}, and {second}"
