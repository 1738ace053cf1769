"""What users install is whole."""

import os
import shutil
import site
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.support.processes import ROOT

PACKAGES = ("autopilot_bridge", "ctaa_hil", "sitl")


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    inits = [
        path.relative_to(ROOT) for top in PACKAGES for path in (ROOT / top).rglob("__init__.py")
    ]
    assert {".".join(path.parent.parts) for path in inits} | {"ctaa_hil.bundled"} == set(listed)


def test_a_wheel_flies_and_hosts_research_from_another_folder(cli, tmp_path):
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
    # -S leaves out the hook of the editable installation, so that only the wheel can answer.
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    command = (sys.executable, "-S", target / "bin/ctaa-hil")
    flight = ("fly", "gauntlet-single", "--sitl", "builtin")
    assert "Report:" in cli.spawn(*command, *flight, env={"PYTHONPATH": path}).finish(0).err
    shutil.copy(ROOT / "tests/support/researcher.py", tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    cli.spawn(sys.executable, "-S", "researcher.py", *command, env={"PYTHONPATH": path}).finish(0)


def test_the_tutorial_runs(cli, tmp_path):
    notebook = shutil.copy(ROOT / "examples/tutorial.ipynb", tmp_path)
    own = dict.fromkeys(("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"), tmp_path)
    run = "from nbclient.cli import main; main()"
    cli.spawn(sys.executable, "-c", run, "--inplace", notebook, env=own).finish(0)
    shown = Path(notebook).read_text()
    assert "valid: True" in shown and "image/png" in shown and "160/160" in shown
    assert "crashed," not in shown
    (kept,) = {path.read_text() for path in tmp_path.glob("studies/*/inputs/*/notebook.py")}
    assert "import numpy as np" in kept and "class Barrier" in kept
