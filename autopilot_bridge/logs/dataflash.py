"""DataFlash logs, binary and text. FMT records describe all the others."""

import codecs
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from autopilot_bridge.logs.dataflash_tracks import FIELDS, PARAMETERS, tracks_from
from autopilot_bridge.logs.model import Array, Log
from autopilot_bridge.logs.scanners import DAMAGED, FMT_SIZE, FMT_TYPE, RECORDS, scan_dataflash
from autopilot_bridge.logs.source import Source
from autopilot_bridge.logs.tables import Tables, gather
from autopilot_bridge.messages import text_of

_TEXT_FIELDS = {"Message": "S64", "Name": "S16", "Mode": "S16"}
_INSTANCE_FIELDS = ("I", "C", "Inst", "Instance")
_MAX_LINE = 4096


class _Format(NamedTuple):
    """The layout of one type of record, as its FMT record gives it."""

    name: str
    codes: str
    columns: list[str]

    @property
    def kept(self) -> list[str]:
        return [column for column in FIELDS.get(self.name, "").split() if column in self.columns]


def read_binary(source: Source) -> Log:
    tables: Tables[str] = Tables()
    formats: dict[int, _Format] = {}
    lengths, tally = np.zeros(256, np.int64), np.zeros(3, np.int64)
    lengths[FMT_TYPE] = FMT_SIZE
    offset = 0

    def scan(data: Array, size: int, stop: int) -> int:
        nonlocal offset
        done, starts = scan_dataflash(data, size, stop, lengths, tally)
        types = data[starts + 2]
        for record in map(bytes, gather(data, starts[types == FMT_TYPE], FMT_SIZE)):
            found = _Format(
                text_of(record[5:9]), text_of(record[9:25]), text_of(record[25:]).split(",")
            )
            is_new = all(found.name != known.name for known in formats.values())
            if (
                is_new
                and _is_usable(found)
                and _wire_dtype(found).itemsize + 3 == lengths[record[3]]
            ):
                formats.setdefault(record[3], found)
        for type_id, known in formats.items():
            at, wire = starts[types == type_id], _wire_dtype(known)
            decoded = gather(data, at + 3, wire.itemsize).view(wire)[:, 0]
            _add(tables, known, at + np.int64(offset), partial(_scaled, known, decoded))
        offset += done
        return int(done)

    source.scan(scan)
    return _finish(source, "DataFlash", tables, *tally[[RECORDS, DAMAGED]].tolist())


def read_text(source: Source, encoding: str) -> Log:
    tables: Tables[str] = Tables()
    formats: dict[str, _Format] = {}
    usable: set[str] = set()
    order = records = damaged = 0
    for lines in _lines(source, encoding):
        found: dict[str, list[list[Any]]] = defaultdict(list)
        for line in lines:
            order += 1
            name, _, rest = line.partition(",")
            name, cells = name.strip(), rest.split(",")
            if name == "FMT" and len(cells) > 4:
                described, codes, *columns = (cell.strip() for cell in cells[2:])
                if _is_usable(formats.setdefault(described, _Format(described, codes, columns))):
                    usable.add(described)
            elif name not in formats or len(cells) < len(formats[name].columns):
                damaged += 1 if rest else 0  # a line with no comma is a heading
                continue
            elif name in usable:
                try:
                    found[name].append([order, *_parse_cells(formats[name], cells)])
                except ValueError:
                    damaged += 1
                    continue
            records += 1
        for name, rows in found.items():
            if rows:
                orders, *values = zip(*rows, strict=True)
                by_name = dict(zip(formats[name].kept, values, strict=True))
                _add(tables, formats[name], np.array(orders), by_name.__getitem__)
    return _finish(source, "DataFlash text", tables, records, damaged)


def _lines(source: Source, encoding: str) -> Iterator[list[str]]:
    decoder, rest = codecs.getincrementaldecoder(encoding)("replace"), ""
    for piece in source.pieces():
        *lines, rest = (rest[:_MAX_LINE] + decoder.decode(piece)).replace("\r", "\n").split("\n")
        yield lines
    yield [rest]


def _parse_cells(known: _Format, cells: list[str]) -> list[Any]:
    last = len(known.columns) - 1
    # A Message is the last column. It keeps its commas and spaces, since it may be one chunk of a
    # longer text.
    tail = ",".join(cells[last:])
    tail = tail.removeprefix(" ") if known.columns[last] == "Message" else tail.strip()
    named = dict(zip(known.columns, [*map(str.strip, cells[:last]), tail], strict=True))
    return [
        named[column].encode() if column in _TEXT_FIELDS else float(named[column] or math.nan)
        for column in known.kept
    ]


def _is_usable(known: _Format) -> bool:
    has_news = set(known.kept) - {"TimeUS"}  # a copter's CTUN has none of the columns we want
    if not (has_news and len(known.codes) == len(known.columns) == len({*known.columns})):
        return False
    codes = dict(zip(known.columns, known.codes, strict=True))
    numbers_fit = all(codes[each] not in "anNZ" for each in known.kept if each not in _TEXT_FIELDS)
    return numbers_fit and all(known.columns) and all(c in FORMAT_TO_STRUCT for c in known.codes)


def _wire_dtype(known: _Format) -> np.dtype[Any]:
    kinds = [FORMAT_TO_STRUCT[code][0] for code in known.codes]
    kinds = [f"S{kind[:-1]}" if kind.endswith("s") else f"<{kind}" for kind in kinds]
    return np.dtype(list(zip(known.columns, kinds, strict=True)))


def _scaled(known: _Format, decoded: Array, column: str) -> Array:
    factor = FORMAT_TO_STRUCT[known.codes[known.columns.index(column)]][1]
    return np.asarray(decoded[column] * factor if factor else decoded[column])


def _add(tables: Tables[str], known: _Format, orders: Array, column_of: Any) -> None:
    columns = [(column, _TEXT_FIELDS.get(column, "f8")) for column in known.kept]
    rows = np.empty(len(orders), [("order", "i8"), *columns])
    rows["order"] = orders
    for column in known.kept:
        rows[column] = column_of(column)
    if known.name == "PARM" and "Name" in known.kept:
        rows = rows[np.isin(rows["Name"], PARAMETERS)]
    for column in _INSTANCE_FIELDS:  # keep only the first battery, airspeed sensor and EKF core
        if column in known.kept and known.name != "GPS":
            rows = rows[rows[column] == 0]
    tables.add(known.name, rows)


def _finish(source: Source, kind: str, tables: Tables[str], records: int, damaged: int) -> Log:
    log = Log(str(source.path), kind, records, damaged, tables.thinned_by)
    log.tracks, implausible = tracks_from(tables.finish())
    log.damaged += implausible
    return log
