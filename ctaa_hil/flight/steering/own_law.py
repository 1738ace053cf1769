"""Flies a user's law from its own process."""

from functools import partial
from typing import Any

import numpy as np

from ctaa_hil.guidance.adapters import adapted
from ctaa_hil.guidance.law import LOGBOOK, BatchLaw, Latest, Setting
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.guidance.parameters import Value, with_changes
from ctaa_hil.mission.law_choice import ChosenLaw
from ctaa_hil.records import (
    AIRCRAFT,
    STEERING,
    THREAT,
    AircraftTable,
    Array,
    SteeringTable,
    Table,
    ThreatTable,
    bytes_of,
    new_table,
)
from ctaa_hil.user_code.process import ANSWER_LIMIT_S, UserProcess


def law_in_flight(law: ChosenLaw) -> LawFactory:
    """Our own laws run in this process, as they have only bounded loops."""
    return partial(RemoteLaw, law, law.code.process) if law.code else law


def law_failure(law: ChosenLaw) -> str:
    """Why a user's law can no longer be asked. Empty if it can."""
    return law.code.process.failure if law.code else ""


class RemoteLaw(BatchLaw):
    """Passes each step to the law's process. The tables go as bytes, which is much the quickest."""

    def __init__(self, law: ChosenLaw, process: UserProcess, setting: Setting) -> None:
        super().__init__(setting)
        self.plans_its_turns = law.plans_its_turns  # type: ignore[misc]
        self._changes, self._process = law.changes, process
        self._n: int | None = None  # of its aircraft. The process keeps one law for each
        self._sent_edge_m: Array | None = None
        self._views: list[tuple[object, memoryview]] = [(None, memoryview(b""))] * 3

    def steer(
        self, time_s: float, aircraft: AircraftTable, threats: ThreatTable, steering: SteeringTable
    ) -> None:
        make, latest = None, self.setting.latest
        if self._n is None:
            self._n = int(aircraft["in_play"].argmax())
            make = partial(_HostedLaw, changes=self._changes, setting=self.setting)
        news = None
        if latest.edge_m is not self._sent_edge_m:  # which is replaced whenever any of it changes
            news, self._sent_edge_m = latest, latest.edge_m
        step = (time_s, bytes(self._view(0, aircraft)), bytes(self._view(1, threats)), news)
        answer, logged = self._process.ask(self._n, make, step, ANSWER_LIMIT_S)
        self._view(2, steering)[:] = answer
        for name, values in logged.items():
            LOGBOOK.get({})[name] = np.array(values)

    def _view(self, n: int, table: Table[Any]) -> memoryview:
        """The same tables come at each step, and NumPy is slow to give their bytes."""
        if self._views[n][0] is not table:
            self._views[n] = table, bytes_of(table)
        return self._views[n][1]


class _HostedLaw:
    """The other end of a `RemoteLaw`."""

    def __init__(self, kind: type, changes: dict[str, Value], setting: Setting) -> None:
        self._law, self._setting = adapted(with_changes(kind, changes), setting), setting
        self._tables = (
            new_table(AIRCRAFT, (1, len(setting.names))),
            new_table(THREAT, (1, len(setting.threat_names))),
            new_table(STEERING, (1, len(setting.names))),
        )
        self._aircraft, self._threats, self._steering = map(bytes_of, self._tables)

    def __call__(
        self, time_s: float, aircraft: bytes, threats: bytes, latest: Latest | None
    ) -> tuple[bytes, dict[str, Any]]:
        self._aircraft[:], self._threats[:] = aircraft, threats
        if latest:
            vars(self._setting.latest).update(vars(latest))
        LOGBOOK.set(logbook := dict[str, Array]())
        self._law.steer(time_s, *self._tables)
        return bytes(self._steering), {name: each.tolist() for name, each in logbook.items()}
