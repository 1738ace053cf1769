"""Simulated vehicles that share one clock."""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Self

from autopilot_bridge.errors import BadInput
from autopilot_bridge.parameters import spellings
from sitl.injector import Injector
from sitl.plan import FleetPlan
from sitl.relay import Relay

_ANSWER_S, _LIST_S = 3.0, 30.0
_ASKS_AT_ONCE = 10  # ArduPilot queues twenty


class Fleet(ABC):
    """A set of simulated vehicles. As a context manager, it always stops what it started."""

    backend: str
    description: str
    advice_on_unknown_names = "Check its name for this version, or remove it."

    def __init__(self, plan: FleetPlan) -> None:
        self.plan = plan
        self.relays = {setup.sysid: Relay(setup, plan) for setup in plan.vehicles}
        self.time_s = 0.0
        self.lacking_names: list[str] = []  # those of `names_to_find` that the vehicle lacks
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            for relay in self.relays.values():
                cleanup.callback(relay.close)
            self._start(cleanup)
            self._look_for_parameters()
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
        """Runs the vehicles until they next send something, and passes that to their clients."""

    def _pass_down(self, sysid: int, frames: list[bytes]) -> None:
        self.relays[sysid].downlink(frames, self.time_s)
        self.relays[sysid].injector.hear(frames)

    def _look_for_parameters(self) -> None:
        """Asks the first vehicle for its `names_to_find`, and fails if a required one is missing.

        ArduPilot silently ignores an unknown name in its defaults file, so we have to ask.
        """
        setup = self.plan.vehicles[0]
        injector, target = self.relays[setup.sysid].injector, {"target_system": setup.sysid}
        injector.is_listening = True
        for first in range(0, len(setup.names_to_find), _ASKS_AT_ONCE):
            names = setup.names_to_find[first : first + _ASKS_AT_ONCE]
            for name in chain.from_iterable(map(spellings, names)):
                fields = target | {"param_id": name.encode(), "param_index": -1}
                injector.send(("PARAM_REQUEST_READ", fields))
            self.lacking_names += self._wait_for_names(injector, names, _ANSWER_S)
        if unknown := [name for name in self.lacking_names if name in self.plan.required_names]:
            injector.send(("PARAM_REQUEST_LIST", target))
            self._wait_for_names(injector, unknown, _LIST_S)
            nearest = difflib.get_close_matches(unknown[0], injector.names_heard, n=1, cutoff=0.75)
            advice = f"Did you mean {nearest[0]}?" if nearest else self.advice_on_unknown_names
            raise BadInput(f"sitl.parameters.{unknown[0]}: {self.description} lacks it. {advice}")
        injector.is_listening = False

    def _wait_for_names(
        self, injector: Injector, names: Sequence[str], limit_s: float
    ) -> list[str]:
        """Runs the fleet until every name is heard or time is up. Returns the unheard names."""
        deadline_s = self.time_s + limit_s
        while names and self.time_s < deadline_s:
            self.advance()
            names = [name for name in names if not injector.names_heard & spellings(name).keys()]
        return list(names)
