"""The NumPy records that kernels share, with their fields declared so that mypy checks each use.

A `Table` has a row for each trial, and in it a record for each aircraft or threat. A flight is a
single trial.
"""

from collections.abc import Callable, Iterator
from itertools import takewhile
from struct import Struct
from typing import Any, Protocol, Self, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

NOBODY = -1  # in a field that holds the index of an aircraft or a threat
FLYING, GOAL, CAPTURED, TIMEOUT, ABORTED = range(5)
OUTCOMES = ("flying", "goal", "captured", "timeout", "aborted")


class AircraftRecord(Protocol):
    east_m: float
    north_m: float
    course_rad: float
    speed_mps: float
    turn_rate_rps: float
    goal_east_m: float  # the next waypoint, if there is one
    goal_north_m: float
    onward_m: float  # the length of the route beyond that waypoint
    age_s: float  # of what a teammate's law knows of it. Infinite if it is not flying the run
    role_of: int  # the index of the aircraft whose role it now has
    in_play: bool  # it is being steered and scored


class ThreatRecord(Protocol):
    east_m: float
    north_m: float
    heading_rad: float
    speed_mps: float
    range_m: float
    zone_speed_mps: float
    turn_radius_m: float
    capture_radius_m: float
    age_s: float  # of its last report
    sigma_position_m: float
    sigma_heading_rad: float
    sigma_speed_mps: float
    sigma_range_m: float
    sigma_turn_radius_m: float
    shift_east_m: float  # how far this trial has moved its route
    shift_north_m: float
    last_east_m: float  # at the step before. From here on, a law is shown only `active`
    last_north_m: float
    last_heading_rad: float
    chasing: int
    active: bool
    was_active: bool
    spent: bool  # it has made its one capture


class SteeringRecord(Protocol):
    course_rad: float
    turn_rate_rps: float


class ScoreRecord(Protocol):
    """One aircraft's score so far. From `east_m` on, the values are those of the last step."""

    weight: float
    time_s: float
    path_m: float
    closest_m: float
    closest_s: float
    closest_to: int  # the index of that threat
    in_zone_s: float
    peak_risk: float
    exposure_s: float
    violation_s: float
    started_in_zone: bool
    east_m: float
    north_m: float
    course_rad: float
    speed_mps: float
    margin_m: float
    risk: float
    risk_sum: float
    excess_sum: float
    outcome: int
    captured_by: int
    role_of: int  # the index of the aircraft whose role and goal it now has
    leg: int  # of its route
    in_play: bool


def _dtype_of(record: type) -> np.dtype[Any]:
    codes = {float: "f8", int: "i4", bool: "?"}
    fields = [(name, codes[kind]) for name, kind in get_type_hints(record).items()]
    # With np.record, plain Python reads the fields as attributes, as a kernel does.
    return np.dtype((np.record, np.dtype(fields, align=True)))


AIRCRAFT = _dtype_of(AircraftRecord)
THREAT = _dtype_of(ThreatRecord)
STEERING = _dtype_of(SteeringRecord)
SCORE = _dtype_of(ScoreRecord)
# What a law is told of its own aircraft, and of a threat.
OWN_FIELDS = list(takewhile(lambda name: name != "age_s", get_type_hints(AircraftRecord)))
SEEN_FIELDS = list(takewhile(lambda name: name != "last_east_m", get_type_hints(ThreatRecord)))

Record_co = TypeVar("Record_co", covariant=True)


class _RecordArray(Protocol):
    """What `Row` and `Table` share. All three only describe NumPy arrays to mypy."""

    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __len__(self) -> int: ...
    def __array__(self) -> Array: ...
    def __setitem__(self, key: Any, value: Any, /) -> None: ...
    def copy(self) -> Self: ...


class Row(_RecordArray, Protocol[Record_co]):
    """A one-dimensional array of records. A field's name as the index gives that column."""

    def __iter__(self) -> Iterator[Record_co]: ...
    @overload
    def __getitem__(self, key: int, /) -> Record_co: ...
    @overload
    def __getitem__(self, key: str | list[str], /) -> Array: ...


class Table(_RecordArray, Protocol[Record_co]):
    """A two-dimensional array of records. A field's name as the index gives that column."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def T(self) -> Self: ...
    @overload
    def __getitem__(self, key: tuple[int, int], /) -> Record_co: ...
    @overload
    def __getitem__(self, key: int, /) -> Row[Record_co]: ...
    @overload
    def __getitem__(self, key: str | list[str], /) -> Array: ...


AircraftTable = Table[AircraftRecord]
ThreatTable = Table[ThreatRecord]
SteeringTable = Table[SteeringRecord]
ScoreTable = Table[ScoreRecord]

# np.ndindex, typed for a table's shape, so that mypy knows which record an index gives.
each_index: Callable[[tuple[int, int]], Iterator[tuple[int, int]]] = np.ndindex


def bytes_of(table: Table[Any]) -> memoryview:
    """A live view of a table's memory, in which the fields lie in their declared order."""
    cells = np.asarray(table).view(np.uint8)
    return cells.data.cast("B") if cells.size else memoryview(bytearray())


def packer(dtype: np.dtype[Any], *names: str, whole: bool = False) -> Struct:
    """Reads and writes these fields of a record as bytes, which is far faster than NumPy is.

    Writing sets any field between them to zero. With `whole`, it reaches to the record's end.
    """
    layout, fields = "=", dict(dtype.fields or {})
    for kind, offset, *_ in (fields[name] for name in names):
        layout += f"{offset - Struct(layout).size}x{kind.char}"
    return Struct(f"{layout}{dtype.itemsize - Struct(layout).size}x" if whole else layout)


def new_table(dtype: np.dtype[Any], shape: tuple[int, int]) -> Table[Any]:
    """A table of zeros."""
    return cast(Table[Any], np.zeros(shape, dtype))
