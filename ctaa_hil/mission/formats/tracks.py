"""Timed threat positions from CSV, as spreadsheets save it.

The header has `time_s`, from the start of the run, and either `east_m`, `north_m` or `lat`, `lon`.
With `name`, one file holds several threats. Semicolons, tabs, decimal commas, title rows and extra
columns are accepted. A file may have 16 MB, and a mission 20,000 rows.
"""

import csv
import io
import math
import re
from pathlib import Path

from autopilot_bridge.errors import BadInput
from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil.mission.formats.text import read_text

MAX_BYTES = 16 << 20
TrackPoint = tuple[float, float, float]  # time_s, east_m, north_m
_HEADER_WITHIN_ROWS = 20
_COLUMNS = {
    "time_s": ("times", "time", "t", "ts"),
    "east_m": ("eastm", "east", "x", "xm"),
    "north_m": ("northm", "north", "y", "ym"),
    "lat": ("lat", "latdeg", "latitude"),
    "lon": ("lon", "londeg", "longitude", "lng"),
    "name": ("name", "threat"),
}
_SPELLINGS = {spelling: column for column, known in _COLUMNS.items() for spelling in known}
# As a spreadsheet writes one, in any language: #DIV/0!, #N/A, #NAME?, #WERT!, #¡REF!, #####
_FAILED_FORMULA = re.compile(r"#[¡¿]?[^\W\da-z][^\sa-z]*|##+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,.])\d{3}")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_DECIMAL_POINT = re.compile(r"\b(0|\d{4,})\.\d|\d\.(\d{1,2}|\d{4,})\b")  # not as in 1.234


def read_tracks(path: Path, frame: LocalFrame) -> dict[str, list[TrackPoint]]:
    """The tracks by name, in order of time. Without a name column, the one track is named ""."""
    text = read_text(path, MAX_BYTES)
    delimiter, header_line, columns = _find_header(path, text)
    doubted = _marks_of_thousands(delimiter, text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    by_time: dict[str, dict[float, TrackPoint]] = {}
    try:
        for cells in reader:
            if reader.line_num <= header_line or _is_blank(cells):
                continue
            place = f"{path}, line {reader.line_num}"
            if any(cell.strip() for cell in cells[len(columns) :]):
                raise BadInput(f"{place}: more cells than the header has. Use decimal points.")
            row = {column: cell.strip() for column, cell in zip(columns, cells, strict=False)}
            point = _read_point(row, "east_m" in columns, doubted, place, frame)
            if by_time.setdefault(row.get("name", ""), {}).setdefault(point[0], point) != point:
                raise BadInput(f"{place}: a second position for time {point[0]:g}. Keep one.")
    except csv.Error as error:
        raise BadInput(f"{path}, line {reader.line_num}: {error}. Check the quotes.") from None
    for name, points in (by_time or {"": {}}).items():
        if len(points) < 2:
            which = f"the track {name[:40]!r}" if name else "a track"
            raise BadInput(f"{path}: {which} needs at least two rows. Add one, or remove it.")
    return {name: sorted(points.values()) for name, points in by_time.items()}


def _is_blank(cells: list[str]) -> bool:
    if not "".join(cells).strip():
        return True
    is_failed_formula = _FAILED_FORMULA.fullmatch(cells[0].strip()) and "".join(cells[1:]).strip()
    return cells[0].startswith("#") and not is_failed_formula


def _find_header(path: Path, text: str) -> tuple[str, int, list[str]]:
    lines = text.split("\n", _HEADER_WITHIN_ROWS)[:_HEADER_WITHIN_ROWS]
    for number, line in enumerate(lines, start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            columns = [_SPELLINGS.get(re.sub("[^a-z]", "", cell.lower()), "") for cell in cells]
            found = [column for column in columns if column]
            if {"time_s", "east_m", "north_m"} <= {*found} or {"time_s", "lat", "lon"} <= {*found}:
                if len(found) > len({*found}):
                    raise BadInput(f"{path}, line {number}: a column is repeated. Keep one.")
                return delimiter, number, columns
    raise BadInput(
        f"{path}: no header in the first {_HEADER_WITHIN_ROWS} lines. "
        "Name the columns time_s, east_m, north_m or time_s, lat, lon."
    )


def _read_point(
    row: dict[str, str], is_local: bool, doubted: str, place: str, frame: LocalFrame
) -> TrackPoint:
    names = ("time_s", "east_m", "north_m") if is_local else ("time_s", "lat", "lon")
    time_s, first, second = (
        _number(row.get(name, ""), doubted, f"{place}, {name}") for name in names
    )
    if is_local:
        return time_s, first, second
    if abs(first) > 90 or abs(second) > 180:
        raise BadInput(f"{place}: {first}, {second} is no place. Write lat and lon in degrees.")
    return time_s, *frame.to_local(first, second)


def _marks_of_thousands(delimiter: str, text: str) -> str:
    """Which of "," and "." may separate thousands in this file, as in 1,200 or 1.200.

    A sheet with semicolons is taken to have decimal commas, unless its numbers show otherwise.
    """
    if delimiter == ",":
        return ","
    if delimiter == ";":
        return "." if _DECIMAL_COMMA.search(text) or not _DECIMAL_POINT.search(text) else ""
    return ",." if _DECIMAL_COMMA.search(text) else ","


def _number(cell: str, doubted: str, place: str) -> float:
    if (found := _THOUSANDS.fullmatch(cell)) and found[1] in doubted:
        whole, part = cell.split(found[1])
        raise BadInput(f"{place}: {cell} is ambiguous. Write {whole}{part} or {whole}.{part}0.")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise BadInput(f"{place}: {cell[:40]!r} is not a number. Write one such as 12.5.")
    return value
