"""What users install is whole."""

import os
import shlex
import shutil
import site
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.processes import ROOT

PACKAGES = ("autopilot_bridge", "ctaa_hil", "sitl")


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    inits = [
        path.relative_to(ROOT) for top in PACKAGES for path in (ROOT / top).rglob("__init__.py")
    ]
    assert {".".join(path.parent.parts) for path in inits} | {"ctaa_hil.bundled"} == set(listed)


def install_a_wheel(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    for name in (*PACKAGES, "missions"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = ("--no-index", "--no-deps", "--no-build-isolation")
    pip = (sys.executable, "-m", "pip", "-q")
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, source], check=True)
    subprocess.run(
        [*pip, "install", *offline, "--target", target, *tmp_path.glob("*.whl")], check=True
    )
    return target


@pytest.mark.whole
def test_a_wheel_holds_every_file_of_the_source(tmp_path):
    def files_in(folder):
        paths = (path for path in folder.rglob("*.*") if path.is_file() and path.suffix != ".pyc")
        return {path.relative_to(folder) for path in paths}

    target = install_a_wheel(tmp_path)
    homes = {name: name for name in PACKAGES} | {"missions": "ctaa_hil/bundled"}
    for source, installed in homes.items():
        assert files_in(ROOT / source) - files_in(target / installed) == set()


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_wheel_compiles_once_then_flies_and_hosts_research_from_another_folder(cli, tmp_path):
    """One test, because each new installation costs a minute of compiling."""
    target, cache = install_a_wheel(tmp_path), tmp_path / "cache"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # -S leaves out the hook of the editable installation, so that only the wheel can answer.
    command = (sys.executable, "-S", target / "bin/ctaa-hil")
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    env = {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache}

    def run(line):
        return cli.spawn(*command, *shlex.split(line), env=env).finish(0, timeout_s=400)

    assert "Compiled in" in run("compile").out
    compiled = set(cache.rglob("*.nbc"))
    laws = "--law predictive --law examples/keep_away.py:KeepAway"
    changes = "--set 'keep_out=[{centre: [0, 300], radius_m: 30}]' --set threat_noise.period_s=1"
    run(f"fly gauntlet-single --sitl builtin --no-report {laws} {changes} --out a")
    run("replay a/run-001 --no-figures")
    run("study gauntlet-team --fidelity twin --trials 1 --workers 1")
    run("calibrate gauntlet-copter --sitl builtin --out own.yaml")
    assert "Report:" in run("fly gauntlet-single --sitl builtin").err
    assert {each.name for each in set(cache.rglob("*.nbc")) - compiled} == set()

    shutil.copy(ROOT / "tests/support/researcher.py", tmp_path)
    cli.spawn(sys.executable, "-S", "researcher.py", *command, env=env).finish(0, timeout_s=400)


@pytest.mark.slow
def test_the_tutorial_runs(cli, tmp_path):
    notebook = shutil.copy(ROOT / "examples/tutorial.ipynb", tmp_path)
    own = dict.fromkeys(("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"), tmp_path)
    run = "from nbclient.cli import main; main()"
    cli.spawn(sys.executable, "-c", run, "--inplace", notebook, env=own).finish(0)
    shown = Path(notebook).read_text()
    assert "valid: True" in shown and "image/png" in shown and "160/160" in shown
    assert "crashed," not in shown
