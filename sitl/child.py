"""A simulator's process, which never outlives us and writes only to its own folder."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

from autopilot_bridge.errors import CannotFly
from autopilot_bridge.processes import end_with_parent


class Child:
    def __init__(self, command: Sequence[str], folder: Path, handles: Sequence[int] = ()) -> None:
        self._console = folder / "console.txt"
        try:
            with self._console.open("wb") as console:
                self._process = subprocess.Popen(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=console,
                    stderr=subprocess.STDOUT,
                    pass_fds=handles,
                    start_new_session=True,  # Ctrl-C is ours to handle
                    preexec_fn=_prepare,
                )
        except OSError as error:
            raise CannotFly(f"Cannot start {command[0]}: {error.strerror}.") from None

    @property
    def has_exited(self) -> bool:
        return self._process.poll() is not None

    def last_words(self) -> str:
        lines = self._console.read_text(errors="replace").splitlines()
        return " / ".join([each.strip() for each in lines if each.strip()][-5:]) or "nothing"

    def stop(self) -> None:
        self._process.kill()  # unlike SIGTERM, this also ends a paused process
        self._process.wait()


def _prepare() -> None:
    os.nice(10)  # the controller must never wait for a core behind its own simulator
    end_with_parent()
