"""Shows a flight's progress from its own thread, so a stalled terminal cannot block the loop."""

import gc
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from rich.console import Console
from rich.live import Live

from ctaa_hil.cli.common import for_terminal, tell
from ctaa_hil.flight.loop import Flight
from ctaa_hil.flight.status import statuses
from ctaa_hil.results.text_table import TextTable, cell_text
from ctaa_hil.run.record import Note

_COLUMNS = ("vehicle", "phase", "mode", "margin m", "risk", "to go m")
_FACTS = ("margin {} m", "risk {}", "{} m to go")
_REFRESH_S = 0.5
_LINE_PERIOD_S = 10.0  # on the vehicles' clock, not this computer's


@contextmanager
def display(flight: Flight, title: str) -> Iterator[None]:
    tell(f"Flying {title}")
    done = threading.Event()
    thread = threading.Thread(target=_Screen(flight).follow, args=[done], daemon=True)
    thread.start()
    gc.freeze()  # or a full collection would stop the loop to walk Numba's heap
    gc.set_threshold(700)  # Python's default, at which each collection is brief
    sys.setswitchinterval(0.0005)  # the longest that this thread can keep the loop waiting
    try:
        yield
    finally:
        done.set()
        thread.join(2 * _REFRESH_S)


class _Screen:
    """Prints a flight's notes as they are logged, and each vehicle's status."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._runs_shown = self._entries_shown = 0
        self._line_due_s = 0.0

    def follow(self, done: threading.Event) -> None:
        live = Live(console=Console(stderr=True), auto_refresh=False, transient=True)
        on_terminal, finished = sys.stderr.isatty(), False
        with suppress(OSError), live if on_terminal else nullcontext():
            while not finished:
                finished = done.wait(_REFRESH_S)
                if not self._flight.contexts:
                    continue
                self._show_entries()
                if on_terminal:
                    table = TextTable(_COLUMNS, statuses(self._flight))
                    live.update(for_terminal(table), refresh=True)
                elif not finished:
                    self._show_lines()

    def _show_entries(self) -> None:
        for n, context in enumerate(self._flight.contexts[self._runs_shown :]):
            if n:
                self._runs_shown, self._entries_shown = self._runs_shown + 1, 0
            labels = {each.name: each.label for each in context.mission.vehicles}
            for entry in context.log.record.entries[self._entries_shown :]:
                self._entries_shown += 1
                if (
                    isinstance(entry, Note) and entry.kind != "no_go"
                ):  # the command prints a no-go itself, as it ends
                    stamp = _stamp(entry.clock_s - context.clock.start_s)
                    tell(f"{stamp} {labels.get(entry.vehicle or '', 'team')}: {entry.text}")

    def _show_lines(self) -> None:
        now_s = self._flight.context.clock.now_s
        if now_s >= self._line_due_s:
            self._line_due_s = now_s + _LINE_PERIOD_S
            for row in statuses(self._flight):
                known = (
                    words.format(cell_text(value))
                    for words, value in zip(_FACTS, row[3:], strict=True)
                    if math.isfinite(value)
                )
                facts = ", ".join([row.phase, *known])
                tell(f"{_stamp(self._flight.context.clock.mission_s)} {row.name}: {facts}")


def _stamp(mission_s: float) -> str:
    return f"[{mission_s:6.1f} s]" if mission_s >= 0 else "[ before ]"
