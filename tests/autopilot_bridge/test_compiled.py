"""A damaged or unusable cache costs time, and never stops a program."""

import os
import subprocess
import sys

import pytest

from autopilot_bridge.compiled_files import mend_cache

PROGRAM = """
from pathlib import Path
from autopilot_bridge.compiled import Compiler

@Compiler([Path(__file__)]).compile
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


def middle_zeroed(content):
    third = len(content) // 3
    return content[:third] + bytes(64) + content[third + 64 :]


DAMAGE = {
    "empty": lambda content: b"",
    "short": lambda content: content[: len(content) // 2],
    "short of its checksum": lambda content: content[:-3],
    "zeros": lambda content: bytes(len(content)),
    "zeros in the middle": middle_zeroed,
}


def run(folder, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, folder / "program.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """Its folder, and the files that it cached, by their paths inside the cache."""
    folder = tmp_path_factory.mktemp("program")
    (folder / "program.py").write_text(PROGRAM)
    cache = folder / "cache"
    assert run(folder, cache) == ["42", "0"]
    return folder, {path.relative_to(cache): path.read_bytes() for path in cache.rglob("*.nb?")}


def restore(files, cache, suffix="", damage=None):
    for name, content in files.items():
        (cache / name).parent.mkdir(parents=True, exist_ok=True)
        (cache / name).write_bytes(damage(content) if name.suffix == suffix else content)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_function_with_a_damaged_file_is_deleted_whole(program, tmp_path, suffix, damage):
    restore(program[1], tmp_path, suffix, DAMAGE[damage])
    assert len(list(tmp_path.rglob("*.nb?"))) == 2
    assert mend_cache(tmp_path) and list(tmp_path.rglob("*.nb?")) == []


def test_a_damaged_function_is_compiled_once_and_then_cached_again(program, tmp_path):
    folder, files = program
    restore(files, tmp_path, ".nbc", DAMAGE["empty"])
    assert run(folder, tmp_path) == ["42", "0"]
    assert run(folder, tmp_path) == ["42", "1"]


def test_it_runs_with_no_cache_if_the_folder_cannot_be_made(program, tmp_path):
    (tmp_path / "file").touch()
    assert run(program[0], tmp_path / "file") == ["42", "0"]


def test_a_full_disk_is_not_used_as_a_cache(tmp_path, monkeypatch):
    assert mend_cache(tmp_path)
    usage = type("Usage", (), {"free": 4096})
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage)
    assert not mend_cache(tmp_path)
