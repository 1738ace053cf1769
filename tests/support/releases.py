"""Compares what an old release stored with what this one makes of it."""

import csv
import tarfile

import pytest


def assert_holds(found, stored, path=""):
    """Later releases may add keys, and may not drop or change one."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value, f"{path}.{key}")
    elif isinstance(stored, list):
        for n, pair in enumerate(zip(found, stored, strict=True)):
            assert_holds(*pair, f"{path}[{n}]")
    else:
        assert found == (pytest.approx(stored, abs=2e-4) if type(stored) is float else stored), path


def unpacked(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        tar.extractall(folder)
    return folder / archive.name.removesuffix(".tar.xz")


def rows_of(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [{key: float(v) if "." in v else v for key, v in row.items()} for row in rows]


def without_repeats(summary):
    """Version 1 of a study's summary repeated its first case at the top."""
    dropped = {"format", *summary["cases"][0]}
    return {key: value for key, value in summary.items() if key not in dropped}


def as_version_2(comparison):
    """Version 1 had a second fit of the turn, and gave a rate of 0 where no run counted."""
    for group in comparison["groups"]:
        if not group["runs"]:
            group["primary_success"]["success_rate"] = None
    for run in comparison["runs"]:
        for track in run["tracks"]:
            del track["airframe"]
    return comparison
