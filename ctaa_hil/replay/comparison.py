"""Runs in groups, with the statistics that a study has. Only valid runs count."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ctaa_hil import folders
from ctaa_hil.mission.differences import differing_keys, task_values
from ctaa_hil.mission.model import Mission
from ctaa_hil.scoring.engagement import VEHICLE_MEASURES, rounded
from ctaa_hil.scoring.statistics import Mean, Rate

MEASURES = ("in_zone_s", "closest_m", "path_m", "time_s", "peak_risk", "j_wez", "v_wez")
_UNKNOWN_LAW = "unknown"
_MAX_NAMED_KEYS = 3
Result = dict[str, Any]


def compare(results: Sequence[Result], missions: Sequence[Mission]) -> Result:
    """A group is one law on one mission, so that unlike runs are never pooled."""
    keys = _group_keys(results, missions)
    firsts = {key: keys.index(key) for key in dict.fromkeys(keys)}
    firsts |= {key: n for n, key in reversed(list(enumerate(keys))) if is_counted(results[n])}
    labels = _labels([results[n] for n in firsts.values()], [missions[n] for n in firsts.values()])
    label_of = dict(zip(firsts, labels, strict=True))
    runs = [each | {"group": label_of[key]} for each, key in zip(results, keys, strict=True)]
    groups = [
        {"law": key[0], "label": label} | _tally([run for run in runs if run["group"] == label])
        for key, label in label_of.items()
    ]
    return {"format": folders.RESULT_FORMAT, "runs": runs, "groups": groups}


def is_counted(result: Result) -> bool:
    return result.get("valid") is not False


def measures_of(result: Result) -> dict[str, float | None]:
    """As in a study, a vehicle's measures are the mean over the team."""
    found = dict(result["metrics"])
    for key in VEHICLE_MEASURES:
        values = [each[key] for each in result["vehicles"] if each[key] is not None]
        found[key] = rounded(float(np.mean(values))) if values else None
    return {key: found[key] for key in MEASURES}


def _group_keys(results: Sequence[Result], missions: Sequence[Mission]) -> list[tuple[str, str]]:
    """A run that does not count joins a group whose label is true of it, if there is one."""
    runs = list(zip(results, map(task_values, missions), strict=True))
    counted = [n for n, each in enumerate(results) if is_counted(each)]
    telling = differing_keys([missions[n] for n in counted])
    keys = [_key(result, values) for result, values in runs]
    labels = [_key(result, [values.get(key) for key in telling]) for result, values in runs]
    group_of = {labels[n]: keys[n] for n in counted}
    return [group_of.get(label, key) for label, key in zip(labels, keys, strict=True)]


def _key(result: Result, values: object) -> tuple[str, str]:
    where = [*map(result.get, ("run_name", "backend", "law_source")), values]
    return result["law"] or _UNKNOWN_LAW, json.dumps(where)


def _labels(results: Sequence[Result], missions: Sequence[Mission]) -> list[str]:
    """The law, and whatever tells the groups apart."""
    keys, labels = differing_keys(missions), list[str]()
    has_backends = len({each.get("backend") for each in results}) > 1
    for result, mission in zip(results, missions, strict=True):
        values = task_values(mission)
        is_short = len(keys) <= _MAX_NAMED_KEYS and all(len(str(values.get(k))) < 20 for k in keys)
        changes = [f"{key}={values.get(key)}" for key in keys] if is_short else [mission.name]
        parts = [result["law"] or _UNKNOWN_LAW]
        parts += [result["run_name"]] if result.get("run_name") else changes
        label = ", ".join(parts + [str(result.get("backend"))] * has_backends)
        labels.append(f"{label} ({len(labels) + 1})" if label in labels else label)
    return labels


def _tally(runs: list[Result]) -> Result:
    valid = [each for each in runs if is_counted(each)]
    rates = {key: Rate() for key in ("success", "primary_success")}
    for key, rate in rates.items():
        rate.add(np.array([each[key] for each in valid]))
    measured, measures = [measures_of(each) for each in valid], {}
    for key in MEASURES:
        mean = Mean()
        mean.add(np.array([each[key] for each in measured], dtype=float))
        deviation = None if mean.deviation is None else rounded(mean.deviation)
        measures[key] = mean.summary() | {"sd": deviation}
    return {
        "runs": len(valid),
        "not_valid": len(runs) - len(valid),
        **rates["success"].summary(),
        **({} if valid else {"success_rate": None}),
        "primary_success": rates["primary_success"].summary(),
        "measures": measures,
    }
