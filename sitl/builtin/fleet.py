"""Built-in vehicles in lock-step: time moves only in `advance`, so a run repeats exactly."""

import select
import time
from contextlib import ExitStack

from sitl.builtin.autopilot import Autopilot
from sitl.builtin.telemetry import TICK_MS
from sitl.fleet import Fleet


class BuiltinFleet(Fleet):
    backend = "builtin"
    description = "the built-in vehicle"
    advice_on_unknown_names = "It models only a few: remove it, or use --sitl ardupilot."

    def _start(self, cleanup: ExitStack) -> None:
        unix_s = int(time.time())
        self.autopilots = {
            setup.sysid: Autopilot(setup, unix_s, self.plan.signing_key)
            for setup in self.plan.vehicles
        }
        self._ticks = 0
        self._due_at_s = time.monotonic()

    def advance(self) -> None:
        self._take_input()
        if self.plan.speedup:
            self._wait_for_tick(self.plan.speedup)
        self._ticks += 1
        self.time_s = self._ticks * TICK_MS / 1000
        for sysid, autopilot in self.autopilots.items():
            autopilot.step()
            self._pass_down(sysid, autopilot.take_output())

    def _take_input(self) -> None:
        for sysid, relay in self.relays.items():
            self.autopilots[sysid].hear(relay.uplink(self.time_s))
            self.autopilots[sysid].obey_injected(relay.injector.take(self.time_s))

    def _wait_for_tick(self, speedup: float) -> None:
        period_s = TICK_MS / 1000 / speedup
        self._due_at_s = max(self._due_at_s + period_s, time.monotonic() - period_s)
        while (wait_s := self._due_at_s - time.monotonic()) > 0:
            sockets = [each for relay in self.relays.values() for each in relay.sockets]
            if select.select(sockets, [], [], wait_s)[0]:
                self._take_input()
