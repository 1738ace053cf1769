"""A result says what made it, and a study does not mix two makers."""

import hashlib
import importlib
import json
import platform
import shutil
import sys

import numpy as np
import pytest

import ctaa_hil
from ctaa_hil import BadInput, load_mission
from ctaa_hil.mission.law_choice import find_law
from ctaa_hil.provenance import made_by
from ctaa_hil.study.plan import plan_study
from ctaa_hil.study.runner import run_trials
from ctaa_hil.study.store import prepare_folder
from tests.support.processes import ROOT

FIRMWARE = {"builtin": "none: the built-in vehicle", "ardupilot": "ArduCopter 4."}


def test_a_run_and_a_study_name_the_firmware_the_parameters_and_the_libraries(backend, tmp_path):
    mission = load_mission("gauntlet-copter", {"time_limit_s": 1, "sitl.parameters.RTL_ALT": 1234})
    ctaa_hil.fly(mission, sitl=backend, out=tmp_path / "run")
    prepare_folder(tmp_path / "study", plan_study(mission, fidelity=backend))
    for path in ("run/run.json", "study/study.json"):
        stored = json.loads((tmp_path / path).read_text())
        assert stored["firmware"].startswith(FIRMWARE[backend])
        read = stored["aircraft"][0]["parameters"]
        assert read.get("RTL_ALT") == 1234 or read["RTL_ALT_M"] == pytest.approx(12.34)
        assert (stored["python"], stored["libraries"]["numpy"]) == (
            platform.python_version(),
            np.__version__,
        )
        assert stored["code_digest"] == made_by().code_digest


def test_the_digest_follows_the_code_and_not_its_place(cli, tmp_path):
    for name in ("autopilot_bridge", "ctaa_hil", "sitl"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    script = "from ctaa_hil.provenance import made_by; print(made_by().code_digest)"

    def digest():
        return cli.spawn(sys.executable, "-c", script).finish(0).out.strip()

    assert digest() == made_by().code_digest
    with (tmp_path / "sitl/pursuers/sentry.py").open("a") as file:
        file.write("\n")
    assert digest() != made_by().code_digest


@pytest.mark.parametrize("key", ["code_digest", "firmware"])
def test_a_study_opens_but_does_not_go_on_after_a_change(tmp_path, key):
    short, longer = (plan_study(load_mission("paper-single"), trials=count) for count in (2, 3))
    run_trials(short, folder := prepare_folder(tmp_path / "s", short), workers=1)
    assert prepare_folder(folder, longer) == folder
    stored = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(stored | {key: "other"}))
    assert prepare_folder(folder, short) == folder
    with pytest.raises(BadInput, match="cannot go on"):
        prepare_folder(folder, longer)


def test_a_law_has_its_files_digest_however_it_is_named(tmp_path, monkeypatch):
    text = (ROOT / "examples/keep_away.py").read_text()
    (path := tmp_path / "digested_law.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    law = importlib.import_module("digested_law").KeepAway
    mission, ways = load_mission("paper-single"), (law, "digested_law:KeepAway", f"{path}:KeepAway")
    digests = {find_law(mission, each).source for each in ways}
    assert digests == {hashlib.sha256(text.encode()).hexdigest()}
    assert find_law(mission, "csbez").source is find_law(mission, None).source is None


def test_the_citation_and_the_changelog_name_this_version():
    version = made_by().ctaa_hil
    assert f"version: {version}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"## {version}\n" in (ROOT / "CHANGELOG.md").read_text()
