"""Runs the real command, and ends whatever a test leaves running."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]


class Running(subprocess.Popen):
    def __init__(self, command, stem, **options):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [str(word) for word in command]
            options = {"stdin": subprocess.DEVNULL} | options
            super().__init__(command, stdout=out, stderr=err, **options)

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    @property
    def json(self):
        return json.loads(self.out)

    def finish(self, status, timeout_s=200):
        assert self.wait(timeout_s) == status, self.out + self.err
        assert "Traceback" not in self.err, self.err
        return self

    def wait_for(self, text, timeout_s=100):
        deadline_s = time.monotonic() + timeout_s
        while text not in self.err:
            assert self.poll() is None and time.monotonic() < deadline_s, self.err
            time.sleep(0.05)


class Commands:
    def __init__(self, folder):
        self._folder, self._started = folder, []

    def spawn(self, *command, env=None, **options):
        stem = self._folder / f"process-{len(self._started)}"
        environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
        self._started.append(Running(command, stem, env=environment, **options))
        return self._started[-1]

    def start(self, *arguments, **options):
        return self.spawn(sys.executable, "-m", "ctaa_hil", *arguments, **options)

    def run(self, *arguments, status=0, **options):
        return self.start(*arguments, **options).finish(status)

    def end_all(self):
        for process in self._started:
            process.kill()
            process.wait()


def disk_full_at(size_bytes):
    """The options for a command that can write no file past this size."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes)),
        # Python would keep bytecode that the limit had cut short, which breaks later imports.
        "env": {"PYTHONDONTWRITEBYTECODE": 1},
    }


def children_of(process):
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return [int(pid) for task in tasks for pid in (task / "children").read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def eventually(condition):
    deadline_s = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return found
