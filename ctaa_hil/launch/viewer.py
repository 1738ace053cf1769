"""Starts the live map in a process of its own, which shares only files with the flight."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from autopilot_bridge.errors import BadInput

_NICENESS = 10  # at 19, a busy computer would never get round to starting the viewer
_LEAVING_S = 4.0  # it waits for an open page to take the last state


@contextmanager
def viewer_for(folder: Path, host: str | None = None, port: int = 0) -> Iterator[str]:
    """Starts the live map's process, and yields the page's URL without waiting for it.

    Leaving the context can block for some seconds, so leave it only after the flight.
    """
    with listening_socket(host, port) as listener:
        url, descriptor = url_of(listener), listener.fileno()
        inherited = ("--socket", str(descriptor), "--parent", str(os.getpid()))
        viewer = subprocess.Popen(
            [sys.executable, "-m", "ctaa_hil", "watch", str(folder.absolute()), *inherited],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[descriptor],
            process_group=0,  # Ctrl-C begins a hand-back, which should still be shown
        )
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, viewer.pid, os.nice(0) + _NICENESS)
        yield url
    finally:
        for end in (viewer.terminate, viewer.kill):
            end()
            with suppress(subprocess.TimeoutExpired):
                viewer.wait(_LEAVING_S)


def listening_socket(host: str | None, port: int) -> socket.socket:
    address = (host or "127.0.0.1").strip("[]")
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except (OSError, OverflowError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise BadInput(
            f"The live map cannot be served on {address}, port {port}: {reason}. Give --host one "
            "of this computer's addresses and --port a free port, or leave them out."
        ) from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
