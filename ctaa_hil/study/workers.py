"""Spreads jobs over local cores or a Dask cluster, and gives their rows back in order."""

import multiprocessing
import signal
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import Any

from loky import ProcessPoolExecutor

from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.processes import end_with_parent
from ctaa_hil.study.plan import StudyPlan
from ctaa_hil.study.trials import FinishedRows, crashed_row, run_rows

_JOBS_AHEAD = 4  # for each worker
_FEEDER_LIMIT_S = 2.0


class LocalWorkers:
    """A pool of worker processes on this computer."""

    death: type[Exception] = BrokenExecutor

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def submit(self, plan: StudyPlan, rows: range) -> Any:
        return self._pool.submit(run_rows, plan, rows)

    def recover(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        """Ends the workers at once, with any simulators that they have started."""
        self._pool.shutdown(kill_workers=True)
        for thread in set(threading.enumerate()) - self._other_threads:
            if thread.name == "QueueFeederThread":  # which the pool does not wait for
                thread.join(_FEEDER_LIMIT_S)
        self._scratch.cleanup()

    def _start(self) -> None:
        # A forked worker starts with the kernels loaded.
        context = multiprocessing.get_context("fork") if sys.platform == "linux" else None
        self._other_threads = set(threading.enumerate())
        self._scratch = tempfile.TemporaryDirectory(prefix="ctaa-hil-", ignore_cleanup_errors=True)
        self._pool = ProcessPoolExecutor(
            self.count, context=context, initializer=_prepare_worker, initargs=[self._scratch.name]
        )


def _prepare_worker(scratch: str) -> None:
    end_with_parent()
    tempfile.tempdir = scratch  # so that a worker which is killed leaves no files
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


class ClusterWorkers:
    """The workers of a Dask cluster."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise BadInput("--scheduler needs Dask: install ctaa-hil's `cluster` extra.") from None
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CannotFly(f"--scheduler {address}: {error}. Check the address.") from None
        self.death: type[Exception] = distributed.KilledWorker

    @property
    def count(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, plan: StudyPlan, rows: range) -> Any:
        return self._client.submit(run_rows, plan, rows, pure=False)

    def recover(self) -> None:
        """Does nothing, because Dask replaces its own dead workers."""

    def close(self) -> None:
        self._client.close()


Workers = LocalWorkers | ClusterWorkers


def rows_in_order(plan: StudyPlan, first_row: int, workers: Workers) -> Iterator[FinishedRows]:
    jobs = plan.jobs(first_row)
    running: deque[tuple[range, Any]] = deque()
    while True:
        for rows in islice(jobs, max(0, _JOBS_AHEAD * workers.count - len(running))):
            running.append((rows, _submit(plan, rows, workers)))
        if not running:
            return
        rows, future = running.popleft()
        finished = _result(future, workers)
        if finished is None:  # a worker died, perhaps over another job
            workers.recover()
            finished = _run_alone(plan, rows, workers)
            running = deque((later, _submit(plan, later, workers)) for later, _ in running)
        yield finished


def _submit(plan: StudyPlan, rows: range, workers: Workers) -> Any:
    try:
        return workers.submit(plan, rows)
    except workers.death:
        return None


def _result(future: Any, workers: Workers) -> FinishedRows | None:
    try:
        return future and FinishedRows(*future.result())
    except workers.death:
        return None


def _run_alone(plan: StudyPlan, rows: range, workers: Workers) -> FinishedRows:
    """Runs a job by itself, and returns its rows.

    If the worker dies, the job is halved until the trial that kills it is found and marked as
    crashed.
    """
    if finished := _result(_submit(plan, rows, workers), workers):
        return finished
    workers.recover()
    if len(rows) == 1:
        return crashed_row(plan, rows[0], "its worker process died")
    middle = len(rows) // 2
    return _run_alone(plan, rows[:middle], workers).joined(_run_alone(plan, rows[middle:], workers))
