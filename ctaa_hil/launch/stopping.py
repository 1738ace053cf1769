"""Turns the signals that ask a process to end into a flag, so that it can shut down cleanly."""

import os
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def stop_on_signals(stop: threading.Event | None = None) -> Iterator[threading.Event]:
    flag = stop or threading.Event()
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) == signal.SIG_DFL:
                previous[number] = signal.signal(number, lambda *_: flag.set())
    try:
        yield flag
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def outliving_the_terminal() -> Iterator[None]:
    """An SSH session drops at take-off. What would have been shown on it then goes nowhere."""

    def let_go(*_: object) -> None:
        with Path(os.devnull).open("wb") as nowhere:
            for stream in on_terminal:
                os.dup2(nowhere.fileno(), stream)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    on_terminal = [stream for stream in (1, 2) if not stat.S_ISREG(os.fstat(stream).st_mode)]
    previous = signal.signal(signal.SIGHUP, let_go)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, previous)
