"""Runs the real command, and ends whatever a test leaves running."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from functools import cache
from itertools import count
from pathlib import Path

ROOT = Path(__file__).parents[2]


class Output:
    """What a process has written."""

    def __init__(self, stem):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    @property
    def json(self):
        return json.loads(self.out)

    def ended_with(self, status, wanted):
        assert status == wanted, self.out + self.err
        assert "Traceback" not in self.err, self.err
        return self


@cache
def _warm_starter():
    """It ends when this process does, as its input then closes."""
    command = [sys.executable, Path(__file__).with_name("warm_start.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, bufsize=1, **pipes)


class WarmCommand(Output):
    def run(self, arguments, status):
        starter, words = _warm_starter(), [str(word) for word in arguments]
        places = {"cwd": Path.cwd(), "out": self._out, "err": self._err}
        order = {"arguments": words, "env": dict(os.environ), **places}
        print(json.dumps(order, default=str), file=starter.stdin)
        pid = int(starter.stdout.readline())
        try:
            ended = int(starter.stdout.readline())
        except BaseException:  # the test has timed out
            os.kill(pid, signal.SIGKILL)
            starter.stdout.readline()
            raise
        return self.ended_with(ended, status)


class Running(Output, subprocess.Popen):
    def __init__(self, command, stem, **options):
        Output.__init__(self, stem)
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [str(word) for word in command]
            options = {"stdin": subprocess.DEVNULL} | options
            subprocess.Popen.__init__(self, command, stdout=out, stderr=err, **options)

    def finish(self, status, timeout_s=200):
        return self.ended_with(self.wait(timeout_s), status)

    def wait_for(self, text, timeout_s=100):
        deadline_s = time.monotonic() + timeout_s
        while text not in self.err:
            assert self.poll() is None and time.monotonic() < deadline_s, self.err
            time.sleep(0.05)


class Commands:
    def __init__(self, folder):
        self._stems = (folder / f"process-{n}" for n in count())
        self._started = []

    def spawn(self, *command, env=None, **options):
        environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
        self._started.append(Running(command, next(self._stems), env=environment, **options))
        return self._started[-1]

    def start(self, *arguments, **options):
        return self.spawn(sys.executable, "-m", "ctaa_hil", *arguments, **options)

    def run(self, *arguments, status=0, **options):
        """Use `start` for a test of how the command starts, since this may skip that."""
        if options:
            return self.start(*arguments, **options).finish(status)
        return WarmCommand(next(self._stems)).run(arguments, status)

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
