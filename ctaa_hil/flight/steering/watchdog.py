"""Runs a user's code in a thread of its own, so that one that hangs cannot hold the loop."""

import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from ctaa_hil.user_errors import Explained, explained

ANSWER_LIMIT_S = 0.5
Result = TypeVar("Result")


class Watchdog:
    """Calls a function in another thread, and gives up on it after a time limit."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A daemon, unlike an executor's thread, does not keep a hung process from exiting.
        threading.Thread(target=self._work, name="ctaa-hil law", daemon=True).start()

    def call(self, job: Callable[[], Result], limit_s: float) -> Result:
        answers: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
        self._jobs.put((job, answers))
        try:
            answer = answers.get(timeout=limit_s)
        except queue.Empty:
            raise TimeoutError(f"no answer within {limit_s:g} s") from None
        if isinstance(answer, BaseException):
            raise answer if isinstance(answer, Explained) else Explained(explained(answer))
        return answer

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for job, answers in iter(self._jobs.get, None):
            try:
                answers.put(job())
            except BaseException as error:  # even sys.exit() in a law is only that law's fault
                answers.put(error)
