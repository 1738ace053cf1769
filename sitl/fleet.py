"""Simulated vehicles that share one clock."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import Self

from sitl.plan import FleetPlan
from sitl.relay import Relay


class Fleet(ABC):
    """A context manager: whatever was started is stopped, however the block ends."""

    backend: str
    description: str

    def __init__(self, plan: FleetPlan) -> None:
        self.plan = plan
        self.relays = {setup.sysid: Relay(setup, plan) for setup in plan.vehicles}
        self.time_s = 0.0
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            for relay in self.relays.values():
                cleanup.callback(relay.close)
            self._start(cleanup)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def clock(self) -> float:
        return self.time_s

    @abstractmethod
    def _start(self, cleanup: ExitStack) -> None: ...

    @abstractmethod
    def advance(self) -> None:
        """Runs the vehicles until they next have something to say, and passes it on."""
