"""A process that loads Matplotlib during a simulated flight, and then writes that run's report.

It draws on two cores. A flight of a real aircraft has no such process, so that nothing competes
with it.
"""

import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from autopilot_bridge.processes import end_with_parent


class Reporter:
    def __init__(self) -> None:
        self._ours, theirs = multiprocessing.Pipe()
        self._process = _forked(lambda: _wait_and_write(theirs))
        theirs.close()

    def write(self, folder: Path) -> bool:
        """Returns False after any failure. The caller then writes the report, and tells why not."""
        with suppress(OSError):
            self._ours.send(folder.absolute())
        self._process.join()
        return self._process.exitcode == 0

    def dismiss(self) -> None:
        self._process.kill()
        self._process.join()


@contextmanager
def reporter_if(is_wanted: bool) -> Iterator[Reporter | None]:
    """Enter this before any thread is started or any link is opened, since it forks."""
    if not (is_wanted and sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1):
        yield None
        return
    reporter = Reporter()
    try:
        yield reporter
    finally:
        reporter.dismiss()


def _forked(work: Callable[[], None]) -> BaseProcess:
    def quietly() -> None:
        end_with_parent()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a flight that is stopped still has a report
        try:
            work()
        except Exception:  # the caller will meet the same error
            sys.exit(1)

    process = multiprocessing.get_context("fork").Process(target=quietly)
    process.start()
    return process


def _wait_and_write(orders: Connection) -> None:
    from autopilot_bridge.logs.read import compile_scanners
    from ctaa_hil.replay.logs import ReplayOptions, replay
    from ctaa_hil.report.flight_figures import figure_writers
    from ctaa_hil.report.outputs import write_outputs

    compile_scanners()
    _draw_a_blank()
    folder = orders.recv()
    timeline = replay([folder], ReplayOptions())[0]
    slowest, *others = figure_writers(timeline)

    def write_the_others() -> None:
        for write in others:
            write(folder)

    helper = _forked(write_the_others)
    slowest(folder)
    write_outputs(timeline, folder, figures=False)
    helper.join()
    sys.exit(helper.exitcode != 0)


def _draw_a_blank() -> None:
    """Loads the fonts, and the code for each format."""
    from ctaa_hil.report.figures import both_formats, figure

    with (
        tempfile.TemporaryDirectory(prefix="ctaa-hil-") as scratch,
        figure(*both_formats(Path(scratch), "blank"), size=(2, 2)) as made,
    ):
        made.subplots()
