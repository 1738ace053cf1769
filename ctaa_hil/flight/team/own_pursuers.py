"""Runs a user's pursuers in flight, within a share of the loop's time."""

import time
from dataclasses import dataclass
from functools import partial

from ctaa_hil.flight.steering.watchdog import ANSWER_LIMIT_S, Watchdog
from ctaa_hil.records import Array
from ctaa_hil.scoring.engagement import ThreatMotion

_SHARE = 0.5  # of each step of mission time. With more, the ticks could pile up without end


class PursuerWatch:
    """All of a run's pursuers share one allowance of time. After a failure, they stand still."""

    def __init__(self) -> None:
        self.failure = ""
        self._watchdog: Watchdog | None = None
        self._left_s, self._time_s = ANSWER_LIMIT_S, 0.0

    def close(self) -> None:
        if self._watchdog:
            self._watchdog.close()

    def move(
        self, script: ThreatMotion, time_s: float, step_s: float, poses: Array, *seen: Array
    ) -> None:
        if self.failure:
            return
        self._watchdog = self._watchdog or Watchdog()
        self._left_s = min(self._left_s + _SHARE * (time_s - self._time_s), ANSWER_LIMIT_S)
        self._time_s, began_s = time_s, time.monotonic()
        moved = poses.copy()  # since one that is given up on may still write to it
        try:
            job = partial(script.move, time_s, step_s, moved, *seen)
            self._watchdog.call(job, max(self._left_s, 0.0))
        except TimeoutError:
            self.failure = "no answer in time"
        except RuntimeError as error:
            self.failure = str(error)
        else:
            poses[:] = moved
        self._left_s -= time.monotonic() - began_s


@dataclass(frozen=True)
class WatchedScript:
    script: ThreatMotion
    watch: PursuerWatch

    def move(
        self, time_s: float, step_s: float, poses: Array, aircraft: Array, in_zone: Array
    ) -> None:
        self.watch.move(self.script, time_s, step_s, poses, aircraft, in_zone)
