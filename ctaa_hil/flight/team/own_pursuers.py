"""Moves a user's pursuers in flight, from their own processes and within a share of the time."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import ThreatMotion
from ctaa_hil.user_code.process import ANSWER_LIMIT_S, UserProcess
from ctaa_hil.user_errors import Explained

_SHARE = 0.5  # of each step of mission time. With more, the ticks could pile up without end
_LEAST_LIMIT_S = 0.001

MakeMotion = Callable[[Any], ThreatMotion]  # from the user's class


class OwnPursuers:
    """All of a run's pursuers share one allowance of time. After a failure, they stand still."""

    def __init__(self) -> None:
        self._failure = ""
        self._processes: list[UserProcess] = []
        self._left_s, self._time_s = ANSWER_LIMIT_S, 0.0

    @property
    def failure(self) -> str:
        ended = (each.failure for each in self._processes)
        return self._failure or next(filter(None, ended), "")

    def add(self, name: str, process: UserProcess, make: MakeMotion) -> ThreatMotion:
        self._processes += [] if process in self._processes else [process]
        return _RemoteMotion(self, name, process, make)

    def within_allowance(self, time_s: float, ask: Callable[[float], None]) -> None:
        """`ask` is given its time limit."""
        if self._failure:
            return
        self._left_s = min(self._left_s + _SHARE * (time_s - self._time_s), ANSWER_LIMIT_S)
        self._time_s, began_s = time_s, time.monotonic()
        try:
            ask(max(self._left_s, _LEAST_LIMIT_S))
        except Explained as error:
            self._failure = str(error)
        self._left_s -= time.monotonic() - began_s


class _RemoteMotion:
    def __init__(
        self, every: OwnPursuers, name: str, process: UserProcess, make: MakeMotion
    ) -> None:
        self._every, self._name, self._process = every, name, process
        self._make: Callable[[type], Any] | None = partial(_hosted, make=make)

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        def ask(limit_s: float) -> None:
            make, self._make = self._make, None
            step = (time_s, step_s, poses, aircraft, in_zone)
            poses[:] = self._process.ask(self._name, make, step, limit_s)

        self._every.within_allowance(time_s, ask)


def _hosted(kind: type, make: MakeMotion) -> Callable[..., Array]:
    """The other end of a `_RemoteMotion`."""
    motion = make(kind)

    def moved(time_s: float, step_s: float, poses: Array, *seen: Array) -> Array:
        motion.move(time_s, step_s, poses, *seen)
        return poses

    return moved
