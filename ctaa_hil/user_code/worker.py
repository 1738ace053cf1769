"""What runs in the process of a user's class: it answers each request of a `UserProcess`."""

import faulthandler
import gc
import io
import os
import pickle
import resource
import signal
import socket
import sys
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from autopilot_bridge.errors import BadInput
from autopilot_bridge.processes import end_with_parent
from ctaa_hil.user_code import instances
from ctaa_hil.user_errors import explained

MAX_GROWTH_BYTES = 2 << 30  # after the warm-up
_MOST_DATA_BYTES = resource.getrlimit(resource.RLIMIT_DATA)[1]


class Loaded(NamedTuple):
    kind: type
    name: str
    digest: str


class _Terminal(io.FileIO):
    """A law's `print` must not fail because the terminal has hung up."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


class _Answerer:
    """Its first request is the function that loads the class."""

    def __init__(self, load: Callable[[], Loaded] | None) -> None:
        self._load = load
        self._kind: type | None = None
        self._kept: dict[Hashable, Callable[..., Any]] = {}

    def answer(self, request: Any) -> Any:
        if self._kind is None:
            self._kind, name, digest = (self._load or request)()
            return name, digest
        key, function, arguments = request
        if key is None:
            return function(self._kind, *arguments)
        if function:
            instances.close_kept(key)
            self._kept[key] = function(self._kind)
        instances.keep_under(key)
        return self._kept[key](*arguments)


def serve(channel: socket.socket, load: Callable[[], Loaded] | None = None) -> None:
    """Answers until the other end closes. Each answer is a kind of error or None, and a value."""
    end_with_parent()
    channel.set_inheritable(False)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.dup2(2, 1)  # so that a law's prints cannot spoil `--json`
    sys.stdout = sys.stderr = io.TextIOWrapper(
        _Terminal(2, "w", closefd=False), errors="backslashreplace", write_through=True
    )
    faulthandler.enable(2)  # a crash then shows the user's line
    answerer, requests = _Answerer(load), channel.makefile("rb")
    while requests.peek(1):
        try:
            answer = pickle.dumps((None, answerer.answer(pickle.load(requests))))
        except BadInput as error:
            answer = pickle.dumps((BadInput, str(error)))
        except BaseException as error:  # even sys.exit() in a law is only that law's fault
            is_leak = isinstance(error, MemoryError) or isinstance(error.__context__, MemoryError)
            if is_leak:  # it takes memory to say where. This process is ended straight after
                resource.setrlimit(resource.RLIMIT_DATA, (_MOST_DATA_BYTES, _MOST_DATA_BYTES))
            answer = pickle.dumps((MemoryError if is_leak else Exception, explained(error)))
        channel.sendall(answer)


def flush_files(_: type | None = None) -> None:
    """Python keeps no list of its open files, but the garbage collector knows them."""
    for each in gc.get_objects():
        if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with suppress(OSError, ValueError):  # it may be closed
                each.flush()


def limit_memory(_: type) -> None:
    """Makes a leak fail here, well before the computer runs short."""
    if sys.platform != "linux":
        return
    import psutil

    growth = min(psutil.virtual_memory().available // 2, MAX_GROWTH_BYTES)
    with suppress(OSError, ValueError):  # a lower limit may be in force already
        limit = psutil.Process().memory_info().data + growth
        resource.setrlimit(resource.RLIMIT_DATA, (limit, _MOST_DATA_BYTES))
    with suppress(OSError):  # if the kernel must end a process for memory, let it be this one
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    ours = socket.socket(fileno=int(sys.argv[1]))  # it stays open until the very end of our exit
    serve(ours)
