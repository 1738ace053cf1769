"""Gives a user one of our laws, to call from a law of their own or to subclass."""

from functools import lru_cache
from operator import attrgetter
from typing import Any, ClassVar

from ctaa_hil.guidance.law import BatchLaw, Setting
from ctaa_hil.guidance.laws import LAWS
from ctaa_hil.guidance.parameters import annotations_of, changes_for, parameters_of, with_changes
from ctaa_hil.guidance.user import Law, Situation, Steering
from ctaa_hil.records import (
    AIRCRAFT,
    OWN_FIELDS,
    SEEN_FIELDS,
    STEERING,
    THREAT,
    bytes_of,
    new_table,
    packer,
)

_OWN, _SEEN = packer(AIRCRAFT, *OWN_FIELDS, "in_play"), packer(THREAT, *SEEN_FIELDS, "active")
_STEERING = packer(STEERING, "course_rad", "turn_rate_rps")
_own_values, _seen_values = attrgetter(*OWN_FIELDS), attrgetter(*SEEN_FIELDS)


class OneAircraft(Law):
    """Puts each `Situation` into tables of one row, and asks a `BatchLaw`."""

    batch_law: ClassVar[type[BatchLaw]]
    parameter_names: ClassVar[tuple[str, ...]]

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._batch_law = self.batch_law(setting)
        self._places = {name: j for j, name in enumerate(setting.threat_names)}
        self._own, self._steering = new_table(AIRCRAFT, (1, 1)), new_table(STEERING, (1, 1))
        self._own_bytes, self._steering_bytes = bytes_of(self._own), bytes_of(self._steering)
        self._make_room(2 * len(self._places) + 1)

    def steer(self, situation: Situation) -> Steering:
        for name in self.parameter_names:  # a wrapper may change one from step to step
            setattr(self._batch_law, name, getattr(self, name))
        _OWN.pack_into(self._own_bytes, 0, *_own_values(situation), True)
        self._place_threats(situation)
        self._batch_law.steer(float(situation.time_s), self._own, self._threats, self._steering)
        return Steering(*_STEERING.unpack(self._steering_bytes))

    def _place_threats(self, situation: Situation) -> None:
        """A threat has its place in the mission's list, unless the wrapper has made it up."""
        free, spare = self._places.copy(), len(self._places)
        if spare + len(situation.threats) > self._threats.shape[1]:
            self._make_room(spare + len(situation.threats))
        self._threat_bytes[:] = self._no_threats
        for k, threat in enumerate(situation.threats):
            at = free.pop(threat.name, spare + k) * THREAT.itemsize
            _SEEN.pack_into(self._threat_bytes, at, *_seen_values(threat), True)

    def _make_room(self, count: int) -> None:
        self._threats = new_table(THREAT, (1, count))
        self._threat_bytes = bytes_of(self._threats)
        self._no_threats = bytes(self._threat_bytes)


@lru_cache(1024)
def builtin_law(name: str, *, batch: bool = False, **parameters: Any) -> Any:
    """One of our laws as a `Law` class, or with `batch` as a `BatchLaw` class.

    `parameters` replace its defaults. Make an instance with the `Setting` of your own law.
    """
    if name not in LAWS:
        raise ValueError(f"there is no law {name!r}. Choose from {', '.join(LAWS)}")
    own = parameters_of(kind := LAWS[name])
    if unknown := [key for key in parameters if key not in own]:
        raise ValueError(f"{name} has no parameter {unknown[0]}. Choose from {', '.join(own)}")
    kind = with_changes(kind, changes_for(kind, parameters))
    # How to make it again, for the copy of a user's code that a study keeps.
    arguments = "".join(f", {key}={getattr(kind, key)!r}" for key in parameters)
    call = {"made_by_call": f"builtin_law({name!r}, batch={batch}{arguments})"}
    if batch:
        return type(BatchLaw)(kind.__name__, (kind,), call)  # type: ignore[misc]
    members = {
        **call,
        **parameters_of(kind),
        "__annotations__": {key: annotations_of(kind)[key] for key in own},
        "batch_law": kind,
        "parameter_names": tuple(own),
        "plans_its_turns": kind.plans_its_turns,
    }
    return type(OneAircraft)(kind.__name__, (OneAircraft,), members)  # type: ignore[misc]
